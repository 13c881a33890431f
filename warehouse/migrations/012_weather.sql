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
