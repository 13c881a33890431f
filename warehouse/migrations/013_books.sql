-- Each revision of a day holds all of its rows, so the highest one is the day's position.
CREATE TABLE award_history (
    subject VARCHAR NOT NULL,
    delivery_date DATE NOT NULL,
    revision INTEGER NOT NULL,
    interval_start TIMESTAMPTZ NOT NULL,
    minutes INTEGER NOT NULL CHECK (minutes > 0),
    mw DOUBLE NOT NULL CHECK (isfinite(mw)),
    source_file VARCHAR NOT NULL,
    imported_at TIMESTAMPTZ NOT NULL
);

CREATE TABLE trade_history (
    subject VARCHAR NOT NULL,
    delivery_date DATE NOT NULL,
    revision INTEGER NOT NULL,
    interval_start TIMESTAMPTZ NOT NULL,
    minutes INTEGER NOT NULL CHECK (minutes > 0),
    mw DOUBLE NOT NULL CHECK (isfinite(mw)),
    price DOUBLE NOT NULL CHECK (isfinite(price)),
    source_file VARCHAR NOT NULL,
    imported_at TIMESTAMPTZ NOT NULL
);

CREATE TABLE manual_offer_history (
    subject VARCHAR NOT NULL,
    delivery_date DATE NOT NULL,
    revision INTEGER NOT NULL,
    interval_start TIMESTAMPTZ NOT NULL,
    step INTEGER NOT NULL CHECK (step >= 1),
    price DOUBLE CHECK (isfinite(price)),
    mw DOUBLE NOT NULL CHECK (isfinite(mw)),
    source_file VARCHAR NOT NULL,
    imported_at TIMESTAMPTZ NOT NULL
);

CREATE VIEW awards AS
SELECT subject AS farm, * EXCLUDE (subject) FROM award_history
QUALIFY revision = max(revision) OVER (PARTITION BY subject, delivery_date);

CREATE VIEW trades AS
SELECT subject AS farm, * EXCLUDE (subject) FROM trade_history
QUALIFY revision = max(revision) OVER (PARTITION BY subject, delivery_date);

ALTER TABLE settlement_history ADD COLUMN note VARCHAR;
ALTER TABLE settlement_history ADD COLUMN contracts JSON;
ALTER TABLE settlement_history ADD COLUMN screened BOOLEAN DEFAULT false;
ALTER TABLE earning_history ADD COLUMN contract_payment DOUBLE DEFAULT 0;
ALTER TABLE earning_history ADD COLUMN operating_cost DOUBLE DEFAULT 0;
-- Null in the settlements of earlier releases, which did not record what they curtailed.
ALTER TABLE earning_history ADD COLUMN curtailed_mwh DOUBLE;

-- No key on this long table: DuckDB would load its index for every write.
CREATE TABLE interval_result_history (
    run_id VARCHAR NOT NULL,
    revision INTEGER NOT NULL,
    strategy VARCHAR NOT NULL,
    interval_start TIMESTAMPTZ NOT NULL,
    minutes INTEGER NOT NULL,
    sold_mw DOUBLE NOT NULL,
    traded_mw DOUBLE NOT NULL,
    produced_mw DOUBLE NOT NULL,
    curtailed_mw DOUBLE NOT NULL DEFAULT 0,
    da_price DOUBLE NOT NULL,
    rt_price DOUBLE,
    imbalance_gap DOUBLE NOT NULL DEFAULT 0,
    da_revenue DOUBLE NOT NULL,
    trade_revenue DOUBLE NOT NULL,
    rt_revenue DOUBLE NOT NULL,
    penalties DOUBLE NOT NULL DEFAULT 0,
    production_credit DOUBLE NOT NULL DEFAULT 0,
    contract_payment DOUBLE NOT NULL DEFAULT 0,
    operating_cost DOUBLE NOT NULL DEFAULT 0,
    profit DOUBLE NOT NULL CHECK (isfinite(profit)),
    awarded BOOLEAN NOT NULL,
    estimated BOOLEAN NOT NULL
);

-- The released columns keep their places.
CREATE OR REPLACE VIEW settlements AS
SELECT
    farm, delivery_date, name AS strategy, profit, da_revenue, rt_revenue, penalties,
    production_credit, sold_mwh, produced_mwh, revision, settled_at, run_id, contract_payment,
    curtailed_mwh, operating_cost
FROM settled_days JOIN earning_history USING (run_id, revision)
WHERE NOT is_baseline;

CREATE OR REPLACE VIEW baselines AS
SELECT
    farm, delivery_date, name AS baseline, profit, da_revenue, rt_revenue, penalties,
    production_credit, sold_mwh, produced_mwh, revision, settled_at, run_id, contract_payment,
    curtailed_mwh, operating_cost
FROM settled_days JOIN earning_history USING (run_id, revision)
WHERE is_baseline;

CREATE OR REPLACE VIEW settled_runs AS
SELECT
    run_id, revision, settled_at, fingerprint, basis, estimated_intervals, trips, note, contracts,
    screened
FROM settlement_history
QUALIFY revision = max(revision) OVER (PARTITION BY run_id) AND fingerprint IS NOT NULL;

