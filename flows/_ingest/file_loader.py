"""Loading one file at a time: all of it, or nothing."""

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from importlib.metadata import version

import duckdb

from flows._ingest.rereading import Request, flags, requests_for
from flows._ingest.summary import FileResult, FileStatus
from schemas.errors import InputError, reason
from schemas.inputs import Batch, Kind, Note, ReadOptions, SourceFile
from schemas.settings import Settings
from tasks.ingest.files import FoundFile, NotData
from tasks.ingest.layouts.own.turbines import OneTurbine
from tasks.ingest.reading import Reading, read_file
from tasks.ingest.tables.table import ReadContext
from tasks.ingest.turbine_files import read_turbine_files
from warehouse.inputs.node_aliases import with_aliases
from warehouse.inputs.source_files import (
    StoredFile,
    confirm_reading,
    first_rejection,
    note_sighting,
    record_file,
    share_a_series,
    stored_files,
)
from warehouse.inputs.writer import InputWriter, Written
from warehouse.storage.connection import Connection

_Read = Callable[[ReadOptions], Reading]
_WAREHOUSE_FAULTS = (duckdb.Error, MemoryError)


@dataclass(frozen=True)
class Arrival:
    received_at: dt.datetime
    current_at: dt.datetime | None
    """None for a file that may have lain on disk for any length of time."""


