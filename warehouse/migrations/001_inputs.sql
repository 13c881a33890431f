-- Every file keeps all its own rows, and the views choose among them. That is why the order of
-- loading cannot matter, and why one file can be read again without touching the others.
CREATE TABLE source_files (
    file_id INTEGER PRIMARY KEY,
    name VARCHAR NOT NULL,
    sha256 VARCHAR NOT NULL,
    layout VARCHAR NOT NULL,
    options JSON NOT NULL,
    read_by VARCHAR NOT NULL,
    modified_at TIMESTAMPTZ NOT NULL,
    received_at TIMESTAMPTZ NOT NULL,
    first_interval TIMESTAMPTZ,
    last_interval TIMESTAMPTZ,
    row_count BIGINT NOT NULL,
    rejected_count BIGINT NOT NULL,
    current_at TIMESTAMPTZ
);

CREATE TABLE input_series (
    series_id INTEGER PRIMARY KEY,
    kind VARCHAR NOT NULL CHECK (kind IN ('price', 'wind', 'wind_speed', 'demand', 'forecast')),
    market VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    stage VARCHAR NOT NULL CHECK (stage IN ('da', 'rt', '')),
    level DOUBLE NOT NULL,
    UNIQUE (kind, market, name, stage, level)
);

CREATE TABLE node_names (
    market VARCHAR,
    node VARCHAR,
    node_name VARCHAR,
    PRIMARY KEY (market, node, node_name)
);

-- The key is (file_id, series_id, interval_start, minutes, revision, issued_at). Loading
-- enforces it: declared, its index makes the file ten times as large, and every write copies it.
CREATE TABLE input_rows (
    file_id INTEGER NOT NULL,
    series_id INTEGER NOT NULL,
    hour_start TIMESTAMPTZ NOT NULL,
    interval_start TIMESTAMPTZ NOT NULL,
    minutes INTEGER NOT NULL CHECK (minutes > 0 AND 60 % minutes = 0),
    minutes_to_end INTEGER NOT NULL,
    revision INTEGER NOT NULL CHECK (revision >= 0),
    issued_at TIMESTAMPTZ,
    rule VARCHAR NOT NULL,
    value DOUBLE NOT NULL CHECK (isfinite(value))
);

CREATE TABLE rejections (
    file_id INTEGER NOT NULL,
    line BIGINT,
    reason VARCHAR NOT NULL,
    content VARCHAR
);

CREATE TABLE publication_rules (
    rule VARCHAR PRIMARY KEY,
    zone VARCHAR NOT NULL,
    local_time TIME,
    days_after INTEGER NOT NULL,
    business_days BOOLEAN NOT NULL,
    minutes_after INTEGER
);

CREATE TABLE publication_times (
    rule VARCHAR,
    hour_start TIMESTAMPTZ,
    published_at TIMESTAMPTZ NOT NULL,
    PRIMARY KEY (rule, hour_start)
);

CREATE VIEW rejected_rows AS
SELECT name AS source_file, line, reason, content FROM rejections JOIN source_files USING (file_id);

-- Copying a file changes its modification time, so a publisher's file of unknown age is dated by
-- its last interval. The user's own files are edited in place, and there that time is the evidence.
CREATE VIEW ranked_files AS
SELECT
    file_id,
    name AS source_file,
    layout,
    received_at,
    row_number() OVER (
        ORDER BY
            coalesce(
                greatest(current_at, CASE WHEN layout = 'own_table' THEN modified_at END),
                last_interval
            ),
            modified_at, last_interval, sha256, options::VARCHAR
    ) AS file_rank
FROM source_files;

