"""Rows of a table, and their cells read as names, numbers or stamps."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from schemas.scenarios import Floats
from tasks.ingest.tables.date_order import AmbiguousDate
from tasks.ingest.tables.header import key_of, wildcards
from tasks.ingest.tables.numbers import MISSING, AmbiguousNumber, whole_number_or_text
from tasks.ingest.tables.stamps import (
    Stamps,
    Times,
    calendar_days,
    parse_clock_times,
    parse_stamps,
)
from tasks.ingest.tables.table import Refusal, Table

Mask: TypeAlias = NDArray[np.bool_]

_FIXED_DECIMALS_AFTER = 30
"""So many numbers in a row with decimals show a format, not a coincidence."""
_PADDING = " \t\n\0\xa0\u200b\u202f\u3000\ufeff"


def refusal(line: int, reason: str, cells: list[str], is_gap: bool = False) -> Refusal:
    return Refusal(line, reason, ",".join(cells).replace("\0", "")[:500], is_gap)


@dataclass(frozen=True, eq=False)
class Cells:
    """A column as its distinct texts and each row's place among them, so each is parsed once."""

    texts: pa.Array
    codes: NDArray[np.integer]

    @classmethod
    def of(cls, column: pa.Array) -> "Cells":
        encoded = column.dictionary_encode()
        return cls(pc.utf8_trim(encoded.dictionary, _PADDING), np.asarray(encoded.indices))

    def only(self, keep: Mask) -> "Cells":
        used, codes = np.unique(self.codes[keep], return_inverse=True)
        return Cells(self.texts.take(used), codes)

    def missing(self) -> Mask:
        return np.asarray(pc.is_in(pc.utf8_lower(self.texts), pa.array(MISSING)))[self.codes]


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows of one table. A cell that cannot be read is refused with its reason and left empty."""

    table: Table
    cells: dict[int, Cells]
    lines: NDArray[np.int64]
    _positions: NDArray[np.integer]
    _row: Callable[[int], list[str]]
    _unfinished_line: int | None = None

    def __len__(self) -> int:
        return len(self.lines)

    def only(self, keep: Mask) -> "Rows":
        cells = {column: cells.only(keep) for column, cells in self.cells.items()}
        return replace(self, cells=cells, lines=self.lines[keep], _positions=self._positions[keep])

    def repeated(self, rows: NDArray[np.integer]) -> "Rows":
        """A row for each value of a wide table, so that each can be refused on its own."""
        return replace(self, cells={}, lines=self.lines[rows], _positions=self._positions[rows])

    def respelled(self, column: int, pattern: str, replacement: str) -> "Rows":
        cells = self.cells[column]
        texts = pc.replace_substring_regex(cells.texts, pattern, replacement)
        return replace(self, cells=self.cells | {column: Cells(texts, cells.codes)})

    def filled_down(self, column: int) -> "Rows":
        """With each empty cell of a column as the cell above it, as merged cells are meant."""
        cells = self.cells[column]
        source = np.maximum.accumulate(np.where(cells.missing(), 0, np.arange(len(self))))
        return replace(self, cells=self.cells | {column: Cells(cells.texts, cells.codes[source])})

    @classmethod
    def joined(cls, chunks: list["Rows"]) -> "Rows":
        if len(chunks) == 1:
            return chunks[0]
        cells = {
            column: Cells.of(
                pa.concat_arrays(
                    [c.cells[column].texts.take(c.cells[column].codes) for c in chunks]
                )
            )
            for column in chunks[0].cells
        }
        lines = np.concatenate([chunk.lines for chunk in chunks])
        columns = [cells[column] for column in sorted(cells)]
        # Keeping whole rows would keep the whole file in memory.
        return replace(
            chunks[-1],
            cells=cells,
            lines=lines,
            _positions=np.arange(len(lines)),
            _row=lambda row: [column.texts[column.codes[row]].as_py() for column in columns],
        )

    def text(self, column: int, row: int) -> str:
        cells = self.cells[column]
        return cells.texts[cells.codes[row]].as_py()

    def distinct(self, column: int | None) -> list[str]:
        """The different texts in a column; none if there is no such column."""
        return [] if column is None else self.cells[column].texts.to_pylist()

    def refuse(
        self,
        which: Mask | NDArray[np.integer],
        reason: str,
        column: int | None = None,
        is_gap: bool = False,
    ) -> None:
        """Record rows as rejected. With a column, the reason follows its name and the cell."""
        for row in np.arange(len(self))[which].tolist():
            cell = (
                "" if column is None else f"{self._name(column)} {self.text(column, row)[:40]!r} "
            )
            cells = self._row(int(self._positions[row]))
            self.table.refusals.append(refusal(int(self.lines[row]), cell + reason, cells, is_gap))

    def names(
        self, column: int, required: bool = True, spelling: Callable[[str], str] | None = None
    ) -> pd.Categorical:
        """Text without padding, in one Unicode form; missing where the cell is empty."""
        cells = self.cells[column]
        texts = cells.texts
        if not pc.all(pc.ascii_is_printable(texts)).as_py():
            texts = self._tidy_names(column)
        if spelling:
            texts = pa.array([text and spelling(text) for text in texts.to_pylist()], pa.string())
        distinct = pc.if_else(pc.equal(texts, ""), None, texts).dictionary_encode()
        codes = np.asarray(distinct.indices.fill_null(-1))[cells.codes]
        if required:
            self.refuse(codes < 0, f"{self._name(column)} is empty")
        return pd.Categorical.from_codes(
            codes, pd.Index(distinct.dictionary, dtype="str"), validate=False
        )

    def identifiers(self, column: int) -> pd.Categorical:
        """Names among which a spreadsheet's 51288.0 and 5.1288E+04 are 51288."""
        return self.names(column, spelling=whole_number_or_text)

    def among(self, column: int, *words: str) -> Mask:
        """Which cells are one of `words`, whatever their case and punctuation."""
        cells = self.cells[column]
        found = [key_of(text) in words for text in cells.texts.to_pylist()]
        return np.array(found, dtype=bool)[cells.codes]

    def fitting(self, column: int, patterns: list[str]) -> Mask:
        """Which cells are one of `patterns`, whatever their case. `*` stands for any text."""
        cells, pattern = self.cells[column], wildcards(*map(whole_number_or_text, patterns))
        texts = (whole_number_or_text(" ".join(text.split())) for text in cells.texts.to_pylist())
        return np.array([bool(pattern.fullmatch(text)) for text in texts], dtype=bool)[cells.codes]

    def any_match(self, column: int, pattern: str) -> bool:
        return bool(pc.any(pc.match_substring_regex(self.cells[column].texts, pattern)).as_py())

    def numbers(self, column: int, required: bool = True, whole: bool = False) -> Floats:
        """NaN where there is no number. An empty cell is refused only if one is `required`."""
        cells = self.cells[column]
        try:
            values = self.table.number_style(column).parse(cells.texts, whole)[cells.codes]
        except AmbiguousNumber as error:
            texts = enumerate(cells.texts.to_pylist())
            place = next((place for place, text in texts if error.args[0].lstrip("-") in text), 0)
            raise self.table.ask(
                f"{self._name(column)} {error.args[0]!r} could have a decimal mark or a thousands "
                "separator. Give `ingest` --decimal point or --decimal comma, or save the file "
                "with commas between fields, decimal points and no thousands separators.",
                self._first_line(cells, place),
                decimal="point",
            ) from None
        if (unread := np.isnan(values)).any():
            missing = cells.missing()
            self.refuse(unread & ~missing, "is not a number", column)
            self.refuse(missing & required, f"{self._name(column)} has no value", is_gap=True)
        if len(self) and self.lines[-1] == self._unfinished_line and not unread[-1]:
            self._refuse_if_cut_off(column, values)
        return values

    def stamps(self, column: int) -> Stamps:
        cells = self.cells[column]
        from_sheet = self.table.grid.sheet is not None
        try:
            distinct = self.table.date_order.choose(parse_stamps(cells.texts), from_sheet)
        except AmbiguousDate as error:
            remedy = " Give --date-order dmy or --date-order mdy." * ("option" not in error.cause)
            raise self.table.ask(
                f"the date {cells.texts[error.position].as_py()!r} {error.cause}.{remedy}",
                self._first_line(cells, error.position),
                date_order="dmy",
            ) from None
        if order := self.table.date_order.assumed:
            self.table.note(f"Dates were read in the publisher's order, {order}; see --date-order.")
        self.table.facts.setdefault("times", self._name(column))
        if self.table.header.words(column) & {"utc", "gmt"}:
            self.table.facts.setdefault("clock", "UTC")
        stamps = distinct.take(cells.codes)
        self.refuse(np.isnat(stamps.wall), "is not a date and time", column)
        return stamps

    def calendar_days(self, *year_month_day: int) -> Times:
        """Midnight of the date that three columns spell."""
        parts = [self.numbers(column) for column in year_month_day]
        days = calendar_days(*parts)
        self.refuse(np.isnat(days) & ~np.isnan(sum(parts)), "year, month and day are not a date")
        return days

    def clock_times(self, column: int) -> NDArray[np.timedelta64]:
        cells = self.cells[column]
        times = parse_clock_times(cells.texts)[cells.codes]
        self.refuse(np.isnat(times), "is not a time of day", column)
        return times

    def _name(self, column: int) -> str:
        return self.table.header.names[column] or f"column {column + 1}"

    def _first_line(self, cells: Cells, place: int) -> int:
        return int(self.lines[(cells.codes == place).argmax()])

    def _tidy_names(self, column: int) -> pa.Array:
        cells, content = self.cells[column], self.table.content
        for place, name in enumerate(cells.texts.to_pylist() if content.guessed_encoding else ()):
            if not name.isascii():
                content.check_name(name, self._first_line(cells, place))
                self.table.note("The file is not UTF-8; its names were read as Windows-1252.")
        plain = pc.replace_substring_regex(cells.texts, r"\x1b\[[0-9;]*m", "")
        return pc.utf8_normalize(pc.replace_substring_regex(plain, r"[\p{Cc}\pZ]+", " "), "NFC")

    def _refuse_if_cut_off(self, column: int, values: Floats) -> None:
        """Reject an unfinished last line whose number lacks decimals that all before it have."""
        if self.table.strict or column != self.table.last_column:
            return
        recent = [self.text(column, row) for row in range(max(len(self) - 200, 0), len(self))]
        *before, last = (len(re.sub(r"^[^.,]*", "", text)) for text in recent)
        if len(before) < _FIXED_DECIMALS_AFTER or last >= min(before):
            return
        # Where their count varies, only the loss of all of them tells, and only that is large.
        if min(before) == max(before) or last <= len("."):
            values[-1] = np.nan
            reason = "seems cut off with the file; if it is whole, add a line end after it"
            self.refuse(np.array([len(self) - 1]), reason, column)