class FileLoader:
    """Loads files into an open warehouse. `touched` lists those whose record has changed."""

    def __init__(
        self, connection: Connection, settings: Settings, options: ReadOptions, *, replace: bool
    ) -> None:
        self._connection = connection
        markets, farms = settings.markets, settings.farms
        self._context = ReadContext(
            markets,
            {farm.node: farm.market for farm in farms}
            | {b.node: b.market for b in settings.batteries},
            farms={farm.name: markets[farm.market] for farm in farms},
        )
        self._writer = InputWriter(connection)
        self._options = _with_nodes(options, options.nodes)
        self._replace = replace
        self._version = version("offerflow")
        self._turbine_of_series: dict[str, str] = {}
        self.touched: list[int] = []

    def load_all(self, files: Iterator[tuple[FoundFile, Arrival]]) -> list[FileResult]:
        """One result for each reading. With --sum, files of one turbine each are read as one."""
        results, turbines = [], []
        for found, arrival in files:
            try:
                results += self._load(found.name, partial(self._read, found), arrival)
            except OneTurbine as error:
                turbines.append((found, arrival, str(error)))
        any_failed = any(result.status is FileStatus.FAILED for result in results)
        if len(turbines) > 1 and not any_failed:
            read = partial(read_turbine_files, [found for found, _, _ in turbines], self._context)
            return results + self._load(turbines[0][0].name, read, turbines[0][1])
        for found, _, message in turbines:
            if len(turbines) > 1:
                message = (
                    f"{found.name} was not added up, since a file that failed may be a turbine's."
                )
            results.append(FileResult(found.name, FileStatus.FAILED, message=message))
        return results

    def finish(self) -> None:
        self._writer.finish()

    def _read(self, found: FoundFile, options: ReadOptions) -> Reading:
        aliases = with_aliases(self._connection, options.nodes) if options.nodes else ()
        return read_file(found, options, replace(self._context, aliases=aliases))

    def _load(self, name: str, read: _Read, arrival: Arrival) -> list[FileResult]:
        held: list[StoredFile] = []
        try:
            reading = read(self._options)
            held = (
                []
                if self._replace
                else stored_files(self._connection, sha256=reading.source.sha256)
            )
            requests = requests_for(
                reading.source.name, self._options, held, partial(_can_read, read)
            )
            return [self._answer(request, read, reading, arrival) for request in requests]
        except (OneTurbine, *_WAREHOUSE_FAULTS):
            raise
        except InputError as error:
            status = FileStatus.SKIPPED if isinstance(error, NotData) else FileStatus.FAILED
            message = str(error) + " What was loaded from it before stays." * bool(held)
            return [FileResult(name, status, message=message)]
        except Exception as error:  # a reader's own fault must not cost the other files either
            message = f"{name} could not be read ({reason(error)}). Please report this."
            return [FileResult(name, FileStatus.FAILED, message=message)]

    def _answer(
        self, request: Request, read: _Read, reading: Reading, arrival: Arrival
    ) -> FileResult:
        earlier, options = request.corrects, request.options
        if earlier and earlier.options == options and earlier.read_by == self._version:
            return self._unchanged(earlier, reading.source, arrival)
        try:
            return self._store(
                reading if options == self._options else read(options), request, arrival
            )
        except InputError:
            # A file without nodes of its own takes exactly one, so there they cannot add up.
            nodes = self._options.nodes or (earlier.options.nodes if earlier else ())
            if nodes == options.nodes:
                raise
        options = _with_nodes(options, nodes)
        return self._answer(Request(options, earlier), read, read(options), arrival)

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
        earlier = request.corrects
        if (
            earlier
            and earlier.options == request.options
            and confirm_reading(self._connection, earlier.file_id, written.file_id, self._version)
        ):
            self._writer.remove(written.file_id)
            self.touched.append(earlier.file_id)
            return self._unchanged(earlier, source, arrival)
        outdated = self._outdated(reading, written, request)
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
            file_id=written.file_id,
            facts=reading.facts,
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
            if written.disputed > written.rows:
                raise InputError(
                    f"{reading.source.name}: most rows contradict another for the same interval, "
                    "so none was loaded. Pick one kind of row with --where."
                )
            self._refuse_another_turbine(reading, written)
        except _WAREHOUSE_FAULTS:
            raise
        except Exception:
            self._writer.remove(written.file_id)
            raise
        return written, notes

    def _refuse_another_turbine(self, reading: Reading, written: Written) -> None:
        """Refuse a second turbine's file for one series, whose values would pass for the farm's."""
        turbine = reading.facts.get("turbine")
        for series in written.series if turbine else ():
            if (other := self._turbine_of_series.setdefault(series, str(turbine))) != turbine:
                raise InputError(
                    f"{reading.source.name} is of turbine {turbine}, but {series!r} was just given "
                    f"{other} alone. Add them up with --sum, or give each a --series of its own."
                )

    def _outdated(self, reading: Reading, written: Written, request: Request) -> list[StoredFile]:
        """The earlier readings whose place this one takes."""
        source = reading.source
        if self._replace:
            held = stored_files(self._connection, sha256=source.sha256, name=source.name)
            return [file for file in held if file.file_id not in self.touched]
        return [
            file
            for digest in {source.sha256, *reading.joins}
            for file in stored_files(self._connection, sha256=digest)
            if file == request.corrects
            or share_a_series(self._connection, file.file_id, written.file_id)
        ]


def _can_read(read: _Read, options: ReadOptions) -> bool:
    try:
        return any(isinstance(part, Batch) for part in read(options).parts)
    except InputError:
        return False


def _with_nodes(options: ReadOptions, nodes: tuple[str, ...]) -> ReadOptions:
    return replace(options, nodes=tuple(sorted(set(nodes))))


def _doubts(batch: Batch, received_at: dt.datetime) -> Iterator[str]:
    rows = batch.rows
    if batch.kind in (Kind.WEATHER, Kind.OUTAGE):
        return
    if rows["minutes"].max() > 60:
        yield "Its intervals are longer than an hour; each value is taken to hold throughout."
    is_ahead = batch.rule.endswith("_day_ahead") or batch.rule.startswith("rte_forecast")
    is_measured = batch.kind != Kind.FORECAST and not is_ahead
    if is_measured and rows["interval_start"].max() > received_at:
        yield "It has measurements that lie in the future; check its dates and --timezone."
