CREATE TABLE offer_history (
    run_id VARCHAR NOT NULL,
    strategy VARCHAR NOT NULL,
    interval_start TIMESTAMPTZ NOT NULL,
    step INTEGER NOT NULL CHECK (step >= 1),
    price DOUBLE CHECK (isfinite(price)),
    mw DOUBLE NOT NULL CHECK (isfinite(mw) AND mw >= 0),
    PRIMARY KEY (run_id, strategy, interval_start, step)
);

CREATE TABLE risk_metric_history (
    run_id VARCHAR NOT NULL,
    strategy VARCHAR NOT NULL,
    expected_profit DOUBLE,
    var DOUBLE,
    cvar DOUBLE,
    vab DOUBLE,
    min_profit DOUBLE,
    max_profit DOUBLE,
    loss_probability DOUBLE,
    status VARCHAR NOT NULL,
    gap DOUBLE,
    note VARCHAR,
    var_level DOUBLE NOT NULL,
    vab_level DOUBLE NOT NULL,
    out_of_sample BOOLEAN NOT NULL,
    in_sample_expected_profit DOUBLE,
    in_sample_var DOUBLE,
    in_sample_cvar DOUBLE,
    in_sample_vab DOUBLE,
    risk VARCHAR NOT NULL,
    alpha DOUBLE,
    beta DOUBLE,
    shape VARCHAR NOT NULL,
    scope VARCHAR NOT NULL,
    objective DOUBLE,
    solve_seconds DOUBLE,
    profit_quantiles FLOAT[],
    PRIMARY KEY (run_id, strategy)
);

CREATE TABLE dominance_benchmark_history (
    run_id VARCHAR NOT NULL,
    strategy VARCHAR NOT NULL,
    interval_start TIMESTAMPTZ,
    level INTEGER NOT NULL,
    profit DOUBLE NOT NULL,
    probability DOUBLE NOT NULL,
    region_left DOUBLE NOT NULL,
    region_right DOUBLE NOT NULL,
    moved BOOLEAN NOT NULL
);

-- No key on the long tables: DuckDB would load its index for every write.
CREATE TABLE scenario_history (
    run_id VARCHAR NOT NULL,
    scenario INTEGER NOT NULL,
    probability DOUBLE NOT NULL,
    interval_start TIMESTAMPTZ NOT NULL,
    da_price DOUBLE NOT NULL,
    rt_price DOUBLE NOT NULL,
    wind_mw DOUBLE NOT NULL
);

CREATE TABLE forecast_history (
    run_id VARCHAR NOT NULL,
    variable VARCHAR NOT NULL,
    interval_start TIMESTAMPTZ NOT NULL,
    mean DOUBLE NOT NULL,
    p05 DOUBLE NOT NULL,
    p25 DOUBLE NOT NULL,
    p50 DOUBLE NOT NULL,
    p75 DOUBLE NOT NULL,
    p95 DOUBLE NOT NULL,
    quantiles FLOAT[] NOT NULL,
    baseline FLOAT[] NOT NULL,
    PRIMARY KEY (run_id, variable, interval_start)
);

CREATE TABLE forecast_model_history (
    run_id VARCHAR NOT NULL,
    variable VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    observations INTEGER NOT NULL,
    bridged_hours INTEGER NOT NULL,
    parameters JSON NOT NULL,
    diagnostics JSON NOT NULL,
    fallback_reason VARCHAR,
    PRIMARY KEY (run_id, variable, model)
);

CREATE VIEW offers AS
SELECT farm, delivery_date, h.* EXCLUDE (run_id), run_id
FROM farm_days JOIN offer_history h USING (run_id);

CREATE VIEW risk_metrics AS
SELECT farm, delivery_date, h.* EXCLUDE (run_id, profit_quantiles), run_id
FROM farm_days JOIN risk_metric_history h USING (run_id);

CREATE VIEW profit_distributions AS
SELECT
    farm, delivery_date, strategy,
    (generate_subscripts(profit_quantiles, 1) - 0.5) / len(profit_quantiles) AS quantile,
    unnest(profit_quantiles)::DOUBLE AS profit
FROM farm_days JOIN risk_metric_history USING (run_id);

CREATE VIEW dominance_benchmarks AS
SELECT farm, delivery_date, h.* EXCLUDE (run_id), run_id
FROM farm_days JOIN dominance_benchmark_history h USING (run_id);

CREATE VIEW scenarios AS
SELECT farm, delivery_date, h.* EXCLUDE (run_id), run_id
FROM farm_days JOIN scenario_history h USING (run_id);

CREATE VIEW forecasts AS
SELECT farm, delivery_date, h.* EXCLUDE (run_id, quantiles, baseline), run_id
FROM farm_days JOIN forecast_history h USING (run_id);

CREATE VIEW forecast_models AS
SELECT farm, delivery_date, h.* EXCLUDE (run_id), run_id
FROM farm_days JOIN forecast_model_history h USING (run_id);
