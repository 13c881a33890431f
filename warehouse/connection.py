"""The two doors to the warehouse.

DuckDB lets an open reader lock a writer out, and the reverse. So the file that people open is
never written in place: a writer changes a private copy and renames it over the original. Readers
keep the version they opened, and a writer that dies leaves the original untouched.
"""

import logging
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TypeAlias

import duckdb

from schemas.errors import InputError, WarehouseError
from warehouse.migrate import is_current, migrate

Connection: TypeAlias = duckdb.DuckDBPyConnection

_WRITER_PATIENCE_SECONDS = 3600
_log = logging.getLogger("offerflow.warehouse")


def require_warehouse(path: Path) -> None:
    if not path.exists():
        raise InputError(
            f"There is no warehouse at {path} yet. Load data with `offerflow ingest` "
            "or `offerflow fetch`."
        )


@contextmanager
def reading(path: Path) -> Iterator[Connection]:
    """A read-only view of the warehouse as it stands now. It never blocks a writer."""
    require_warehouse(path)
    with ExitStack() as stack:
        try:
            connection = stack.enter_context(_attached(path, read_only=True))
            usable = is_current(connection, path)
        except WarehouseError as error:
            if "lock" not in str(error):
                raise
            usable = False
        if not usable:
            # An older format, or someone holds the file read-write: read an upgraded copy.
            copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / path.name
            _copy(path, copy)
            with _attached(copy, read_only=False) as upgrading:
                migrate(upgrading, path)
            connection = stack.enter_context(_attached(copy, read_only=True))
        yield connection


@contextmanager
def writing(path: Path) -> Iterator[Connection]:
    """Write to the warehouse, creating or upgrading it. Writers take turns.

    Changes appear all at once when the block ends, and not at all if it raises.
    """
    draft = _beside(path, ".draft")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with _turn_to_write(path):
            try:
                _copy(path, draft)
                with _attached(draft, read_only=False, shown_as=path) as connection:
                    migrate(connection, path)
                    yield connection
                    connection.execute("CHECKPOINT warehouse")
                _publish(draft, path)
            finally:
                _remove(draft)
    except (OSError, duckdb.IOException, duckdb.FatalException) as error:
        raise WarehouseError(
            f"Could not write {path}: {error}. What it held before is unchanged."
        ) from error


@contextmanager
def transaction(connection: Connection) -> Iterator[None]:
    """Undo the block's changes if it raises."""
    connection.begin()
    try:
        yield
    except BaseException:
        connection.rollback()
        raise
    connection.commit()


@contextmanager
def _attached(path: Path, *, read_only: bool, shown_as: Path | None = None) -> Iterator[Connection]:
    # Attached to a new in-memory instance: `duckdb.connect(path)` would reuse any instance that
    # this process has open on the path, and with it a file that has since been replaced.
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        connection.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
        connection.execute(f"SET temp_directory = {_literal(_spill_folder())}")
        # The old storage version keeps the file readable by DuckDB 1.x and the tools built on it.
        options = "READ_ONLY" if read_only else "STORAGE_VERSION 'v1.0.0'"
        try:
            connection.execute(f"ATTACH {_literal(path)} AS warehouse (TYPE duckdb, {options})")
        except duckdb.Error as error:
            raise WarehouseError(f"Cannot open the warehouse {shown_as or path}: {error}") from None
        connection.execute("USE warehouse")
        yield connection


def _spill_folder() -> Path:
    """Where DuckDB may put what does not fit in memory; it makes and removes the folder."""
    return Path(tempfile.gettempdir()) / f"offerflow-{os.urandom(8).hex()}"


def _literal(path: Path) -> str:
    """ATTACH and SET take no parameters."""
    return "'" + str(path).replace("'", "''") + "'"


@contextmanager
def _turn_to_write(path: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout

    lock = FileLock(_beside(path, ".lock"))
    try:
        lock.acquire(timeout=5)
    except Timeout:
        _log.warning("Waiting for another offerflow process to finish writing %s", path)
        try:
            lock.acquire(timeout=_WRITER_PATIENCE_SECONDS)
        except Timeout:
            raise WarehouseError(f"Another process has been writing {path} for an hour.") from None
    try:
        yield
    finally:
        lock.release()


def _copy(path: Path, target: Path) -> None:
    """Copy the file with its log, which exists only if someone changed it by hand."""
    _remove(target)
    for suffix in ("", ".wal"):
        if _beside(path, suffix).exists():
            shutil.copyfile(_beside(path, suffix), _beside(target, suffix))


def _publish(draft: Path, path: Path) -> None:
    with draft.open("rb+") as file:
        os.fsync(file.fileno())
    if path.exists():
        shutil.copymode(path, draft)
    _beside(path, ".wal").unlink(missing_ok=True)
    draft.replace(path)


def _remove(path: Path) -> None:
    for suffix in ("", ".wal"):
        _beside(path, suffix).unlink(missing_ok=True)


def _beside(path: Path, suffix: str) -> Path:
    return path.with_name(path.name + suffix)
