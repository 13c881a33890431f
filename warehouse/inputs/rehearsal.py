"""A warehouse in memory, into which `ingest --dry-run` loads files to show what would be stored."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb

from warehouse.storage.connection import Connection, reading
from warehouse.storage.migrate import migrate


@contextmanager
def rehearsing(path: Path) -> Iterator[Connection]:
    """An empty warehouse that knows how the one at `path` read its files, and its nodes' names."""
    with duckdb.connect(config={"temp_directory": ""}) as connection:
        connection.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
        migrate(connection, path)
        if path.exists():
            with reading(path) as real:
                for table in ("source_files", "node_names"):
                    connection.from_arrow(real.table(table).to_arrow_table()).insert_into(table)
            connection.execute("UPDATE source_files SET read_by = ''")  # so each is read again
        yield connection


def first_rows(connection: Connection, file_id: int, count: int) -> list[tuple[Any, ...]]:
    """A file's earliest rows: start, minutes, kind, market, name, stage, level, issue and value."""
    return connection.execute(
        """
        SELECT interval_start, minutes, kind, market, name, stage, level, issued_at, value
        FROM input_rows JOIN input_series USING (series_id) WHERE file_id = $file
        UNION ALL
        SELECT
            outage_start, date_diff('minute', outage_start, outage_end), 'outage', '', farm,
            CASE WHEN available_mw IS NULL THEN 'share' ELSE 'cap' END, 0, known_at,
            coalesce(available_mw, available_share)
        FROM outage_notices WHERE file_id = $file
        ORDER BY interval_start, name, stage, level, issued_at LIMIT $count
        """,
        {"file": file_id, "count": count},
    ).fetchall()


def steps_of(connection: Connection, file_id: int) -> list[int]:
    """The lengths in minutes at which a file's rows are stored."""
    query = "SELECT DISTINCT minutes FROM input_rows WHERE file_id = ? ORDER BY minutes"
    return [minutes for (minutes,) in connection.execute(query, [file_id]).fetchall()]
