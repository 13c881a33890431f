"""Synthetic years of history, made by copying a warehouse's stored runs to earlier days in SQL."""

from pathlib import Path

from warehouse.storage.connection import Connection, writing

_METER_MINUTES = 10


def add_history(path: Path, farms: int, days: int) -> None:
    """Give `farms` farms `days` earlier days of runs, settlements and ten-minute meter readings.

    The stored runs, all of one day, serve in turn as patterns. Only realised profits are varied.
    """
    with writing(path) as connection:
        connection.execute(
            """
            CREATE TEMP TABLE copies AS
            WITH patterns AS (
                SELECT run_id, row_number() OVER (ORDER BY subject) - 1 AS number,
                    count(*) OVER () AS patterns
                FROM current_runs
                WHERE delivery_date = (SELECT max(delivery_date) FROM current_runs)
            )
            SELECT run_id, uuid()::VARCHAR AS new_id, 'farm' || farm AS new_name,
                back::INTEGER AS back, -(back * $farms + farm) AS position
            FROM range(1, $days + 1) days(back), range($farms) farms(farm), patterns
            WHERE number = farm % patterns ORDER BY position
            """,
            {"farms": farms, "days": days},
        )
        tables = connection.execute(
            """
            SELECT table_name, list(column_name) FROM duckdb_columns()
            SEMI JOIN duckdb_tables() USING (table_oid) WHERE database_name = current_database()
            GROUP BY ALL HAVING list_contains(list(column_name), 'run_id')
            """
        ).fetchall()
        for table, columns in tables:
            _copy_rows(connection, table, columns)
        _add_meters(connection, farms, days)
    with writing(path):  # brings the spare up to date, as the years of writes would have
        pass


def _copy_rows(connection: Connection, table: str, columns: list[str]) -> None:
    changes = {
        "run_id": "new_id",
        "subject": "new_name",
        "sequence": "position",
        "delivery_date": "delivery_date - back",
        "interval_start": "make_timestamptz(epoch_us(interval_start) - back * 86400000000)",
        "profit": "profit * (0.5 + hash(new_id, profit) % 1000 / 1000)",
    }
    values = ", ".join(changes.get(column, f'"{column}"') + f' AS "{column}"' for column in columns)
    # Unnested from lists, so that each run's rows lie together as those of a real run do.
    connection.execute(
        f"""
        INSERT INTO {table} BY NAME
        WITH patterns AS (SELECT run_id, list(t) AS members FROM {table} t GROUP BY run_id)
        SELECT {values} FROM (
            SELECT copies.* EXCLUDE (run_id), unnest(members, max_depth := 2)
            FROM copies JOIN patterns USING (run_id)
        )
        """
    )


def _add_meters(connection: Connection, farms: int, days: int) -> None:
    [(series, file, end)] = connection.execute(
        """
        SELECT (SELECT max(series_id) + 1 FROM input_series),
            (SELECT max(file_id) + 1 FROM source_files),
            (SELECT epoch(max(delivery_date))::BIGINT FROM run_history)
        """
    ).fetchall()
    start = end - days * 86400
    connection.execute(
        f"""
        INSERT INTO input_series (series_id, kind, market, name, stage, level)
        SELECT {series} + range, 'wind', '', 'meter' || range, '', 0 FROM range({farms});
        INSERT INTO source_files BY NAME
        SELECT * REPLACE ({file} AS file_id, 'synthetic meters' AS name, 'synthetic' AS sha256)
        FROM source_files LIMIT 1;
        INSERT INTO input_rows BY NAME
        SELECT {file} AS file_id, {series} + farm AS series_id, 'meter' AS rule, 0 AS revision,
            to_timestamp(second // 3600 * 3600) AS hour_start,
            to_timestamp(second) AS interval_start, hash(farm, second) % 80000 / 1000 AS value,
            {_METER_MINUTES} AS minutes, {_METER_MINUTES} AS minutes_to_end
        FROM range({start}, {end}, {60 * _METER_MINUTES}) seconds(second),
            range({farms}) farms(farm)
        ORDER BY second // 86400, farm, second
        """
    )
