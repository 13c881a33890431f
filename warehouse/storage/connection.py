"""Read and write connections to the warehouse.

DuckDB lets an open reader lock a writer out, and the reverse. So the file that people open is
never written in place: a writer changes a private draft (see `spare.py`) and renames it over the
original. Readers keep the version they opened, and a writer that dies leaves the original whole.
"""

import logging
import os
import shutil
import tempfile
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

import duckdb

from schemas.errors import InputError, WarehouseError
from warehouse.storage.migrate import is_current, migrate
from warehouse.storage.spare import Draft, beside, drop_spare

Connection: TypeAlias = duckdb.DuckDBPyConnection

_WRITER_PATIENCE_SECONDS = 3600
# Adding a row rewrites its table's last row group, which at DuckDB's own size can be 100 MB.
_ROW_GROUP_SIZE = 8192
_WRITE_FAULTS = (OSError, duckdb.IOException, duckdb.TransactionException, duckdb.FatalException)
_WRITES = """
    SELECT pos, bytes FROM duckdb_logs_parsed('FileSystem')
    WHERE op = 'WRITE' AND parse_filename(path) = ?
"""
_BYTES_IN_USE = """
    SELECT used_blocks * block_size FROM pragma_database_size() WHERE database_name = 'warehouse'
"""
_log = logging.getLogger("offerflow.warehouse")


class _LockedError(WarehouseError):
    """Another process has the file open read-write."""


def require_warehouse(path: Path) -> None:
    if not path.exists():
        raise InputError(
            f"There is no warehouse at {path} yet. Load data with `offerflow ingest` "
            "or `offerflow fetch`."
        )


def version_of(path: Path) -> tuple[int, int]:
    """A mark that changes with every write."""
    require_warehouse(path)
    stat = path.stat()
    return stat.st_ino, stat.st_mtime_ns


def raise_if_interrupt(error: Exception) -> None:
    """DuckDB turns Ctrl-C into an ordinary error, which would pass for a fault in the data."""
    if isinstance(error, RuntimeError) and str(error) == "Query interrupted":
        raise KeyboardInterrupt from None


@contextmanager
def reading(path: Path) -> Iterator[Connection]:
    """A read-only view of the warehouse as it stands now. It never blocks a writer."""
    require_warehouse(path)
    with ExitStack() as stack:
        connection = _open_as_it_is(path, stack)
        if connection is None:
            # An older format, or someone holds the file read-write: read an upgraded copy.
            copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / path.name
            shutil.copyfile(path, copy)
            _copy_log(path, copy)
            with _attached(copy, read_only=False) as upgrading:
                migrate(upgrading, path)
            connection = stack.enter_context(_attached(copy, read_only=True))
        yield connection


@contextmanager
def writing(path: Path, *, cancelled: threading.Event | None = None) -> Iterator[Connection]:
    """Write to the warehouse, creating or upgrading it. Writers take turns.

    Changes appear all at once when the block ends, and not at all if it raises. Setting
    `cancelled` ends the wait for a turn with CancelledError, since Ctrl-C reaches no other thread.
    """
    with _drafting(path, cancelled) as draft:
        draft.catch_up()
        _copy_log(path, draft.path)
        with _attached(draft.path, read_only=False, shown_as=path) as connection:
            migrate(connection, path)
            yield connection
            connection.execute("CHECKPOINT warehouse; USE memory; DETACH warehouse")
            written = connection.execute(_WRITES, [draft.path.name]).fetchall()
        _set_log_aside(path)
        draft.publish(written)


def upgrade(path: Path) -> None:
    """Bring an older warehouse to the current format, so that reading it needs no copy."""
    with ExitStack() as stack:
        if not path.exists() or _open_as_it_is(path, stack):
            return
    with writing(path):
        pass


def compact(path: Path) -> None:
    """Write the file anew without its free blocks, which DuckDB reuses but never gives back."""
    with _drafting(path) as draft:
        draft.discard()
        drop_spare(path)  # first, to make room
        with reading(path) as connection:
            _attach(connection, draft.path, "compacted", read_only=False, shown_as=path)
            connection.execute("COPY FROM DATABASE warehouse TO compacted; CHECKPOINT compacted")
        _set_log_aside(path)
        draft.publish(written=None)
        drop_spare(path)


def _open_as_it_is(path: Path, stack: ExitStack) -> Connection | None:
    if not _log_of(path).exists():
        with suppress(_LockedError):
            connection = stack.enter_context(_attached(path, read_only=True))
            if is_current(connection, path):
                return connection
    return None


