CREATE TABLE frontier_history (
    sweep INTEGER NOT NULL,
    point INTEGER NOT NULL,
    swept_at TIMESTAMPTZ NOT NULL,
    farm VARCHAR,
    delivery_date DATE,
    scenario_file VARCHAR,
    hour VARCHAR,
    risk VARCHAR NOT NULL,
    alpha DOUBLE,
    beta DOUBLE,
    position DOUBLE,
    floor DOUBLE,
    floor_weight DOUBLE,
    moved BOOLEAN NOT NULL,
    shape VARCHAR NOT NULL,
    scope VARCHAR NOT NULL,
    scenarios INTEGER NOT NULL,
    expected_profit DOUBLE NOT NULL CHECK (isfinite(expected_profit)),
    cost DOUBLE NOT NULL,
    target DOUBLE,
    step_cost DOUBLE,
    var DOUBLE NOT NULL,
    cvar DOUBLE NOT NULL,
    vab DOUBLE NOT NULL,
    min_profit DOUBLE NOT NULL,
    max_profit DOUBLE NOT NULL,
    loss_probability DOUBLE NOT NULL,
    var_level DOUBLE NOT NULL,
    vab_level DOUBLE NOT NULL,
    out_of_sample BOOLEAN NOT NULL,
    in_sample_expected_profit DOUBLE NOT NULL,
    status VARCHAR NOT NULL,
    objective DOUBLE NOT NULL,
    gap DOUBLE,
    solve_seconds DOUBLE NOT NULL,
    PRIMARY KEY (sweep, point)
);

-- Sweeping one risk model leaves the sweeps of the others in view.
CREATE VIEW frontier AS
SELECT * FROM frontier_history
QUALIFY sweep = max(sweep)
    OVER (PARTITION BY farm, delivery_date, scenario_file, hour, risk, shape, scope);
