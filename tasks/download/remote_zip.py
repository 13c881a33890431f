"""Unpacking zips: a whole reply, or single files of a remote one by range requests."""

import io
import re
import zipfile
from collections.abc import Mapping
from functools import partial
from pathlib import PurePosixPath
from typing import Any

from tasks.download.client import MAX_REPLY_BYTES, Client
from tasks.download.errors import CutOff, NotPublished, Refused
from tasks.download.replies import Reply, error_page
from tasks.ingest.files import ARCHIVE_FAULTS

_READ_AHEAD_BYTES = 65_536


class RemoteZip:
    def __init__(self, client: Client, path: str, query: Mapping[str, str]) -> None:
        file = io.BufferedReader(_RemoteFile(client, path, query), _READ_AHEAD_BYTES)
        try:
            self._archive = zipfile.ZipFile(file)
        except ARCHIVE_FAULTS:
            raise CutOff("the year's zip is cut off or damaged") from None
        members = self._archive.infolist()
        self._members = {PurePosixPath(info.filename).name.casefold(): info for info in members}

    def read(self, name: str) -> bytes:
        """The member of this name, in whichever folder it lies."""
        if (member := self._members.get(name.casefold())) is None:
            raise NotPublished(f"the year's zip holds no {name}")
        return _read_member(self._archive, member)


def unzipped(content: bytes) -> list[bytes]:
    """The files of a zip that came whole, in the order of their names."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = sorted(archive.infolist(), key=lambda member: member.filename)
            return [_read_member(archive, member) for member in members if not member.is_dir()]
    except ARCHIVE_FAULTS:
        raise CutOff("the reply was cut off: its zip does not open") from None


def _read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    if member.file_size > MAX_REPLY_BYTES:
        raise Refused(f"a zip unpacks to more than the limit of {MAX_REPLY_BYTES // 10**6} MB")
    try:
        with archive.open(member) as file:
            return file.read(member.file_size + 1)
    except ARCHIVE_FAULTS:
        raise CutOff("a file in the zip is cut off or damaged") from None


class _RemoteFile(io.RawIOBase):
    def __init__(self, client: Client, path: str, query: Mapping[str, str]) -> None:
        self._get = partial(client.get, path, query)
        self._position = 0
        self._size, self._whole = self._get(_opening, _range(0, 2))

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = max(offset + (0, self._position, self._size)[whence], 0)
        return self._position

    def readinto(self, buffer: Any) -> int:
        start, end = self._position, min(self._position + len(buffer), self._size)
        if start >= end:
            return 0
        read = partial(self._part, start, end)
        part = self._whole[start:end] if self._whole else self._get(read, _range(start, end))
        buffer[: len(part)] = part
        self._position = end
        return len(part)

    def _part(self, start: int, end: int, reply: Reply) -> bytes:
        if reply.status != 206:
            raise error_page(reply.content)
        if reply.headers.get("content-range") != f"bytes {start}-{end - 1}/{self._size}":
            raise Refused("the year's zip was replaced while it was being read. Fetch again")
        if len(reply.content) != end - start:
            raise CutOff("the reply was cut off before the end of the range")
        return reply.content


def _opening(reply: Reply) -> tuple[int, bytes | None]:
    """The file's size, and all of it if the server takes no notice of ranges."""
    if not reply.content.startswith(b"PK"):
        raise error_page(reply.content)
    if size := re.search(r"/([0-9]+)$", reply.headers.get("content-range", "")):
        return int(size[1]), None
    return len(reply.content), reply.content


def _range(start: int, end: int) -> dict[str, str]:
    return {"Range": f"bytes={start}-{end - 1}", "Accept-Encoding": "identity"}