CREATE OR REPLACE VIEW estimated_settlements AS
SELECT farm, delivery_date, estimated_intervals, revision, settled_at, run_id, note
FROM farm_days JOIN settled_runs USING (run_id) WHERE estimated_intervals > 0;

-- The offer that was sent, even from a run that has since been displaced. Without one it is the
-- current run's strategy to send, which for a run of release 0.1 is cvar or else its first.
CREATE VIEW desk_days AS
SELECT
    kind, subject AS farm, delivery_date, coalesce(s.name, send, by_default) AS strategy,
    s.name IS NOT NULL AS is_sent, currency, coalesce(s.run_id, r.run_id) AS run_id
FROM book_runs r
LEFT JOIN (
    SELECT run_id, first(strategy ORDER BY strategy <> 'cvar', rowid) AS by_default
    FROM risk_metric_history GROUP BY run_id
) USING (run_id)
LEFT JOIN (SELECT * FROM sendings WHERE is_current) s USING (kind, subject, delivery_date)
-- A plant whose run under a new name counts, or was sent, counts under that name alone.
ANTI JOIN (
    SELECT unnest(former_names) AS subject, delivery_date FROM run_history
    WHERE book = 'main' AND former_names IS NOT NULL AND status <> 'failed'
        AND (held_back IS NULL OR run_id IN (SELECT run_id FROM sending_history))
) USING (subject, delivery_date)
ANTI JOIN (
    SELECT subject, delivery_date FROM sendings
    GROUP BY subject, delivery_date HAVING NOT bool_or(is_current)
) USING (subject, delivery_date)
WHERE book = 'main' AND r.is_current AND kind <> 'producers';

CREATE VIEW interval_pnl AS
SELECT
    farm, delivery_date, interval_start, sold_mw, traded_mw, produced_mw, da_price, rt_price,
    da_price * produced_mw * minutes / 60 - (da_revenue + trade_revenue + rt_revenue - penalties)
        AS imbalance_cost,
    profit, da_revenue, trade_revenue, rt_revenue, penalties, production_credit, contract_payment,
    operating_cost, imbalance_gap, curtailed_mw, minutes, currency, strategy, is_sent, awarded,
    estimated, revision, run_id
FROM desk_days JOIN settled_runs USING (run_id)
JOIN interval_result_history USING (run_id, revision, strategy);

CREATE VIEW daily_pnl AS
SELECT
    farm, delivery_date, currency, strategy,
    sum(sold_mw * minutes / 60) AS sold_mwh,
    sum(traded_mw * minutes / 60) AS traded_mwh,
    sum(produced_mw * minutes / 60) AS produced_mwh,
    sum(curtailed_mw * minutes / 60) AS curtailed_mwh,
    sum(da_price * produced_mw * minutes / 60) AS market_value,
    sum(imbalance_cost) AS imbalance_cost,
    sum(contract_payment) AS contract_payment,
    sum(production_credit) AS production_credit,
    sum(operating_cost) AS operating_cost,
    sum(profit) AS profit,
    is_sent, bool_or(awarded) AS awarded, bool_or(estimated) AS estimated, revision, run_id
FROM interval_pnl GROUP BY farm, delivery_date, currency, strategy, is_sent, revision, run_id;

-- The same interval as mean_interval in tasks/books/figures.py, which explains it. `critical` is
-- the 97.5% point of Student's t, as a series in 1 / waves that is right to 0.1%.
CREATE OR REPLACE VIEW gain_intervals AS
WITH series AS (
    SELECT
        farm, strategy, baseline, list(gain ORDER BY delivery_date) AS gains, count(*) AS days,
        avg(gain) AS mean_gain, stddev_pop(gain) AS deviation,
        greatest(floor(count(*) ** (2 / 3) / 3 + 1e-9), 1)::BIGINT AS waves
    FROM gain_over_baseline GROUP BY farm, strategy, baseline
), moments AS (
    SELECT
        farm, strategy, baseline, days, mean_gain,
        sqrt(2 * list_avg([
            list_sum([
                (gains[day + 1] - mean_gain) * cos(pi() * wave * (day + 0.5) / days)
                FOR day IN range(days)
            ]) ** 2
            FOR wave IN range(1, waves + 1)
        ])) / days AS standard_error,
        CASE WHEN deviation > 0
            THEN list_avg([((gain - mean_gain) / deviation) ** 3 FOR gain IN gains]) ELSE 0
        END AS skewness,
        1.959964 + 2.372271 / waves + 2.822499 / waves ** 2 + 2.555850 / waves ** 3
            + 1.589534 / waves ** 4 + 0.732898 / waves ** 5 AS critical
    FROM series
), leaning AS (
    SELECT *,
        CASE WHEN days >= 28 THEN critical * standard_error END AS half_width,
        skewness * (2 * critical ** 2 + 1) / (6 * critical * sqrt(days)) AS lean
    FROM moments
)
SELECT
    farm, strategy, baseline, days, mean_gain,
    mean_gain - half_width * exp(greatest(-lean, -0.3 * lean)) AS gain_low,
    mean_gain + half_width * exp(greatest(lean, 0.3 * lean)) AS gain_high
FROM leaning;
