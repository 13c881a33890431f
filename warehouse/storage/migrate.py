"""Bringing a warehouse to the current format with the numbered files in migrations/."""

from pathlib import Path

from duckdb import DuckDBPyConnection

from schemas.errors import WarehouseError
from warehouse.storage.comments import apply_comments

_MIGRATIONS = sorted((Path(__file__).parents[1] / "migrations").glob("*.sql"))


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
        connection.execute(file.read_text(encoding="utf-8"))
        connection.execute(f"INSERT INTO migrations VALUES ({_version(file)}, now())")
    apply_comments(connection)
    connection.commit()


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
