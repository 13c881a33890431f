CREATE TABLE run_history (
    run_id VARCHAR PRIMARY KEY,
    sequence BIGINT NOT NULL,
    kind VARCHAR NOT NULL CHECK (kind IN ('farm', 'producers')),
    subject VARCHAR NOT NULL,
    market VARCHAR NOT NULL,
    delivery_date DATE NOT NULL,
    status VARCHAR NOT NULL CHECK (status IN ('ok', 'fallback', 'partial', 'failed')),
    message VARCHAR,
    flow VARCHAR NOT NULL,
    flow_run_id VARCHAR,
    gate_closure TIMESTAMPTZ NOT NULL,
    started_at TIMESTAMPTZ NOT NULL,
    finished_at TIMESTAMPTZ NOT NULL,
    late BOOLEAN NOT NULL,
    seed BIGINT,
    fingerprint VARCHAR,
    settings JSON NOT NULL,
    versions JSON NOT NULL,
    timings JSON NOT NULL
);

-- A failed run never hides the results of an earlier one.
CREATE VIEW current_runs AS
SELECT * FROM run_history
WHERE sequence IN (
    SELECT max(sequence) FROM run_history
    WHERE status <> 'failed'
    GROUP BY kind, subject, delivery_date
);

CREATE VIEW runs AS
SELECT *, run_id IN (SELECT run_id FROM current_runs) AS is_current FROM run_history;

CREATE VIEW farm_days AS
SELECT subject AS farm, delivery_date, run_id FROM current_runs WHERE kind = 'farm';
