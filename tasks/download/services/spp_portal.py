"""One folder of SPP's portal, whose files lie loose or, after two years, in a zip for each year."""

import datetime as dt
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from tasks.download.client import Client
from tasks.download.errors import NotPublished
from tasks.download.feed import Delivery, Span
from tasks.download.remote_zip import RemoteZip
from tasks.download.replies import check_csv


@dataclass
class Folder:
    name: str
    now: dt.datetime
    _zips: dict[int, RemoteZip | None] = field(default_factory=dict)
    _opening: threading.Lock = field(default_factory=threading.Lock)

    def get(
        self, paths: Sequence[str], client: Client, heading: bytes = b"gmt"
    ) -> tuple[str, bytes]:
        """The name and content of the first of `paths` that is published."""
        errors = []
        for path in paths:
            try:
                return file_name(path), self._loose_or_zipped(client, path, heading)
            except NotPublished as error:
                errors.append(error)
        raise errors[0]

    def deliver(self, paths: Sequence[str], span: Span, client: Client) -> Iterator[Delivery]:
        yield Delivery(span, dict([self.get(paths, client)]))

    def _loose_or_zipped(self, client: Client, path: str, heading: bytes) -> bytes:
        top = path.split("/")[1]
        year = int(top) if top.isdecimal() else self.now.year
        if archive := self._zips.get(year):
            with suppress(NotPublished):
                return _checked(archive.read(file_name(path)), heading)
        try:
            return client.get(
                f"download/{self.name}", {"path": path}, lambda r: _checked(r.content, heading)
            )
        except NotPublished:
            if archive or year >= self.now.year or not (archive := self._zip(client, year)):
                raise
        return _checked(archive.read(file_name(path)), heading)

    def _zip(self, client: Client, year: int) -> RemoteZip | None:
        with self._opening:
            if year not in self._zips:
                query = {"path": f"/{year}/{year}.zip"}
                try:
                    self._zips[year] = RemoteZip(client, f"download/{self.name}", query)
                except NotPublished:
                    self._zips[year] = None
            return self._zips[year]


def file_name(path: str) -> str:
    return path.rpartition("/")[2]


def _checked(content: bytes, heading: bytes) -> bytes:
    if not content:
        raise NotPublished("the file is empty")  # SPP does post such files
    check_csv(content, heading)
    return content
