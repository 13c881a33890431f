"""Read and write connections to the warehouse.

DuckDB lets an open reader lock a writer out, and the reverse. So the file that people open is
never written in place: a writer changes a private draft (see `spare.py`) and renames it over the
original. Readers keep the version they opened, and a writer that dies leaves the original whole.
What a SQL client has done to the file is sorted out first (see `clients.py`).
"""

import logging
import os
import tempfile
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import duckdb

from schemas.errors import InputError, WarehouseError
from warehouse.storage import clients
from warehouse.storage.attach import Connection as Connection
from warehouse.storage.attach import LockedError, attach, attached
from warehouse.storage.attach import raise_if_interrupt as raise_if_interrupt
from warehouse.storage.migrate import is_current, migrate
from warehouse.storage.spare import Draft, beside, has_writer, log_of, snapshot

_WRITER_PATIENCE_SECONDS = 3600
_WRITE_FAULTS = (OSError, duckdb.IOException, duckdb.TransactionException, duckdb.FatalException)
_WRITES = """
    SELECT pos, bytes FROM duckdb_logs_parsed('FileSystem')
    WHERE op = 'WRITE' AND parse_filename(path) = ?
"""
_BYTES_IN_USE = """
    SELECT used_blocks * block_size FROM pragma_database_size() WHERE database_name = 'warehouse'
"""
_log = logging.getLogger("offerflow.warehouse")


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


@contextmanager
def reading(path: Path) -> Iterator[Connection]:
    """A read-only view of the warehouse as it stands now. It never blocks a writer."""
    require_warehouse(path)
    if (edited := clients.has_edited(path)) or clients.closed_sessions(path):
        # A session that has ended can wait for the next writer, but edits must not be read.
        at_once = threading.Event()
        at_once.set()
        with suppress(WarehouseError, CancelledError), _drafting(path, None if edited else at_once):
            pass
    with _reading_as_it_is(path) as connection:
        yield connection


@contextmanager
def writing(path: Path, *, cancelled: threading.Event | None = None) -> Iterator[Connection]:
    """Write to the warehouse, creating or upgrading it. Writers take turns.

    Changes appear all at once when the block ends, and not at all if it raises. Setting
    `cancelled` ends the wait for a turn with CancelledError, since Ctrl-C reaches no other thread.
    """
    with _drafting(path, cancelled) as draft:
        draft.begin(with_log=has_writer(path))
        with attached(draft.path, read_only=False, shown_as=path) as connection:
            migrate(connection, path)
            yield connection
            connection.execute("DELETE FROM last_write; INSERT INTO last_write VALUES (uuid())")
            connection.execute("CHECKPOINT warehouse; USE memory; DETACH warehouse")
            written = connection.execute(_WRITES, [draft.path.name]).fetchall()
        clients.publish(path, draft, written)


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
        draft.spare.unlink(missing_ok=True)  # first, to make room
        with _reading_as_it_is(path) as connection:
            attach(connection, draft.path, "compacted", read_only=False, shown_as=path)
            connection.execute("COPY FROM DATABASE warehouse TO compacted; CHECKPOINT compacted")
        clients.publish(path, draft)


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
def _reading_as_it_is(path: Path) -> Iterator[Connection]:
    with ExitStack() as stack:
        connection = _open_as_it_is(path, stack)
        if connection is None:
            # An older format, or someone holds the file read-write: read an upgraded copy.
            copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / path.name
            snapshot(path, copy, with_log=has_writer(path))
            with attached(copy, read_only=False, shown_as=path) as upgrading:
                migrate(upgrading, path)
            connection = stack.enter_context(attached(copy, read_only=True))
        yield connection


def _open_as_it_is(path: Path, stack: ExitStack) -> Connection | None:
    if not log_of(path).exists():
        with suppress(LockedError):
            connection = stack.enter_context(attached(path, read_only=True))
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
            if draft.spare.exists() and not draft.spare_is_equal:
                _protect_spare(path)
            clients.reconcile(path)
            draft = Draft(path)
            try:
                yield draft
            except _WRITE_FAULTS:  # space may be short
                raise
            except BaseException:
                draft.turn_back_into_spare()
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
            "%s is gone, so a new one is begun. Its last version is kept "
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
            f"{error}\n{spare} holds the version that offerflow last wrote. To go back to that, "
            f"copy it over {path.name}."
        ) from None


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
