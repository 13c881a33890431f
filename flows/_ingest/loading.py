"""Files into the warehouse, in one write and without Prefect."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from flows._ingest.file_loader import Arrival, FileLoader
from flows._ingest.summary import IngestSummary
from flows._runtime.progress import progress
from schemas.inputs import ReadOptions
from schemas.settings import Settings
from tasks.ingest.files import FoundFile, find_files
from tasks.ingest.options import check_options
from warehouse.inputs.publication import date_rows, rules_are_stored
from warehouse.inputs.source_files import disagreements
from warehouse.storage.connection import transaction, writing

_Received = dt.datetime | Mapping[Path, dt.datetime | Arrival] | None


class _NothingChanged(Exception):
    """Leaves a `writing` block without replacing the warehouse."""


def ingest_paths(
    settings: Settings,
    paths: Iterable[str | Path],
    options: ReadOptions | None = None,
    *,
    received_at: _Received = None,
    replace: bool = False,
) -> IngestSummary:
    """Load files, folders and archives. A bad file is reported in the summary and costs no other.

    `received_at` is when the files, or each of `paths`, really arrived; by default now. With
    `replace`, whatever was loaded before from the same path or the same content is forgotten,
    and the files count as newer than any that they overlap.
    """
    options = options or ReadOptions()
    check_options(options, settings.markets)
    with (
        suppress(_NothingChanged),
        writing(settings.warehouse) as connection,
        transaction(connection),
    ):
        loader = FileLoader(connection, settings, options, replace=replace)
        results = loader.load_all(arriving_files(paths, received_at, replace))
        loader.finish()
        summary = IngestSummary(tuple(results), tuple(disagreements(connection, loader.touched)))
        if not loader.touched and rules_are_stored(connection, settings):
            raise _NothingChanged
        date_rows(connection, settings)
    return summary


def arriving_files(
    paths: Iterable[str | Path],
    received_at: _Received,
    replace: bool,
) -> Iterator[tuple[FoundFile, Arrival]]:
    """Each file behind `paths`, with a progress bar."""
    arrivals = _arrivals(paths, received_at, replace)
    # Looking into a pipe would use it up.
    on_disk = [path for path in arrivals if not path.is_fifo()]
    total = len(arrivals) - len(on_disk) + sum(1 for _ in find_files(on_disk))
    with progress("Loading files", total) as tracker:
        for path, arrival in arrivals.items():
            for found in find_files([path]):
                yield found, arrival
                tracker.advance()


def _arrivals(
    paths: Iterable[str | Path],
    received_at: _Received,
    replace: bool,
) -> dict[Path, Arrival]:
    now, arrivals = dt.datetime.now(dt.UTC), {}
    for path in map(Path, paths):
        known = received_at.get(path) if isinstance(received_at, Mapping) else received_at
        if not isinstance(known, Arrival):
            known = Arrival(known or now, now if replace else known)
        arrivals[path.absolute()] = known
    return arrivals
