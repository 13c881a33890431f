"""Opening one DuckDB file, with errors that say what is wrong with it."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

import duckdb

from schemas.errors import WarehouseError

Connection: TypeAlias = duckdb.DuckDBPyConnection

# Adding a row rewrites its table's last row group, which at DuckDB's own size can be 100 MB.
_ROW_GROUP_SIZE = 8192


class LockedError(WarehouseError):
    """Another process, or another connection of this one, has the file open read-write."""


def raise_if_interrupt(error: Exception) -> None:
    """DuckDB turns Ctrl-C into an ordinary error, which would pass for a fault in the data."""
    if isinstance(error, RuntimeError) and str(error) == "Query interrupted":
        raise KeyboardInterrupt from None


@contextmanager
def attached(path: Path, *, read_only: bool, shown_as: Path | None = None) -> Iterator[Connection]:
    """A connection to the file, under the name `warehouse`. Errors call the file `shown_as`."""
    # Attached to a new in-memory instance: `duckdb.connect(path)` would reuse any instance that
    # this process has open on the path, and with it a file that has since been replaced.
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        connection.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
        connection.execute(f"SET temp_directory = {_literal(_spill_folder())}")
        if not read_only:
            connection.execute("CALL enable_logging('FileSystem')")  # tells which blocks change
        attach(connection, path, "warehouse", read_only=read_only, shown_as=shown_as)
        connection.execute("USE warehouse")
        try:
            yield connection
        except RuntimeError as error:
            raise_if_interrupt(error)
            raise
        except duckdb.Error as error:
            if not str(error).startswith("Corrupt database file"):  # it has no class of its own
                raise
            raise WarehouseError(
                f"{shown_as or path} is damaged ({error}). Restore a copy, or load a new one."
            ) from None


def attach(
    connection: Connection, path: Path, name: str, *, read_only: bool, shown_as: Path | None = None
) -> None:
    options = "READ_ONLY" if read_only else f"READ_WRITE, ROW_GROUP_SIZE {_ROW_GROUP_SIZE}"
    if not (read_only or path.exists()):  # readable by DuckDB 1.x and the tools built on it
        options += ", STORAGE_VERSION 'v1.0.0'"
    try:
        connection.execute(f"ATTACH {_literal(path)} AS {name} (TYPE duckdb, {options})")
    except duckdb.Error as error:
        is_locked = "set lock" in str(error) or "file handle conflict" in str(error)
        kind = LockedError if is_locked else WarehouseError
        raise kind(f"Cannot open the warehouse {shown_as or path}: {error}") from None


def _spill_folder() -> Path:
    """Where DuckDB may put what does not fit in memory; it makes and removes the folder."""
    return Path(tempfile.gettempdir()) / f"offerflow-{os.urandom(8).hex()}"


def _literal(path: Path) -> str:
    """ATTACH and SET take no parameters."""
    return "'" + str(path).replace("'", "''") + "'"
