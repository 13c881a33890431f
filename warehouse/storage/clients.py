"""Living with SQL clients that open the warehouse read-write, as most do by default.

offerflow's own tables are what offerflow wrote: where a client has changed them, they are restored
from the spare. Everything else in the file is the user's, and is kept.

A session that is open during a write is left with the replaced file. Its write-ahead log would
still have the published file's name, and the next client would replay it onto the wrong rows. Until
the session ends, that name is therefore taken by a link that leads nowhere, which makes a commit
fail with an error. The replaced file is kept too, and what the session made there is copied back.
"""

import glob
import logging
import shutil
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import duckdb

from schemas.errors import WarehouseError
from warehouse.storage.attach import attach, attached
from warehouse.storage.own_tables import adopt_users_tables, is_same_write, restore_own_tables
from warehouse.storage.spare import Draft, beside, has_writer, log_of, snapshot, stamp

_NOWHERE = "a SQL client has an older version open/close it and run offerflow status"
_log = logging.getLogger("offerflow.warehouse")


def has_edited(path: Path) -> bool:
    """Whether somebody else has changed the file since offerflow last wrote it and its spare."""
    draft = Draft(path)
    return draft.spare_is_intact and not draft.spare_is_equal


def closed_sessions(path: Path) -> list[Path]:
    """The replaced files that a read-write session had open, and has now closed."""
    return [file for file in _sessions(path) if not has_writer(file)]


def client_notes(path: Path) -> list[str]:
    """What `status` has to say about SQL clients."""
    notes = []
    if _sessions(path):
        notes.append(
            f"A SQL client has an older version of {path.name} open read-write. Until it is "
            "closed, clients can read the warehouse but not add to it."
        )
    notes += [
        f"A SQL client changed offerflow's own tables, which were restored. The client's version "
        f"is kept as {file}; delete that if you do not need it."
        for file in sorted(path.parent.glob(f"{glob.escape(path.name)}.edited-*[0-9]"))
    ]
    return notes


def reconcile(path: Path) -> None:
    """Undo clients' changes to offerflow's tables, and bring back what closed sessions made.

    The caller holds the write lock.
    """
    if path.exists() and has_edited(path):
        _restore(path)
    for file in closed_sessions(path):
        left_at = int(file.name.rpartition("-")[2])
        stamps = filter(None, (stamp(file), stamp(log_of(file))))
        if path.exists() and any(changed_at >= left_at for *_, changed_at in stamps):
            _adopt(path, file)
        for each in (file, log_of(file)):
            each.unlink(missing_ok=True)
    _allow_logs(path)


def publish(
    path: Path, draft: Draft, written: Iterable[tuple[int, int]] | None = None, keep: bool = False
) -> None:
    """Put the draft in place, where no session on the replaced file can reach it.

    `written` is as for `Draft.renew_spare`, and `keep` keeps the replaced file for the user.
    """
    log = beside(path, ".wal.old")
    had_log = _refuse_logs(path, log)
    published = draft.publish()
    logged_at = log.stat().st_mtime_ns if had_log else 0
    is_open = has_writer(draft.spare)
    in_use = is_open or stamp(draft.spare) != draft.base or logged_at >= draft.begun_at
    if draft.base and draft.spare.exists() and (in_use or keep):
        kept = beside(path, f".session-{draft.begun_at}" if in_use else f".edited-{time.time_ns()}")
        draft.spare.replace(kept)
        if had_log:
            log.replace(log_of(kept))
        if keep and in_use:  # the session goes on writing to its own
            snapshot(kept, beside(path, f".edited-{time.time_ns()}"), with_log=True)
    if is_open:
        _log.warning(
            "A SQL client has %s open read-write, and now sees an older version. Close it and "
            "reconnect, read-only if you only query.",
            path,
        )
    _allow_logs(path)
    draft.renew_spare(published, written)


def _restore(path: Path) -> None:
    """Publish the client's version with offerflow's tables as the spare has them."""
    draft = Draft(path)
    try:
        draft.discard()
        try:
            snapshot(path, draft.path, with_log=True)
            with attached(draft.path, read_only=False, shown_as=path) as connection:
                attach(connection, draft.spare, "spare", read_only=True)
                if not is_same_write(connection):  # the user has put a backup in place
                    draft.forget_spare()
                    return
                restored = restore_own_tables(connection)
                connection.execute("CHECKPOINT warehouse")
        except (WarehouseError, duckdb.Error) as error:
            _log.warning("What a SQL client did to %s cannot be read: %s", path, error)
            restored = ["the whole file"]
            draft.discard()
            shutil.copyfile(draft.spare, draft.path)
        publish(path, draft, keep=bool(restored))
    finally:
        draft.discard()
    if restored:
        _log.warning("A SQL client changed %s. Restored: %s.", path, ", ".join(restored))


def _adopt(path: Path, session: Path) -> None:
    """Publish the warehouse with the tables and views that a session made in its replaced file."""
    draft = Draft(path)
    try:
        draft.begin(with_log=has_writer(path))
        with attached(draft.path, read_only=False, shown_as=path) as connection:
            try:
                attach(connection, session, "session", read_only=True)
                adopted = adopt_users_tables(connection)
            except (WarehouseError, duckdb.Error) as error:
                kept = session.replace(beside(path, f".edited-{time.time_ns()}"))
                with suppress(FileNotFoundError):
                    log_of(session).replace(log_of(kept))
                _log.warning("A SQL client's tables stay in %s: %s", kept, error)
                adopted = []
            connection.execute("CHECKPOINT warehouse")
        publish(path, draft)
    finally:
        draft.discard()
    if adopted:
        _log.warning("Copied from a SQL client's older version: %s.", ", ".join(adopted))


def _sessions(path: Path) -> list[Path]:
    return sorted(path.parent.glob(f"{glob.escape(path.name)}.session-*[0-9]"))


def _refuse_logs(path: Path, aside: Path) -> bool:
    """Take the log's name, and return whether a log had to be moved `aside` for that."""
    log, had_log = log_of(path), False
    while not log.is_symlink():
        with suppress(FileNotFoundError):
            log.replace(aside)
            had_log = True
        try:
            log.symlink_to(_NOWHERE)
        except FileExistsError:  # a client has just begun a new log
            continue
        except OSError:  # the file system has no links, so only the spare protects the rows
            break
    return had_log


def _allow_logs(path: Path) -> None:
    if log_of(path).is_symlink() and not any(map(has_writer, _sessions(path))):
        log_of(path).unlink(missing_ok=True)
