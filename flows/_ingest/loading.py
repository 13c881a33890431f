"""Files into the warehouse, in one write and without Prefect."""

import datetime as dt
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from flows._ingest.file_loader import FileLoader
from flows._ingest.summary import FileResult, IngestSummary
from flows._runtime.progress import progress
from schemas.inputs import ReadOptions
from schemas.settings import Settings
from tasks.sources.files import find_files
from tasks.sources.options import check_options
from warehouse.connection import transaction, writing
from warehouse.publication import date_rows, rules_are_stored
from warehouse.source_files import disagreements


class _NothingChanged(Exception):
    """Leaves a `writing` block without replacing the warehouse."""


def ingest_paths(
    settings: Settings,
    paths: Iterable[str | Path],
    options: ReadOptions | None = None,
    *,
    received_at: dt.datetime | Mapping[Path, dt.datetime] | None = None,
    replace: bool = False,
) -> IngestSummary:
    """Load files, folders and archives. A bad file is reported in the summary and costs no other.

    `received_at` is when the files, or each of `paths`, really arrived; by default now. With
    `replace`, whatever was loaded before from the same path or the same content is forgotten.
    """
    options = options or ReadOptions()
    check_options(options)
    receipts = _receipts(paths, received_at)
    # Looking into a pipe would use it up.
    on_disk = [path for path in receipts if not path.is_fifo()]
    total = len(receipts) - len(on_disk) + sum(1 for _ in find_files(on_disk))
    results: list[FileResult] = []
    with (
        suppress(_NothingChanged),
        writing(settings.warehouse) as connection,
        transaction(connection),
        progress("Loading files", total) as tracker,
    ):
        loader = FileLoader(connection, options, replace=replace)
        for path, receipt in receipts.items():
            for found in find_files([path]):
                results += loader.load(found, receipt)
                tracker.advance()
        loader.finish()
        summary = IngestSummary(tuple(results), tuple(disagreements(connection, loader.touched)))
        if not loader.touched and rules_are_stored(connection, settings.publication):
            raise _NothingChanged
        date_rows(connection, settings.publication)
    return summary


def _receipts(
    paths: Iterable[str | Path], received_at: dt.datetime | Mapping[Path, dt.datetime] | None
) -> dict[Path, dt.datetime]:
    now = dt.datetime.now(dt.UTC)
    if isinstance(received_at, Mapping):
        return {path.absolute(): received_at.get(path, now) for path in map(Path, paths)}
    return {path.absolute(): received_at or now for path in map(Path, paths)}
