"""Two alternating copies of the warehouse, so that a write costs what it changes.

The spare is offerflow's private copy of the file that people open. A writer takes it as its draft,
changes it, and renames it over the published file. The replaced file then gets the blocks that the
write touched, and is the next spare. A record says that the two are equal. If the published file no
longer matches the record, somebody else has changed it, and the spare still has offerflow's rows.
The published file is complete without the spare and the record.
"""

import json
import os
import shutil
import signal
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from schemas.errors import WarehouseError

# A DuckDB file is three headers, then blocks that each begin with their checksum.
_HEADERS = 3 * 4096
_BLOCK = 256 * 1024
_CHECKSUM = 8
_PATIENCE_SECONDS_A_BYTE = 0.25e-9
_SNAPSHOT_PATIENCE_SECONDS = 30
# A file's time of last change may lag the clock by one tick of the kernel.
_CLOCK_TICK_NS = 20_000_000


def beside(path: Path, suffix: str) -> Path:
    return path.with_name(path.name + suffix)


def log_of(path: Path) -> Path:
    """DuckDB's write-ahead log. offerflow itself never leaves one beside the warehouse."""
    return beside(path, ".wal")


def disk_use(path: Path) -> int:
    """Bytes taken by the warehouse and its spare."""
    stamps = stamp(path), stamp(beside(path, ".spare"))
    return sum(each[1] for each in stamps if each)


def stamp(path: Path) -> list[int] | None:
    """The file's inode, size and time of last change, or None if there is no such file."""
    try:
        stat = path.stat()
    except FileNotFoundError:
        return None
    return [stat.st_ino, stat.st_size, stat.st_mtime_ns]


class Draft:
    """The next version of the file at `published`. Only the holder of the write lock makes one."""

    def __init__(self, published: Path) -> None:
        self.path, self.spare = beside(published, ".draft"), beside(published, ".spare")
        self.base = stamp(published)
        """The published file as it was when this draft was begun."""
        self.begun_at = time.time_ns() - _CLOCK_TICK_NS
        self._published, self._record = published, beside(published, ".spare.json")
        self._recorded = None
        with suppress(OSError, ValueError, LookupError, TypeError):
            record = json.loads(self._record.read_text())
            if record["spare"] == _portable(stamp(self.spare)):
                self._recorded = record["published"]

    @property
    def spare_is_intact(self) -> bool:
        """Whether the spare holds what offerflow last published."""
        return self._recorded is not None

    @property
    def spare_is_equal(self) -> bool:
        """Whether nobody has touched either file since then."""
        is_untouched = self._recorded == _portable(self.base)
        return self.spare_is_intact and is_untouched and not log_of(self._published).exists()

    def forget_spare(self) -> None:
        """Withdraw the record, so that nothing is taken from the spare without a comparison."""
        self._recorded = None
        self._record.unlink(missing_ok=True)
        sync_folder(self.path.parent)  # the record must be gone before it becomes untrue

    def begin(self, *, with_log: bool) -> None:
        """Make the draft equal to the published file, if there is one, and use up the spare."""
        self.discard()
        is_equal = self.spare_is_equal
        self.forget_spare()
        # Only Linux can tell whether a file is open. Elsewhere the spare has never been published.
        if self.spare.exists() and (sys.platform != "linux" or _becomes_private(self.spare)):
            self.spare.replace(self.path)
        elif is_equal:
            shutil.copyfile(self.spare, self.path)
        self.spare.unlink(missing_ok=True)
        if self.base and not is_equal:
            snapshot(self._published, self.path, with_log=with_log)

    def publish(self) -> list[int] | None:
        """Put the draft in place, keep the replaced file as the spare, and return the new stamp."""
        _sync(self.path)
        self.forget_spare()
        self.spare.unlink(missing_ok=True)
        if self.base:
            _copy_access(self._published, self.path)
            with suppress(OSError):  # some file systems have no hard links
                os.link(self._published, self.spare)
        published = stamp(self.path)
        self.path.replace(self._published)
        sync_folder(self.path.parent)
        return published

    def renew_spare(
        self, published: list[int] | None, written: Iterable[tuple[int, int]] | None = None
    ) -> None:
        """Make the spare equal to the published file, unless that no longer has this stamp.

        `written` has the offset and length of each write by which the two differ, if that is
        known. A failure here, such as a full disk, only costs the spare.
        """
        try:
            if not _becomes_private(self.spare):
                self.spare.unlink(missing_ok=True)
            _copy_blocks(self._published, self.spare, self._blocks(written))
            _copy_access(self._published, self.spare)
            _sync(self.spare)
            if stamp(self._published) == published:
                record = {"published": _portable(published), "spare": _portable(stamp(self.spare))}
                self._record.write_text(json.dumps(record))
        except OSError:
            self.spare.unlink(missing_ok=True)

    def turn_back_into_spare(self) -> None:
        """Save an abandoned draft, which is cheaper to compare than to copy anew."""
        if self.base and self.path.exists() and not self.spare.exists():
            self.path.replace(self.spare)
            self.renew_spare(self.base)

    def discard(self) -> None:
        for file in (self.path, log_of(self.path)):
            file.unlink(missing_ok=True)

    def _blocks(self, written: Iterable[tuple[int, int]] | None) -> set[int] | None:
        if written is None or stamp(self.spare) != self.base:
            return None
        blocks = {
            block
            for offset, length in written
            for block in range(_block_at(offset), _block_at(offset + length - 1) + 1)
        }
        # Every write changes a header, so a list that leaves the headers out is not complete.
        return blocks if _block_at(0) in blocks else None


