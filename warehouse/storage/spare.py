"""Two alternating copies of the warehouse, so that a write costs what it changes.

A writer changes a draft and renames it over the published file. The replaced file is kept as the
spare, with a record of the blocks that the write touched. The next writer copies only those blocks
to make the spare its draft. A spare without a matching record is compared in full, and one that
anybody still has open is left to them. The published file is complete without either.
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

# A DuckDB file is three headers, then blocks that each begin with their checksum.
_HEADERS = 3 * 4096
_BLOCK = 256 * 1024
_CHECKSUM = 8
_PATIENCE_SECONDS_A_BYTE = 0.25e-9


def beside(path: Path, suffix: str) -> Path:
    return path.with_name(path.name + suffix)


def disk_use(path: Path) -> int:
    """Bytes taken by the warehouse and its spare."""
    total = 0
    for file in (path, beside(path, ".spare")):
        with suppress(FileNotFoundError):
            total += file.stat().st_size
    return total


def drop_spare(path: Path) -> None:
    for suffix in (".spare.json", ".spare"):
        beside(path, suffix).unlink(missing_ok=True)


class Draft:
    """The next version of the file at `published`. Only the holder of the write lock has one."""

    def __init__(self, published: Path) -> None:
        self.path = beside(published, ".draft")
        self._published = published
        self._spare, self._record = beside(published, ".spare"), beside(published, ".spare.json")
        self._base = _stamp(published)

    def has_unexplained_spare(self) -> bool:
        """Whether there is a spare, but the two files are not as the last write left them."""
        return self._spare.exists() and self._stale_blocks() is None

    def catch_up(self) -> None:
        """Make the draft equal to the published file, if there is one."""
        self.discard()
        stale = self._stale_blocks()
        if self._base and _becomes_private(self._spare):
            self._spare.replace(self.path)
            drop_spare(self._published)
            sync_folder(self.path.parent)  # the record must be gone before it becomes untrue
            _copy_blocks(self._published, self.path, stale)
        else:
            drop_spare(self._published)
            if self._base:
                shutil.copyfile(self._published, self.path)

    def publish(self, written: Iterable[tuple[int, int]] | None) -> None:
        """Put the draft in place. `written` has each write's offset and length, if it is known."""
        with self.path.open("rb+") as file:
            os.fsync(file.fileno())
        if self._base:
            _copy_access(self._published, self.path)
            if _is_private(self.path):  # or else this system could never tell that the spare is
                with suppress(OSError):
                    os.link(self._published, self._spare)
        self.path.replace(self._published)
        sync_folder(self._published.parent)
        if written is None or not self._spare.exists():
            return
        blocks = {
            block
            for offset, length in written
            for block in range(_block_at(offset), _block_at(offset + length - 1) + 1)
        }
        record = {"files": [_stamp(self._published), self._base], "blocks": sorted(blocks)}
        with suppress(OSError):  # the write has succeeded, whatever becomes of this
            # Any change writes a header, so a list that leaves a new one out is not complete.
            if _block_at(0) in blocks or _headers(self._published) == _headers(self._spare):
                self._record.write_text(json.dumps(record))

    def keep_as_spare(self) -> None:
        """Save an abandoned draft, which is cheaper to compare than to copy anew."""
        with suppress(OSError):
            if self._base and _is_private(self.path):
                os.truncate(self.path, self._published.stat().st_size)
                self.path.replace(self._spare)

    def discard(self) -> None:
        for file in (self.path, beside(self.path, ".wal")):
            file.unlink(missing_ok=True)

    def _stale_blocks(self) -> set[int] | None:
        """The blocks that the last write touched; None if either file has changed since."""
        with suppress(OSError, ValueError, LookupError, TypeError):
            record = json.loads(self._record.read_text())
            if record["files"] == [self._base, _stamp(self._spare)]:
                return set(record["blocks"])
        return None


def sync_folder(folder: Path) -> None:
    """Make a rename in `folder` survive a power cut, where the system can sync a folder."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _copy_access(source: Path, target: Path) -> None:
    """Group and owner go separately, since most users may set only the first."""
    if sys.platform != "win32":
        stat = source.stat()
        for owner, group in ((-1, stat.st_gid), (stat.st_uid, -1)):
            with suppress(OSError):
                os.chown(target, owner, group)
    shutil.copymode(source, target)


def _stamp(path: Path) -> list[int] | None:
    try:
        stat = path.stat()
    except FileNotFoundError:
        return None
    return [stat.st_ino, stat.st_size, stat.st_mtime_ns]


def _becomes_private(spare: Path) -> bool:
    """A query that is just ending may close the spare in a fraction of the time of a copy."""
    try:
        stat = spare.lstat()
    except FileNotFoundError:
        return False
    if stat.st_nlink > 1 or spare.is_symlink():  # it is also somebody's backup
        return False
    deadline = time.monotonic() + stat.st_size * _PATIENCE_SECONDS_A_BYTE
    while not _is_private(spare):
        if time.monotonic() > deadline:
            return False
        time.sleep(0.02)
    return True


def _is_private(path: Path) -> bool:
    """Whether the kernel vouches that no process, this one included, has the file open.

    That is the condition for a write lease. DuckDB's lock would not do: `cp` takes none, and a
    process loses its locks when it closes any descriptor of the file.
    """
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        with path.open("rb+") as file:
            # Opening a leased file signals the holder, by default with a SIGIO that would kill it.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_WRLCK)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    except OSError:
        return False
    return True


def _copy_blocks(source: Path, target: Path, stale: set[int] | None) -> None:
    """Make `target` equal to `source`, given the blocks that may differ; None means any.

    The others' checksums are compared too, in case DuckDB ever leaves a write out of its log.
    They would not do alone: being an XOR of words, they miss the same change made twice.
    """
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