@contextmanager
def _drafting(path: Path, cancelled: threading.Event | None = None) -> Iterator[Draft]:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists() and not os.access(path, os.W_OK):  # a rename would not ask
            raise PermissionError("the file is read-only")
        with _turn_to_write(path, cancelled):
            draft = Draft(path)
            if draft.has_unexplained_spare():
                _protect_spare(path)
            try:
                yield draft
            except (InputError, KeyboardInterrupt):  # after other errors, space may be short
                draft.keep_as_spare()
                raise
            finally:
                draft.discard()
    except _WRITE_FAULTS as error:
        raise WarehouseError(
            f"Could not write {path}: {error}. What it held before is unchanged."
        ) from error


def _protect_spare(path: Path) -> None:
    """If the warehouse is gone or damaged, its spare may be the only good version left."""
    spare = beside(path, ".spare")
    if not path.exists():
        kept = spare.replace(beside(path, ".spare.old"))
        _log.warning(
            "%s is gone, so a new one is begun. Its version from before the last write is kept "
            "as %s; delete that if you do not need it.",
            path,
            kept,
        )
        return
    try:
        with ExitStack() as stack:
            if connection := _open_as_it_is(path, stack):
                [(needed,)] = connection.execute(_BYTES_IN_USE).fetchall()
                if path.stat().st_size < needed:
                    raise WarehouseError(f"{path} is damaged: its end is missing.")
    except (WarehouseError, duckdb.Error) as error:
        raise WarehouseError(
            f"{error}\n{spare} holds the version from before the last write. To go back to that, "
            f"copy it over {path.name}."
        ) from None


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
        if not read_only:
            connection.execute("CALL enable_logging('FileSystem')")  # tells which blocks change
        _attach(connection, path, "warehouse", read_only=read_only, shown_as=shown_as or path)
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


def _attach(
    connection: Connection, path: Path, name: str, *, read_only: bool, shown_as: Path
) -> None:
    options = "READ_ONLY" if read_only else f"READ_WRITE, ROW_GROUP_SIZE {_ROW_GROUP_SIZE}"
    if not (read_only or path.exists()):  # readable by DuckDB 1.x and the tools built on it
        options += ", STORAGE_VERSION 'v1.0.0'"
    try:
        connection.execute(f"ATTACH {_literal(path)} AS {name} (TYPE duckdb, {options})")
    except duckdb.Error as error:
        kind = _LockedError if "set lock" in str(error) else WarehouseError
        raise kind(f"Cannot open the warehouse {shown_as}: {error}") from None


def _spill_folder() -> Path:
    """Where DuckDB may put what does not fit in memory; it makes and removes the folder."""
    return Path(tempfile.gettempdir()) / f"offerflow-{os.urandom(8).hex()}"


def _literal(path: Path) -> str:
    """ATTACH and SET take no parameters."""
    return "'" + str(path).replace("'", "''") + "'"


@contextmanager
def _turn_to_write(path: Path, cancelled: threading.Event | None) -> Iterator[None]:
    from filelock import FileLock, Timeout

    lock = FileLock(beside(path, ".lock"))

    def acquired_within(seconds: int) -> bool:
        for _ in range(5 * seconds):
            with suppress(Timeout):
                lock.acquire(timeout=0.2)
                return True
            if cancelled and cancelled.is_set():
                raise CancelledError
        return False

    if not acquired_within(5):
        _log.warning("Waiting for another offerflow process to finish writing %s", path)
        if not acquired_within(_WRITER_PATIENCE_SECONDS):
            raise WarehouseError(f"Another process has been writing {path} for an hour.")
    try:
        yield
    finally:
        lock.release()


def _copy_log(path: Path, copy: Path) -> None:
    """Give a copy of the file the log of changes that someone is making to it by hand.

    A log is trusted only while its author holds this very file. One from a session on a replaced
    version would be replayed onto the wrong rows.
    """
    if _log_of(path).exists() and _is_held(path):
        shutil.copyfile(_log_of(path), _log_of(copy))


def _is_held(path: Path) -> bool:
    try:
        with _attached(path, read_only=True):
            return False
    except WarehouseError as error:
        return isinstance(error, _LockedError)


def _set_log_aside(path: Path) -> None:
    with suppress(FileNotFoundError):
        _log_of(path).replace(beside(path, ".wal.old"))
        _log.warning(
            "Someone has been changing %s by hand. What that session changes from now on is not "
            "kept; open the warehouse read-only.",
            path,
        )


def _log_of(path: Path) -> Path:
    """DuckDB's write-ahead log. offerflow itself never leaves one beside the warehouse."""
    return beside(path, ".wal")
