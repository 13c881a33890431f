-- DuckDB cannot alter a CHECK, so the table is made again. A weather variable is kept in `stage`.
CREATE TEMP TABLE held_series AS FROM input_series;
DROP TABLE input_series;
CREATE TABLE input_series (
    series_id INTEGER PRIMARY KEY,
    kind VARCHAR NOT NULL
        CHECK (kind IN ('price', 'wind', 'wind_speed', 'demand', 'forecast', 'weather')),
    market VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    stage VARCHAR NOT NULL
        CHECK (stage IN ('da', 'rt', 'rt_surplus', 'rt_shortfall', '') OR kind = 'weather'),
    level DOUBLE NOT NULL,
    UNIQUE (kind, market, name, stage, level)
);
INSERT INTO input_series FROM held_series;
DROP TABLE held_series;

-- A run without an issue time counts from its arrival, and a file cannot have been issued later.
-- Hours that had passed by then are no forecast.
CREATE VIEW weather_rows AS
SELECT * FROM (
    SELECT
        name AS series, stage AS variable, least(issued_at, received_at) AS available_at,
        coalesce(issued_at, received_at) AS issued_at, hour_start, interval_start, minutes, value,
        source_file, file_rank
    FROM input_rows JOIN input_series USING (series_id) JOIN ranked_files USING (file_id)
    WHERE kind = 'weather'
)
WHERE issued_at <= interval_start;

CREATE VIEW weather AS
SELECT series, variable, issued_at, interval_start, value, minutes, source_file
FROM weather_rows
QUALIFY row_number() OVER (
    PARTITION BY series, variable, issued_at, interval_start ORDER BY file_rank DESC
) = 1;

-- Each file is a whole list of a farm's outages; warehouse/inputs/outages.py says which one holds.
CREATE TABLE outage_notices (
    file_id INTEGER NOT NULL,
    farm VARCHAR NOT NULL,
    outage_start TIMESTAMPTZ NOT NULL,
    outage_end TIMESTAMPTZ NOT NULL,
    available_mw DOUBLE,
    available_share DOUBLE NOT NULL,
    known_at TIMESTAMPTZ,
    listed_at TIMESTAMPTZ
);

-- The forecaster records each source under a key such as `error_mw:vendor:NAME`.
CREATE VIEW forecast_sources AS
WITH entries AS (
    SELECT
        run_id, (diagnostics ->> 'compared_days')::DOUBLE AS record_days,
        unnest(map_entries(diagnostics::MAP(VARCHAR, DOUBLE)), recursive := true)
    FROM forecast_model_history WHERE variable = 'wind'
), sources AS (
    SELECT
        run_id, record_days, split_part(key, ':', 2) AS kind,
        regexp_replace(key, '^[^:]*:[^:]*:', '') AS source,
        max(value) FILTER (starts_with(key, 'weight:')) AS weight,
        max(value) FILTER (starts_with(key, 'error_mw:')) AS error_mw
    FROM entries WHERE contains(key, ':') GROUP BY ALL
)
SELECT
    farm, delivery_date, source, sources.kind, weight, error_mw,
    error_mw / (settings ->> '$.farm.capacity_mw')::DOUBLE AS error_share, record_days, run_id
FROM farm_days JOIN sources USING (run_id)
JOIN (SELECT run_id, settings FROM run_history) USING (run_id);
