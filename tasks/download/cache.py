"""The download cache: a feed's folder of raw files, with a receipt for every delivery.

A file appears whole or not at all, and is marked as pending until it is in the warehouse. So a
fetch that is killed loses at most the request under way.
"""

import datetime as dt
import gzip
import hashlib
import json
import os
import re
import threading
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from tasks.download.feed import Delivery, Span

_PENDING = ".pending"


@dataclass(frozen=True)
class Receipt:
    span: Span
    received_at: dt.datetime
    paths: tuple[Path, ...]


class DownloadCache:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._ledger = folder / ".receipts.jsonl"
        self._appending = threading.Lock()

    def keep(self, delivery: Delivery, received_at: dt.datetime) -> Receipt:
        for name, content in delivery.originals.items():
            _write(self._folder / "whole", name, content, received_at)
        paths = tuple(_write(self._folder, *file, received_at) for file in delivery.files.items())
        for path in paths:
            _marker(path).touch()
        times = [time.isoformat() for time in (delivery.span.start, delivery.span.end, received_at)]
        self._folder.mkdir(parents=True, exist_ok=True)
        # The line break comes first, to end any line that a crash left unfinished.
        with self._appending, self._ledger.open("a", encoding="utf-8") as ledger:
            ledger.write("\n" + json.dumps([*times, [path.name for path in paths]]))
        return Receipt(delivery.span, received_at, paths)

    def receipts(self) -> list[Receipt]:
        """The deliveries whose files are all still there, oldest first."""
        if not self._ledger.exists():
            return []
        present = {path.name: path for path in self._folder.iterdir()}
        receipts = []
        for line in self._ledger.read_bytes().splitlines():
            try:
                *times, names = json.loads(line)
                start, end, received_at = map(dt.datetime.fromisoformat, times)
                paths = tuple(present[name] for name in names)
            except (ValueError, TypeError, KeyError):
                continue
            receipts.append(Receipt(Span(start, end), received_at, paths))
        return receipts

    def arrivals(self, paths: Iterable[Path]) -> dict[Path, dt.datetime]:
        """When each file first came: by its receipt, since copying the folder changes its time."""
        first = {path: r.received_at for r in reversed(self.receipts()) for path in r.paths}
        return {
            path: first.get(path) or dt.datetime.fromtimestamp(path.stat().st_mtime, dt.UTC)
            for path in paths
        }

    def pending(self) -> list[Path]:
        markers = sorted(self._folder.glob(f".*{_PENDING}"))
        paths = [marker.with_name(marker.stem[1:]) for marker in markers]
        return [path for path in paths if path.exists()]

    def mark_loaded(self, paths: Iterable[Path]) -> None:
        for path in paths:
            _marker(path).unlink(missing_ok=True)


def _write(folder: Path, name: str, content: bytes, received_at: dt.datetime) -> Path:
    """Each version gets a file of its own, whose time is when that version first came."""
    stem, _, extension = name.rpartition(".")
    packed = extension == "zip"
    digest = hashlib.sha256(content).hexdigest()[:12]
    path = folder / f"{safe_name(stem)}.{digest}.{extension}{'' if packed else '.gz'}"
    stored = content if packed else gzip.compress(content, compresslevel=3, mtime=0)
    folder.mkdir(parents=True, exist_ok=True)
    if path.exists() and path.read_bytes() == stored:
        return path
    draft = folder / f".{os.urandom(8).hex()}.part"
    try:
        with draft.open("wb") as file:
            file.write(stored)
            file.flush()
            os.fsync(file.fileno())
        os.utime(draft, (received_at.timestamp(),) * 2)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    return path


def safe_name(text: str) -> str:
    """A file name that any system accepts, and that differs for different texts."""
    plain = re.sub(r"[^A-Za-z0-9_-]+", "_", text)[:80]
    return plain if plain == text else f"{plain}-{hashlib.sha256(text.encode()).hexdigest()[:8]}"


def _marker(path: Path) -> Path:
    return path.with_name(f".{path.name}{_PENDING}")
