-- DuckDB cannot drop a CHECK, so the table is made again without its list of kinds.
CREATE TEMP TABLE held_runs AS FROM run_history;
DROP TABLE run_history;
CREATE TABLE run_history (
    run_id VARCHAR PRIMARY KEY,
    sequence BIGINT NOT NULL,
    kind VARCHAR NOT NULL,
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
    timings JSON NOT NULL,
    book VARCHAR DEFAULT 'main',
    market_rules JSON,
    held_back VARCHAR,
    former_names VARCHAR[]
);
INSERT INTO run_history BY NAME FROM held_runs;
DROP TABLE held_runs;

-- A battery alone has runs of its own. One beside a farm is part of that farm's runs.
CREATE TABLE battery_run_history (
    run_id VARCHAR NOT NULL,
    battery VARCHAR NOT NULL
);

CREATE TABLE battery_schedule_history (
    run_id VARCHAR NOT NULL,
    strategy VARCHAR NOT NULL,
    interval_start TIMESTAMPTZ NOT NULL,
    mw DOUBLE NOT NULL CHECK (isfinite(mw)),
    stored_mwh DOUBLE NOT NULL CHECK (stored_mwh >= 0)
);

CREATE TABLE apart_metric_history (
    run_id VARCHAR NOT NULL,
    strategy VARCHAR NOT NULL,
    apart_expected_profit DOUBLE NOT NULL,
    apart_var DOUBLE NOT NULL,
    apart_cvar DOUBLE NOT NULL
);

-- As in 008. A battery that has been run both alone and beside a farm counts with the farm.
CREATE OR REPLACE VIEW book_days AS
WITH counting AS (
    SELECT
        book, kind, subject, delivery_date,
        arg_max(run_id, greatest(CASE WHEN held_back IS NULL THEN sequence END, sent)) AS run_id
    FROM run_history
    LEFT JOIN (SELECT run_id, max(sequence) AS sent FROM sending_history GROUP BY run_id)
        USING (run_id)
    WHERE status <> 'failed' AND (held_back IS NULL OR sent IS NOT NULL)
    GROUP BY book, kind, subject, delivery_date
)
SELECT * FROM counting
ANTI JOIN (
    SELECT book, 'battery' AS kind, battery AS subject, delivery_date
    FROM counting JOIN battery_run_history USING (run_id) WHERE kind = 'farm'
) USING (book, kind, subject, delivery_date);

-- After its farm has been renamed, a battery counts under the farm's newer name.
CREATE VIEW battery_days AS
SELECT battery, CASE WHEN kind = 'farm' THEN subject END AS farm, delivery_date, run_id
FROM current_runs JOIN battery_run_history USING (run_id)
QUALIFY sequence = max(sequence) OVER (PARTITION BY battery, delivery_date);

CREATE VIEW battery_schedules AS
SELECT battery, delivery_date, strategy, interval_start, mw, stored_mwh, run_id
FROM battery_days JOIN battery_schedule_history USING (run_id);

CREATE VIEW battery_results AS
WITH earnings AS (
    SELECT run_id, name AS strategy, is_baseline, profit
    FROM settled_runs JOIN earning_history USING (run_id, revision)
), baselines AS (
    SELECT
        run_id, max(profit) FILTER (strategy = 'hindsight') AS hindsight_profit,
        max(profit) FILTER (strategy IN ('mean_profile', 'median_forecast')) AS mean_profile_profit
    FROM earnings WHERE is_baseline GROUP BY run_id
)
SELECT
    battery, delivery_date, strategy, expected_profit, var, cvar, profit, hindsight_profit,
    mean_profile_profit, farm, apart_expected_profit, apart_var, apart_cvar, status, solver_gap,
    note, run_id
FROM battery_days JOIN risk_metric_history USING (run_id)
LEFT JOIN apart_metric_history USING (run_id, strategy)
LEFT JOIN (FROM earnings WHERE NOT is_baseline) USING (run_id, strategy)
LEFT JOIN baselines USING (run_id);

CREATE VIEW sent_schedules AS
SELECT battery, delivery_date, strategy, interval_start, mw, stored_mwh, s.run_id, sent_at
FROM sendings s
JOIN battery_run_history b ON b.run_id = s.run_id
JOIN battery_schedule_history h ON h.run_id = s.run_id AND strategy = name
WHERE is_current;