-- Times are added as numbers, because adding an INTERVAL consults the calendar for every row.
-- `precedence` packs revision, issue time and file rank into one number, in that order of weight:
-- comparing a tuple makes the views twice as slow.
CREATE VIEW dated_rows AS
SELECT
    series_id, hour_start, interval_start, minutes, value, revision, issued_at,
    least(
        coalesce(
            issued_at,
            published_at,
            to_timestamp(epoch_us(interval_start) / 1e6 + 60 * (minutes_to_end + minutes_after)),
            interval_start
        ),
        received_at
    ) AS available_at,
    received_at, source_file, file_rank,
    (least(revision, 100)::BIGINT << 56)
        + (greatest(coalesce(epoch_us(issued_at), 0) // 1000000, 0) << 24)
        + file_rank AS precedence
FROM input_rows
JOIN ranked_files USING (file_id)
LEFT JOIN publication_rules USING (rule)
LEFT JOIN publication_times USING (rule, hour_start);

CREATE VIEW input_versions AS
SELECT
    kind, market, name, stage, level, interval_start, minutes, value, revision, issued_at,
    available_at, received_at, source_file, precedence
FROM dated_rows JOIN input_series USING (series_id);

-- An hour is built from one step alone, so that nothing is counted twice. The sum is of whole
-- numbers, so that its order cannot change the last digit.
CREATE VIEW hourly_inputs AS
WITH intervals AS (
    SELECT
        series_id, hour_start, minutes,
        arg_max(value, precedence) AS value,
        arg_max(revision, precedence) AS revision,
        arg_max_null(issued_at, precedence) AS issued_at,
        arg_max(available_at, precedence) AS available_at,
        arg_max(file_rank, precedence) AS file_rank,
        max(precedence) AS best
    FROM dated_rows
    GROUP BY series_id, hour_start, interval_start, minutes
), steps AS (
    SELECT
        series_id, hour_start,
        CASE
            WHEN min(value) = max(value) THEN min(value)
            ELSE sum(round(value * 1e8)) / count(*) / 1e8
        END AS value,
        sum(minutes)::INTEGER AS covered_minutes,
        max(revision) AS revision,
        max(issued_at) AS issued_at,
        max(available_at) AS available_at,
        arg_max(file_rank, best) AS file_rank,
        (sum(minutes) << 72) + (max(best)::HUGEINT << 8) + minutes AS merit
    FROM intervals
    GROUP BY series_id, hour_start, minutes
), hours AS (
    SELECT
        series_id, hour_start AS interval_start,
        arg_max(value, merit) AS value,
        max(covered_minutes) AS covered_minutes,
        arg_max(revision, merit) AS revision,
        arg_max_null(issued_at, merit) AS issued_at,
        arg_max(available_at, merit) AS available_at,
        arg_max(file_rank, merit) AS file_rank
    FROM steps
    GROUP BY series_id, hour_start
)
SELECT
    kind, market, name, stage, level, node_name, interval_start, value,
    covered_minutes = 60 AS complete, covered_minutes, revision, issued_at, available_at,
    source_file
FROM hours
JOIN (
    SELECT series_id, kind, input_series.market, name, stage, level, max(node_name) AS node_name
    FROM input_series
    LEFT JOIN node_names ON node_names.market = input_series.market AND node = name
    GROUP BY ALL
) USING (series_id)
JOIN ranked_files USING (file_rank);

CREATE VIEW prices AS
SELECT
    market, name AS node, stage, interval_start, value AS price, node_name, complete, revision,
    available_at, source_file
FROM hourly_inputs WHERE kind = 'price';

CREATE VIEW wind AS
SELECT name AS series, interval_start, value AS mw, complete, revision, available_at, source_file
FROM hourly_inputs WHERE kind = 'wind';

CREATE VIEW wind_speeds AS
SELECT
    name AS series, interval_start, level AS height_m, value AS speed_m_s, complete, revision,
    available_at, source_file
FROM hourly_inputs WHERE kind = 'wind_speed';

CREATE VIEW forecast_series AS
SELECT
    name AS series, interval_start, level AS quantile, value AS mw, issued_at, complete, revision,
    available_at, source_file
FROM hourly_inputs WHERE kind = 'forecast'
QUALIFY issued_at IS NOT DISTINCT FROM max(issued_at) OVER (PARTITION BY name, interval_start);

-- A half-hourly value hides the two quarters that it supersedes.
CREATE VIEW demand AS
WITH latest AS (
    SELECT * FROM input_versions WHERE kind = 'demand'
    QUALIFY row_number() OVER (
        PARTITION BY name, interval_start, minutes ORDER BY precedence DESC
    ) = 1 AND minutes = first_value(minutes) OVER (
        PARTITION BY name, epoch_us(interval_start) // 1800000000
        ORDER BY precedence DESC, minutes DESC
    )
)
SELECT
    interval_start,
    max(value) FILTER (name = 'actual') AS actual_mw,
    max(value) FILTER (name = 'forecast_j1') AS forecast_j1_mw,
    max(value) FILTER (name = 'forecast_j') AS forecast_j_mw,
    max(minutes) FILTER (name = 'actual') AS actual_minutes,
    max(revision) FILTER (name = 'actual') AS revision,
    max(available_at) FILTER (name = 'actual') AS available_at,
    max(available_at) FILTER (name = 'forecast_j1') AS forecast_j1_available_at,
    max(available_at) FILTER (name = 'forecast_j') AS forecast_j_available_at,
    arg_min(source_file, name) AS source_file
FROM latest
GROUP BY interval_start;
