CREATE TABLE demand_forecast_history (
    run_id VARCHAR NOT NULL,
    party VARCHAR NOT NULL CHECK (party IN ('producers', 'operator')),
    interval_start TIMESTAMPTZ NOT NULL,
    method VARCHAR NOT NULL,
    distribution VARCHAR NOT NULL,
    mu DOUBLE NOT NULL,
    sigma DOUBLE NOT NULL,
    mean_mw DOUBLE NOT NULL,
    p10_mw DOUBLE NOT NULL,
    p50_mw DOUBLE NOT NULL,
    p90_mw DOUBLE NOT NULL,
    PRIMARY KEY (run_id, party, interval_start)
);

CREATE TABLE producer_bid_history (
    run_id VARCHAR NOT NULL,
    producer VARCHAR NOT NULL,
    interval_start TIMESTAMPTZ NOT NULL,
    bid_linear DOUBLE NOT NULL CHECK (isfinite(bid_linear) AND bid_linear >= 0),
    bid_quadratic DOUBLE NOT NULL CHECK (isfinite(bid_quadratic) AND bid_quadratic > 0),
    cost_linear DOUBLE NOT NULL,
    cost_quadratic DOUBLE NOT NULL,
    confidence DOUBLE NOT NULL,
    assured_profit DOUBLE NOT NULL,
    certified_probability DOUBLE NOT NULL,
    final_assured_profit DOUBLE NOT NULL,
    expected_profit DOUBLE NOT NULL,
    remaining_gain DOUBLE NOT NULL,
    status VARCHAR NOT NULL,
    PRIMARY KEY (run_id, producer, interval_start)
);

CREATE TABLE dispatch_history (
    run_id VARCHAR NOT NULL,
    producer VARCHAR NOT NULL,
    interval_start TIMESTAMPTZ NOT NULL,
    mw DOUBLE NOT NULL CHECK (isfinite(mw) AND mw >= 0),
    clearing_price DOUBLE NOT NULL,
    demand_mw DOUBLE NOT NULL,
    profit DOUBLE NOT NULL,
    PRIMARY KEY (run_id, producer, interval_start)
);

CREATE TABLE producer_earning_history (
    run_id VARCHAR NOT NULL,
    revision INTEGER NOT NULL,
    settled_at TIMESTAMPTZ NOT NULL,
    producer VARCHAR NOT NULL,
    interval_start TIMESTAMPTZ NOT NULL,
    mw DOUBLE NOT NULL,
    clearing_price DOUBLE NOT NULL,
    demand_mw DOUBLE NOT NULL,
    revenue DOUBLE NOT NULL,
    cost DOUBLE NOT NULL,
    profit DOUBLE NOT NULL CHECK (isfinite(profit)),
    PRIMARY KEY (run_id, revision, producer, interval_start)
);

CREATE VIEW producer_days AS
SELECT delivery_date, run_id FROM current_runs WHERE kind = 'producers';

CREATE VIEW demand_forecasts AS
SELECT delivery_date, h.* EXCLUDE (run_id), run_id
FROM producer_days JOIN demand_forecast_history h USING (run_id);

CREATE VIEW producer_bids AS
SELECT delivery_date, h.* EXCLUDE (run_id), run_id
FROM producer_days JOIN producer_bid_history h USING (run_id);

CREATE VIEW dispatch AS
SELECT delivery_date, h.* EXCLUDE (run_id), run_id
FROM producer_days JOIN dispatch_history h USING (run_id);

CREATE VIEW settled_dispatch AS
SELECT delivery_date, h.* EXCLUDE (run_id, revision, settled_at), revision, settled_at, run_id
FROM producer_days JOIN producer_earning_history h USING (run_id)
QUALIFY revision = max(revision) OVER (PARTITION BY delivery_date);

CREATE VIEW producer_settlements AS
SELECT
    delivery_date, producer,
    sum(s.profit) AS profit,
    sum(revenue) AS revenue,
    sum(cost) AS cost,
    sum(mw) / 4 AS produced_mwh,
    sum(expected_profit) AS expected_profit,
    avg((s.profit >= final_assured_profit - 0.005)::INTEGER) AS assured_share,
    revision, settled_at, run_id
FROM settled_dispatch s JOIN producer_bid_history USING (run_id, producer, interval_start)
GROUP BY delivery_date, producer, revision, settled_at, run_id;
