"""Finds the files behind the user's paths: in folders, zips and gzips, however nested."""

import datetime as dt
import gzip
import io
import os
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, NoReturn, cast

from schemas import limits
from schemas.errors import InputError

ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
_GZIP_MARK = b"\x1f\x8b"
# RuntimeError is how zipfile reports a password or an unknown compression method.
ARCHIVE_FAULTS = (OSError, EOFError, zipfile.BadZipFile, zlib.error, RuntimeError)


class NotData(InputError):
    """An empty file, or one that holds no market data. Loading reports it and carries on."""


class Question(InputError):
    """A refusal that a flag can answer.

    `trial` holds options that would answer it, rightly or not, so that the next question can be
    found. `seen` shows the top of the file as the reader saw it.
    """

    def __init__(self, message: str, seen: str = "", **trial: object) -> None:
        super().__init__(message)
        self.seen = seen
        self.trial: dict[str, Any] = trial


@dataclass(frozen=True)
class FoundFile:
    """A file on disk, or a member of an archive."""

    name: str
    size: int
    """Bytes as stored, so packed where the file is a member of an archive."""
    modified_at: dt.datetime
    named: bool
    """Whether the user named this very file, rather than a folder or zip that holds it."""
    opener: Callable[[], IO[bytes]]

    @property
    def base_name(self) -> str:
        return PurePosixPath(self.name.replace("\\", "/")).name

    def unsuitable(self, message: str, seen: str = "", **trial: object) -> InputError:
        """A refusal if the user named this file, and a reason to skip it if it lay in a folder."""
        text = f"{self.name}: {message}"
        return Question(text, seen, **trial) if self.named else NotData(text)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The unpacked bytes. A fault of the disk or the archive becomes an InputError."""
        try:
            with self.opener() as stream:
                yield stream
        except ARCHIVE_FAULTS as error:
            raise _unreadable(self.name, error) from error


def find_files(paths: Iterable[str | Path]) -> Iterator[FoundFile]:
    """One entry for each file or archive member, in name order. Hidden files are passed over.

    A broken archive or a closed folder is an entry that fails when opened, so the rest still loads.
    """
    roots = [Path(path) for path in paths]
    for root in roots:
        if not os.path.exists(root):  # noqa: PTH110 - Path.exists raises on an impossible name
            raise InputError(f"{_printable(root)}: no such file or folder. Check the path.")
    return (found for root in roots for found in _walk(root, set(), named=True))


def find_one_file(path: str | Path) -> FoundFile:
    """The single file at `path`, which may be packed."""
    found = [] if Path(path).is_dir() else list(find_files([path]))
    if len(found) != 1:
        raise InputError(f"{_printable(path)} is a folder or an archive of several. Name one file.")
    return found[0]


def _walk(path: Path, visited: set[Path], named: bool) -> Iterator[FoundFile]:
    name = _printable(path)
    try:
        status = path.stat()
        children = sorted(path.iterdir()) if path.is_dir() else None
        # A pipe can be read only once, and every file is opened more than once.
        piped = path.read_bytes() if named and path.is_fifo() else None
    except OSError as error:
        failure = partial(_fail, _unreadable(name, error))
        yield FoundFile(name, 0, dt.datetime.now(dt.UTC), named, failure)
        return
    modified_at = dt.datetime.fromtimestamp(status.st_mtime, dt.UTC)
    if piped is not None:
        yield from _unpack(
            FoundFile(name, len(piped), modified_at, named, lambda: io.BytesIO(piped))
        )
    elif children is None and (named or path.is_file()):
        yield from _unpack(
            FoundFile(name, status.st_size, modified_at, named, lambda: path.open("rb"))
        )
    elif children is not None and path.resolve() not in visited:
        visited.add(path.resolve())
        for child in children:
            if not _is_hidden(child.name):
                yield from _walk(child, visited, named=False)


def _unpack(found: FoundFile, depth: int = 0) -> Iterator[FoundFile]:
    try:
        inside = _inside(found)
        if inside is not None and depth == limits.MAX_ARCHIVE_DEPTH:
            raise InputError(f"{found.name}: archives are nested over {depth} deep. Unpack it.")
    except InputError as error:
        yield replace(found, opener=partial(_fail, error))
        return
    if inside is None:
        yield found
    for member in inside or ():
        yield from _unpack(member, depth + 1)


def _inside(found: FoundFile) -> list[FoundFile] | None:
    """An archive's members, or None for any other file."""
    check_size(found, found.size)
    with found.open() as stream:
        mark = stream.read(4)
        if mark.startswith(_GZIP_MARK):
            return [replace(found, opener=partial(_gunzip, found))]
        if mark not in ZIP_MARKS:
            return None
        archive = _open_zip(found, stream)
    members = archive.infolist()
    unpacked = sum(member.file_size for member in members)
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        check_size(found, unpacked, limits.MAX_UNSTREAMED_BYTES)
        return None
    check_size(found, unpacked, limits.MAX_ARCHIVE_BYTES)
    if len(members) > limits.MAX_ARCHIVE_MEMBERS:
        raise InputError(
            f"{found.name} holds {len(members):,} files; the limit is "
            f"{limits.MAX_ARCHIVE_MEMBERS:,}. Split the archive."
        )
    files = [
        # A member's own date has no zone, so it takes the archive's.
        replace(
            found,
            name=f"{found.name}/{member.filename}",
            size=member.compress_size,
            named=False,
            opener=partial(archive.open, member),
        )
        for member in sorted(members, key=lambda member: member.filename)
        if not member.is_dir() and not any(map(_is_hidden, PurePosixPath(member.filename).parts))
    ]
    if not files:
        raise NotData(f"{found.name}: the archive is empty.")
    return files


