"""Loading one file at a time: all of it, or nothing."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from importlib.metadata import version

import duckdb

from flows._ingest.rereading import Request, flags, requests_for
from flows._ingest.summary import FileResult, FileStatus
from schemas.errors import InputError, reason
from schemas.inputs import Batch, Kind, Note, ReadOptions, Rule, SourceFile
from tasks.sources.files import FoundFile, NotData
from tasks.sources.reading import Reading, read_file
from warehouse.connection import Connection
from warehouse.input_writer import InputWriter, Written
from warehouse.source_files import (
    StoredFile,
    first_rejection,
    note_sighting,
    record_file,
    share_a_series,
    stored_files,
)

_ISSUED_AHEAD = (Rule.PJM_DAY_AHEAD, Rule.SPP_DAY_AHEAD, Rule.RTE_FORECAST_J1, Rule.RTE_FORECAST_J)
_WAREHOUSE_FAULTS = (duckdb.Error, MemoryError)


@dataclass(frozen=True)
class Arrival:
    received_at: dt.datetime
    current_at: dt.datetime | None
    """None for a file that may have lain on disk for any length of time."""


class FileLoader:
    """Loads files into an open warehouse. `touched` lists those whose record has changed."""

    def __init__(
        self,
        connection: Connection,
        options: ReadOptions,
        farm_markets: Mapping[str, str],
        *,
        replace: bool,
    ) -> None:
        self._connection = connection
        self._read = partial(read_file, farm_markets=farm_markets)
        self._writer = InputWriter(connection)
        self._options = _with_nodes(options, options.nodes)
        self._replace = replace
        self._version = version("offerflow")
        self.touched: list[int] = []

    def load(self, found: FoundFile, arrival: Arrival) -> list[FileResult]:
        """One result for each reading of the file."""
        try:
            reading = self._read(found, self._options)
            held = stored_files(self._connection, sha256=reading.source.sha256)
            requests = requests_for(found.name, self._options, [] if self._replace else held)
            return [self._answer(request, found, reading, arrival) for request in requests]
        except InputError as error:
            status = FileStatus.SKIPPED if isinstance(error, NotData) else FileStatus.FAILED
            return [FileResult(found.name, status, message=str(error))]
        except _WAREHOUSE_FAULTS:
            raise
        except Exception as error:  # a reader's own fault must not cost the other files either
            message = f"{found.name} could not be read ({reason(error)}). Please report this."
            return [FileResult(found.name, FileStatus.FAILED, message=message)]

    def finish(self) -> None:
        self._writer.finish()

    def _answer(
        self, request: Request, found: FoundFile, reading: Reading, arrival: Arrival
    ) -> FileResult:
        earlier, options = request.corrects, request.options
        if earlier and earlier.options == options and earlier.read_by == self._version:
            return self._unchanged(earlier, reading.source, arrival)
        try:
            if options != self._options:
                reading = self._read(found, options)
            return self._store(reading, request, arrival)
        except InputError:
            # A file without nodes of its own takes exactly one, so there they cannot add up.
            nodes = self._options.nodes or (earlier.options.nodes if earlier else ())
            if nodes == options.nodes:
                raise
        options = _with_nodes(options, nodes)
        request = Request(options, earlier)
        return self._answer(request, found, self._read(found, options), arrival)

    def _unchanged(self, earlier: StoredFile, source: SourceFile, arrival: Arrival) -> FileResult:
        copy = replace(
            earlier, source=source, received_at=arrival.received_at, current_at=arrival.current_at
        )
        if note_sighting(self._connection, earlier.file_id, copy):
            self.touched.append(earlier.file_id)
        is_copy = earlier.source.name != source.name
        notes = (f"The same content as {earlier.source.name}.",) if is_copy else ()
        return FileResult(
            source.name,
            FileStatus.UNCHANGED,
            earlier.source.layout,
            earlier.rows,
            earlier.rejected,
            notes=notes,
        )

    def _store(self, reading: Reading, request: Request, arrival: Arrival) -> FileResult:
        source = reading.source
        written, notes = self._write(reading, arrival.received_at)
        outdated = self._outdated(source, written, request)
        file = StoredFile(
            written.file_id,
            source,
            request.options,
            self._version,
            arrival.received_at,
            written.rows,
            written.rejected,
            arrival.current_at,
        )
        record_file(self._connection, file, written.first, written.last)
        for earlier in outdated:
            self._writer.remove(earlier.file_id)
            if earlier.source.sha256 == source.sha256:
                note_sighting(self._connection, file.file_id, earlier)
            notes.append(f"This replaces its earlier reading ({flags(earlier.options)}).")
        self.touched.append(file.file_id)
        return FileResult(
            source.name,
            FileStatus.RELOADED if outdated else FileStatus.LOADED,
            source.layout,
            written.rows,
            written.rejected,
            notes=tuple(dict.fromkeys(notes)),
            series=tuple(sorted(written.series)),
            first=written.first,
            last=written.last,
        )

    def _write(self, reading: Reading, received_at: dt.datetime) -> tuple[Written, list[str]]:
        written, notes = self._writer.new_file(), []
        try:
            for part in reading.parts:
                if isinstance(part, Note):
                    notes.append(part.text)
                else:
                    self._writer.add(written, part)
                if isinstance(part, Batch):
                    notes += _doubts(part, received_at)
            self._writer.close(written)
            if written.rejected:
                example = first_rejection(self._connection, written.file_id)
                notes.append(f"{written.rejected:,} rejected, such as {example}.")
            if not written.rows:
                problem = InputError if written.rejected else NotData
                raise problem(" ".join([f"{reading.source.name}: no values to store.", *notes]))
        except _WAREHOUSE_FAULTS:
            raise
        except Exception:
            self._writer.remove(written.file_id)
            raise
        return written, notes

    def _outdated(self, source: SourceFile, written: Written, request: Request) -> list[StoredFile]:
        """The earlier readings whose place this one takes."""
        if self._replace:
            held = stored_files(self._connection, sha256=source.sha256, name=source.name)
            return [file for file in held if file.file_id not in self.touched]
        return [
            file
            for file in stored_files(self._connection, sha256=source.sha256)
            if file == request.corrects
            or share_a_series(self._connection, file.file_id, written.file_id)
        ]


def _with_nodes(options: ReadOptions, nodes: tuple[str, ...]) -> ReadOptions:
    return replace(options, nodes=tuple(sorted(set(nodes))))


def _doubts(batch: Batch, received_at: dt.datetime) -> Iterator[str]:
    rows = batch.rows
    if rows["minutes"].max() > 60:
        yield "Its intervals are longer than an hour; each value is taken to hold throughout."
    is_measured = batch.kind != Kind.FORECAST and batch.rule not in _ISSUED_AHEAD
    if is_measured and rows["interval_start"].max() > received_at:
        yield "It has measurements that lie in the future; check its dates and --timezone."
