CREATE TABLE settlement_history (
    run_id VARCHAR NOT NULL,
    revision INTEGER NOT NULL,
    settled_at TIMESTAMPTZ NOT NULL,
    fingerprint VARCHAR,
    PRIMARY KEY (run_id, revision)
);

CREATE TABLE earning_history (
    run_id VARCHAR NOT NULL,
    revision INTEGER NOT NULL,
    is_baseline BOOLEAN NOT NULL,
    name VARCHAR NOT NULL,
    profit DOUBLE NOT NULL CHECK (isfinite(profit)),
    da_revenue DOUBLE NOT NULL,
    rt_revenue DOUBLE NOT NULL,
    penalties DOUBLE NOT NULL,
    production_credit DOUBLE NOT NULL,
    sold_mwh DOUBLE NOT NULL,
    produced_mwh DOUBLE NOT NULL,
    PRIMARY KEY (run_id, revision, is_baseline, name)
);

CREATE TABLE forecast_score_history (
    run_id VARCHAR NOT NULL,
    revision INTEGER NOT NULL,
    variable VARCHAR NOT NULL,
    crps DOUBLE NOT NULL,
    baseline_crps DOUBLE,
    pinball DOUBLE NOT NULL,
    baseline_pinball DOUBLE,
    median_error DOUBLE NOT NULL,
    baseline_median_error DOUBLE,
    coverage_90 DOUBLE NOT NULL,
    baseline_coverage_90 DOUBLE,
    PRIMARY KEY (run_id, revision, variable)
);

CREATE VIEW settled_days AS
SELECT farm, delivery_date, run_id, revision, settled_at, fingerprint
FROM farm_days JOIN settlement_history USING (run_id)
QUALIFY revision = max(revision) OVER (PARTITION BY farm, delivery_date, run_id)
    AND fingerprint IS NOT NULL;

CREATE VIEW settlements AS
SELECT
    farm, delivery_date, name AS strategy,
    h.* EXCLUDE (run_id, revision, is_baseline, name), revision, settled_at, run_id
FROM settled_days JOIN earning_history h USING (run_id, revision)
WHERE NOT is_baseline;

CREATE VIEW baselines AS
SELECT
    farm, delivery_date, name AS baseline,
    h.* EXCLUDE (run_id, revision, is_baseline, name), revision, settled_at, run_id
FROM settled_days JOIN earning_history h USING (run_id, revision)
WHERE is_baseline;

CREATE VIEW forecast_scores AS
SELECT farm, delivery_date, h.* EXCLUDE (run_id, revision), run_id
FROM settled_days JOIN forecast_score_history h USING (run_id, revision);

CREATE VIEW cumulative_profit AS
SELECT
    farm, strategy, delivery_date, profit,
    sum(profit) OVER (PARTITION BY farm, strategy ORDER BY delivery_date) AS cumulative_profit
FROM settlements;

CREATE VIEW gain_over_baseline AS
SELECT
    farm, strategy, baseline, delivery_date,
    s.profit - b.profit AS gain,
    sum(s.profit - b.profit)
        OVER (PARTITION BY farm, strategy, baseline ORDER BY delivery_date) AS cumulative_gain
FROM settlements s JOIN baselines b USING (farm, delivery_date);

-- A circular block bootstrap of the mean daily gain: 1,000 resamples in blocks of 7 days, so that
-- a week of weather counts as one piece of evidence. MD5 picks the blocks, the same way each time.
CREATE VIEW gain_intervals AS
WITH series AS (
    SELECT farm, strategy, baseline, list(gain ORDER BY delivery_date) AS gains, count(*) AS days
    FROM gain_over_baseline GROUP BY farm, strategy, baseline
), blocks AS (
    SELECT farm, strategy, baseline, days, first,
        list_avg(list_concat(gains, gains[1:7])[first + 1:first + 7]) AS block_mean
    FROM (SELECT *, unnest(range(days)) AS first FROM series WHERE days >= 28)
), picks AS (
    SELECT days, draw, md5_number_lower(draw || ':' || slot) % days::UBIGINT AS first
    FROM (SELECT days, unnest(range((days + 3) // 7)) AS slot FROM (SELECT DISTINCT days FROM blocks)),
        range(1000) draws(draw)
), bounds AS (
    SELECT farm, strategy, baseline,
        quantile_cont(resampled, 0.025) AS gain_low, quantile_cont(resampled, 0.975) AS gain_high
    FROM (
        SELECT farm, strategy, baseline, avg(block_mean) AS resampled
        FROM picks JOIN blocks USING (days, first) GROUP BY farm, strategy, baseline, draw
    ) GROUP BY farm, strategy, baseline
)
SELECT farm, strategy, baseline, days, list_avg(gains) AS mean_gain, gain_low, gain_high
FROM series LEFT JOIN bounds USING (farm, strategy, baseline);

CREATE VIEW var_breaches AS
SELECT farm, strategy, delivery_date, var_level, var, profit, profit < var AS breached
FROM settlements JOIN risk_metrics USING (farm, delivery_date, strategy)
WHERE var IS NOT NULL;

-- Kupiec's test: is the share of breaches the one that the VaR's level promises?
CREATE VIEW var_tests AS
WITH counted AS (
    SELECT farm, strategy, var_level, count(*) AS days, count_if(breached)::BIGINT AS breaches,
        avg(breached::INTEGER) AS breach_rate
    FROM var_breaches GROUP BY farm, strategy, var_level
), tested AS (
    SELECT *, 2 * (
        if(breaches = 0, 0, breaches * ln(breach_rate / (1 - var_level)))
        + if(breaches = days, 0, (days - breaches) * ln((1 - breach_rate) / var_level))
    ) AS kupiec_statistic
    FROM counted
)
SELECT *, kupiec_statistic > 3.841 AS rejected FROM tested;

CREATE VIEW promised_vs_earned AS
SELECT
    farm, strategy, count(*) AS days,
    avg(expected_profit) AS promised_profit,
    avg(profit) AS earned_profit,
    avg(expected_profit) / nullif(avg(profit), 0) AS promised_over_earned,
    min(profit) AS worst_profit
FROM settlements JOIN risk_metrics USING (farm, delivery_date, strategy)
WHERE expected_profit IS NOT NULL
GROUP BY farm, strategy;