def _open_zip(found: FoundFile, stream: IO[bytes]) -> zipfile.ZipFile:
    if isinstance(stream, io.BufferedReader):
        return zipfile.ZipFile(stream.name)
    # Seeking in a packed stream unpacks it again from the start, so an inner zip goes to memory.
    stream.seek(0)
    content = stream.read(limits.MAX_UNSTREAMED_BYTES + 1)
    check_size(found, len(content), limits.MAX_UNSTREAMED_BYTES)
    return zipfile.ZipFile(io.BytesIO(content))


def check_size(found: FoundFile, unpacked: int, limit: int | None = None) -> None:
    """Refuse a file of which `unpacked` bytes are known to exist, if that is too many."""
    limit = limit or limits.MAX_FILE_BYTES
    if unpacked > limit:
        raise InputError(
            f"{found.name} is larger than the limit of {limits.size_in_words(limit)} for its "
            "kind of file. Split it, or unpack it and save it as CSV."
        )
    if unpacked > max(limits.IN_MEMORY_BYTES, limits.MAX_PACKING_RATIO * found.size):
        raise InputError(
            f"{found.name} unpacks to over {limits.MAX_PACKING_RATIO} times its size, which is "
            "the limit. If it really is market data, unpack it yourself."
        )


def _gunzip(packed: FoundFile) -> IO[bytes]:
    stream = packed.opener()
    unpacked = gzip.GzipFile(fileobj=stream, mode="rb")
    unpacked.myfileobj = cast(io.FileIO, stream)  # GzipFile closes only the file that it owns
    return cast(IO[bytes], unpacked)


def _is_hidden(name: str) -> bool:
    """Dot-files, Office's lock files and what file managers leave behind."""
    litter = name.lower() in ("__macosx", "thumbs.db", "desktop.ini")
    return litter or (name.startswith((".", "~$")) and name != "..")


def _printable(path: str | Path) -> str:
    return os.fsencode(path).decode("utf-8", "replace")


def _unreadable(name: str, error: Exception) -> InputError:
    if isinstance(error, OSError) and error.strerror:
        return InputError(
            f"{name} cannot be read: {error.strerror}. Check the file and its rights."
        )
    if "encrypted" in str(error):
        return InputError(f"{name} is protected by a password. Unpack it first.")
    return InputError(f"{name} is damaged or cut off ({error}). Download or save it again.")


def _fail(error: InputError) -> NoReturn:
    raise error
