ALTER TABLE scenario_history ADD COLUMN imbalance_gap DOUBLE;
ALTER TABLE risk_metric_history ADD COLUMN solver_gap DOUBLE;

-- New columns come last, so that the released ones keep their places.
CREATE OR REPLACE VIEW scenarios AS
SELECT farm, delivery_date, h.* EXCLUDE (run_id, imbalance_gap), run_id, imbalance_gap
FROM farm_days JOIN scenario_history h USING (run_id);

CREATE OR REPLACE VIEW risk_metrics AS
SELECT farm, delivery_date, h.* EXCLUDE (run_id, profit_quantiles, solver_gap), run_id, solver_gap
FROM farm_days JOIN risk_metric_history h USING (run_id);

CREATE TABLE offer_departure_history (
    run_id VARCHAR NOT NULL,
    strategy VARCHAR NOT NULL,
    interval_start TIMESTAMPTZ NOT NULL,
    median_mw DOUBLE NOT NULL,
    outage_mw DOUBLE NOT NULL,
    spread_mw DOUBLE NOT NULL,
    risk_mw DOUBLE NOT NULL,
    band_mw DOUBLE NOT NULL,
    offer_price_mw DOUBLE NOT NULL,
    sold_mw DOUBLE NOT NULL,
    expected_spread DOUBLE NOT NULL
);

CREATE TABLE band_cost_history (
    run_id VARCHAR NOT NULL,
    strategy VARCHAR NOT NULL,
    expected_profit_cost DOUBLE NOT NULL,
    cvar_cost DOUBLE NOT NULL
);

CREATE VIEW offer_departures AS
SELECT farm, delivery_date, h.* EXCLUDE (run_id), run_id
FROM farm_days JOIN offer_departure_history h USING (run_id);

CREATE VIEW band_costs AS
SELECT farm, delivery_date, h.* EXCLUDE (run_id), run_id
FROM farm_days JOIN band_cost_history h USING (run_id);
