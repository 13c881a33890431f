"""What an ingest did with each file, and how to tell the user."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from pathlib import PurePath

from flows._runtime.text_table import text_table
from schemas.wording import counted, first_few
from warehouse.inputs.source_files import Disagreement

_MOST_FILES_LISTED = 15
_MOST_REMARKS = 8


class FileStatus(StrEnum):
    LOADED = "loaded"
    RELOADED = "reloaded"
    """Read again with other options; its earlier rows are gone."""
    UNCHANGED = "unchanged"
    SKIPPED = "skipped"
    """Empty, or not market data."""
    FAILED = "failed"


@dataclass(frozen=True)
class FileResult:
    name: str
    status: FileStatus
    layout: str = ""
    rows: int = 0
    rejected: int = 0
    message: str = ""
    """Why the file was skipped or failed; it names the file."""
    notes: tuple[str, ...] = ()
    series: tuple[str, ...] = ()
    first: dt.datetime | None = None
    last: dt.datetime | None = None
    file_id: int | None = None
    """The row of `source_files`, if this ingest stored it."""
    facts: Mapping[str, str] = field(default_factory=dict)
    """How it was read: its `values`, `times`, `clock` and `unit`, where the reader says."""


@dataclass(frozen=True)
class IngestSummary:
    files: tuple[FileResult, ...]
    disagreements: tuple[Disagreement, ...] = ()

    @property
    def failed(self) -> tuple[FileResult, ...]:
        return self._having(FileStatus.FAILED)

    @property
    def rows(self) -> int:
        """Values that this ingest stored."""
        return sum(file.rows for file in self._stored)

    @property
    def rejected(self) -> int:
        """Rows that this ingest refused."""
        return sum(file.rejected for file in self._stored)

    @property
    def exit_code(self) -> int:
        """0 if every data file is in, 1 if only some are, 2 if none is."""
        if not self._held:
            return 2
        return 1 if self.failed else 0

    def text(self) -> str:
        """The whole account, except for the `problem`."""
        remarks = [*self._skips(), *self._notes(), *self._disagreements(), *self._rejections()]
        return "\n\n".join(filter(None, (self._table(), "\n".join(remarks), self.totals())))

    def problem(self) -> str:
        """Why `exit_code` is not 0."""
        if not self.failed:
            return "Found nothing to load. Name files of prices, wind, forecasts or demand."
        messages = first_few([file.message for file in self.failed], "files", _MOST_REMARKS)
        heading = [f"{len(self.failed):,} files were not loaded."] if len(messages) > 1 else []
        return "\n".join(heading + messages)

    def totals(self) -> str:
        counts = Counter(file.status for file in self.files)
        parts = ", ".join(f"{counts[status]:,} {status}" for status in FileStatus if counts[status])
        if not parts:
            return "No files found."
        stored = f"{counted(self.rows, 'value')} stored, {counted(self.rejected, 'row')} rejected"
        return f"{counted(len(self.files), 'file')}: {parts}. {stored}."

    @property
    def _stored(self) -> tuple[FileResult, ...]:
        return self._having(FileStatus.LOADED, FileStatus.RELOADED)

    @property
    def _held(self) -> tuple[FileResult, ...]:
        return self._having(FileStatus.LOADED, FileStatus.RELOADED, FileStatus.UNCHANGED)

    def _having(self, *statuses: FileStatus) -> tuple[FileResult, ...]:
        return tuple(file for file in self.files if file.status in statuses)

    def _table(self) -> str:
        groups = [[file] for file in self._held]
        if len(groups) > _MOST_FILES_LISTED:
            by_layout = defaultdict(list)
            for file in self._held:
                by_layout[file.layout, file.status].append(file)
            groups = [by_layout[key] for key in sorted(by_layout)]
        header = ("file", "layout", "status", "values", "rejected", "from (UTC)", "to", "holds")
        return text_table(header, map(self._line, groups), right={3, 4}) if groups else ""

    def _skips(self) -> list[str]:
        skipped = self._having(FileStatus.SKIPPED)
        return first_few(
            [f"Skipped {file.message}" for file in skipped], "skipped files", _MOST_REMARKS
        )

    def _notes(self) -> list[str]:
        files = defaultdict(list)
        for file in self._held:
            for note in file.notes:
                files[note.removeprefix(f"{file.name}: ")].append(file.name)
        lines = [f"{self._which(names)}: {note}" for note, names in files.items()]
        return first_few(lines, "notes", most=3 * _MOST_REMARKS)

    def _disagreements(self) -> list[str]:
        lines = [
            f"{counted(item.values, 'value')} of {self._short(item.overruled)} "
            f"{'differs' if item.values == 1 else 'differ'} in "
            + ("its other version" if item.used == item.overruled else self._short(item.used))
            + ", which is used."
            for item in self.disagreements
        ]
        total = sum(item.values for item in self.disagreements)
        others = f"pairs of files; {total:,} values differ in all"
        remedy = ["To prefer a file that was overruled, ingest it with --replace."] if lines else []
        return first_few(lines, others, _MOST_REMARKS) + remedy

    def _rejections(self) -> list[str]:
        if not any(file.rejected for file in self._held):
            return []
        return ['See why rows were rejected with: offerflow sql "select * from rejected_rows"']

    def _line(self, files: list[FileResult]) -> tuple[str, ...]:
        series = sorted({name for file in files for name in file.series})
        moments = [moment for file in files for moment in (file.first, file.last) if moment]
        span = [f"{pick(moments):%Y-%m-%d %H:%M}" if moments else "" for pick in (min, max)]
        return (
            self._short(files[0].name) if len(files) == 1 else counted(len(files), "file"),
            files[0].layout,
            files[0].status,
            f"{sum(file.rows for file in files):,}",
            f"{sum(file.rejected for file in files):,}",
            *span,
            ", ".join(series) if len(series) <= 3 else f"{series[0]} and {len(series) - 1:,} more",
        )

    def _which(self, names: list[str]) -> str:
        return self._short(names[0]) + (f" and {len(names) - 1:,} more" if names[1:] else "")

    def _short(self, name: str) -> str:
        """The file's own name, with its folder if another file has the same."""
        path = PurePath(name)
        return str(PurePath(*path.parts[-2:])) if self._namesakes[path.name] > 1 else path.name

    @cached_property
    def _namesakes(self) -> Counter[str]:
        disputed = (name for item in self.disagreements for name in (item.used, item.overruled))
        names = {*(file.name for file in self.files), *disputed}
        return Counter(PurePath(name).name for name in names)
