ALTER TABLE scenario_history ADD COLUMN imbalance_gap DOUBLE;
ALTER TABLE risk_metric_history ADD COLUMN solver_gap DOUBLE;

-- New columns come last, so that the released ones keep their places.
CREATE OR REPLACE VIEW scenarios AS
SELECT farm, delivery_date, h.* EXCLUDE (run_id, imbalance_gap), run_id, imbalance_gap
FROM farm_days JOIN scenario_history h USING (run_id);

CREATE OR REPLACE VIEW risk_metrics AS
SELECT farm, delivery_date, h.* EXCLUDE (run_id, profit_quantiles, solver_gap), run_id, solver_gap
FROM farm_days JOIN risk_metric_history h USING (run_id);
