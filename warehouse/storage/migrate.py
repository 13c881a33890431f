"""Bringing a warehouse to the current format with the numbered files in migrations/."""

import logging
import re
from functools import cache
from itertools import count
from pathlib import Path

from duckdb import DuckDBPyConnection

from schemas.errors import WarehouseError
from warehouse.storage.comments import apply_comments

_MIGRATIONS = sorted((Path(__file__).parents[1] / "migrations").glob("*.sql"))
_log = logging.getLogger("offerflow.warehouse")


def is_current(connection: DuckDBPyConnection, path: Path) -> bool:
    return not _pending(connection, path)


def migrate(connection: DuckDBPyConnection, path: Path) -> None:
    """Apply what is pending. The caller works on a copy, so a failure here harms nothing."""
    pending = _pending(connection, path)
    if not pending:
        return
    connection.begin()
    connection.execute(
        "CREATE TABLE IF NOT EXISTS migrations"
        " (version INTEGER PRIMARY KEY, applied_at TIMESTAMPTZ NOT NULL)"
    )
    for file in pending:
        _make_way(connection, file)
        connection.execute(file.read_text(encoding="utf-8"))
        connection.execute(f"INSERT INTO migrations VALUES ({_version(file)}, now())")
    apply_comments(connection)
    connection.commit()


def free_name(connection: DuckDBPyConnection, name: str) -> str:
    """`name` with the lowest number after it that no table or view has yet."""
    rows = connection.execute("SELECT lower(table_name) FROM information_schema.tables").fetchall()
    return next(f"{name}_{n}" for n in count(2) if (f"{name}_{n}".lower(),) not in rows)


def _make_way(connection: DuckDBPyConnection, file: Path) -> None:
    """Rename the user's tables and views whose names this migration is the first to use."""
    earlier = _MIGRATIONS[: _MIGRATIONS.index(file)]
    in_the_way = connection.execute(
        """
        SELECT table_name, CASE table_type WHEN 'VIEW' THEN 'VIEW' ELSE 'TABLE' END
        FROM information_schema.tables
        WHERE table_catalog = current_database() AND table_schema = 'main'
            AND list_contains(?::VARCHAR[], lower(table_name))
        """,
        [sorted(_created_by(file).difference(*map(_created_by, earlier)))],
    ).fetchall()
    for name, kind in in_the_way:
        renamed = free_name(connection, name)
        connection.execute(f'ALTER {kind} "{name}" RENAME TO "{renamed}"')
        _log.warning("offerflow now uses the name %s, so your own is called %s.", name, renamed)


@cache
def _created_by(file: Path) -> set[str]:
    pattern = r"CREATE (?:OR REPLACE )?(?:TABLE|VIEW) (\w+)"
    return set(re.findall(pattern, file.read_text(encoding="utf-8")))


def _pending(connection: DuckDBPyConnection, path: Path) -> list[Path]:
    tables = connection.execute(
        "SELECT table_name FROM duckdb_tables() WHERE database_name = current_database()"
    ).fetchall()
    applied = set()
    if ("migrations",) in tables:
        applied = {
            row[0] for row in connection.execute("SELECT version FROM migrations").fetchall()
        }
    elif tables:
        raise WarehouseError(
            f"{path} is a DuckDB file, but not an offerflow warehouse. "
            "Point the `warehouse` setting at a new file."
        )
    if applied - {_version(file) for file in _MIGRATIONS}:
        raise WarehouseError(
            f"{path} has format {max(applied)}, written by a newer offerflow. Upgrade offerflow."
        )
    return [file for file in _MIGRATIONS if _version(file) not in applied]


def _version(file: Path) -> int:
    return int(file.name.partition("_")[0])