def snapshot(source: Path, target: Path, *, with_log: bool) -> None:
    """Copy one whole version of a file that a SQL client may be writing to.

    A checkpoint writes only to free blocks and ends with a new header. A copy during which the
    headers stayed the same is therefore whole, and so is the log that was copied with it.

    Raises
    ------
    WarehouseError
        If the client never pauses for as long as a comparison of the two files takes.
    """
    deadline = time.monotonic() + _SNAPSHOT_PATIENCE_SECONDS
    while True:
        headers = _headers(source)
        _copy_blocks(source, target, None)
        log_of(target).unlink(missing_ok=True)
        if with_log:
            with suppress(FileNotFoundError):
                shutil.copyfile(log_of(source), log_of(target))
        if _headers(source) == _headers(target) == headers:
            return
        if time.monotonic() > deadline:
            raise WarehouseError(f"A SQL client keeps rewriting {source}. Stop it and try again.")


def has_writer(path: Path) -> bool:
    """Whether some process, this one included, has the file open for writing."""
    if sys.platform == "win32":
        return False
    import fcntl

    with suppress(FileNotFoundError), path.open("rb") as file:
        try:
            _try_lease(file.fileno(), fcntl.F_RDLCK)
        except BlockingIOError:
            return True
        except OSError:  # only the file's owner may take a lease, which leaves DuckDB's own lock
            pass
        try:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            return True
    return False


def sync_folder(folder: Path) -> None:
    """Make a rename in `folder` survive a power cut, where the system can sync a folder."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _portable(full: list[int] | None) -> list[int] | None:
    """A stamp without its inode, so that the record still holds for a copy of the folder."""
    return full and full[1:]


def _sync(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _copy_access(source: Path, target: Path) -> None:
    """Group and owner go separately, since most users may set only the first."""
    if sys.platform != "win32":
        stat = source.stat()
        for owner, group in ((-1, stat.st_gid), (stat.st_uid, -1)):
            with suppress(OSError):
                os.chown(target, owner, group)
    shutil.copymode(source, target)


def _becomes_private(spare: Path) -> bool:
    """Whether the kernel vouches that no process, this one included, has the file open.

    That is the condition for a write lease. DuckDB's lock would not do: `cp` takes none, and a
    process loses its locks when it closes any descriptor of the file. A query that is just ending
    gets a fraction of the time of a copy to close the file.
    """
    if sys.platform != "linux" or not spare.exists():
        return False
    import fcntl

    stat = spare.lstat()
    if stat.st_nlink > 1 or spare.is_symlink():  # it is also somebody's backup
        return False
    deadline = time.monotonic() + stat.st_size * _PATIENCE_SECONDS_A_BYTE
    while True:
        with suppress(OSError), spare.open("rb+") as file:
            _try_lease(file.fileno(), fcntl.F_WRLCK)
            return True
        if time.monotonic() > deadline:
            return False
        time.sleep(0.02)


def _try_lease(descriptor: int, kind: int) -> None:
    """Take a Linux file lease and give it back. BlockingIOError means that the file is in use."""
    if sys.platform == "linux":
        import fcntl

        # Opening a leased file signals the holder, by default with a SIGIO that would kill it.
        fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, kind)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_UNLCK)


def _copy_blocks(source: Path, target: Path, stale: set[int] | None) -> None:
    """Make `target` equal to `source`, given the blocks that may differ; None means any.

    The others' checksums are compared too, in case DuckDB ever leaves a write out of its log.
    They would not do alone: being an XOR of words, they miss the same change made twice.
    """
    if not target.exists():
        shutil.copyfile(source, target)
        return
    with source.open("rb", buffering=0) as new, target.open("rb+") as old:
        size = os.fstat(new.fileno()).st_size
        old.truncate(size)

        def differs(offset: int, length: int) -> bool:
            return os.pread(new.fileno(), length, offset) != os.pread(old.fileno(), length, offset)

        for block in range(_block_at(0), _block_at(size - 1) + 1):
            offset = max(_HEADERS + block * _BLOCK, 0)
            length = _BLOCK if offset else _HEADERS
            if differs(offset, length if stale is None or block in stale else _CHECKSUM):
                old.seek(offset)
                old.write(os.pread(new.fileno(), length, offset))


def _headers(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEADERS)


def _block_at(offset: int) -> int:
    """The headers count as block −1."""
    return (offset - _HEADERS) // _BLOCK
