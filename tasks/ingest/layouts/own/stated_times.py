"""Rewrites a table's times as the flags describe them, or asks for the flags that would."""

import datetime as dt
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from schemas.errors import InputError
from tasks.ingest.layouts.own.day_rows import date_in_title, day_columns, unpivot
from tasks.ingest.layouts.own.time_cells import (
    CLOCK,
    ISSUE_WORDS,
    has_calendar,
    is_bare_date,
    mostly,
    stamp_columns,
    timelike_columns,
)
from tasks.ingest.layouts.own.time_columns import TimeColumns, find_time_columns
from tasks.ingest.options import flag_of
from tasks.ingest.tables.dates import read_date, with_english_months
from tasks.ingest.tables.grid import Block, Grid
from tasks.ingest.tables.header import Header
from tasks.ingest.tables.table import Table

_UNFIT = "not in the format: "
_CALENDAR_CODES = ("%Y", "%m", "%d", "%H", "%M")


def arrange_times(table: Table) -> tuple[TimeColumns, int | None]:
    """Give the table a row for each interval, and find the columns that tell its time.

    Also returns the new column of values, if hours or days were columns. Raises InputError, naming
    the flags that would help, if the times cannot be read.
    """
    named, pattern = _named_columns(table), table.options.time_format
    joined = tuple(named) if len(named) > 2 or pattern else ()
    if len(named) > 2:
        pattern = pattern or " ".join(_CALENDAR_CODES[: len(named)])
    if pattern:
        named = _respell(table, named, pattern)
    if not _has_dates(table.header, named):
        named = _add_date(table, named)
    unpivoted = unpivot(table)
    if unpivoted is not None:
        return find_time_columns(table), unpivoted
    times = find_time_columns(table, named)
    return replace(times, calendar=times.calendar or joined), None


def _has_dates(header: Header, named: list[int]) -> bool:
    """Whether the intervals are dated. An issue time or one repeated moment dates only the file."""
    dates = (
        column in named
        or is_bare_date(header, column)
        or (len({*header.sample(column)}) > 1 and not header.words(column) & ISSUE_WORDS)
        for column in stamp_columns(header)
    )
    return bool(has_calendar(header) or day_columns(header) or any(dates))


def _add_date(table: Table, named: list[int]) -> list[int]:
    """Add a column with the day that --date or the title gives. Returns the columns to read."""
    header, date = table.header, table.options.date
    if not date and stamp_columns(header):
        return named
    if not date and (date := date_in_title(header)):
        table.note(f"The date {date} was taken from the title; see --date.")
    if not date:
        raise _ask_for_times(table, named)
    # A row without digits is a remark or empty, and must not look like data.
    _set_column(table, range(len(header.names)), lambda row: date * any(map(str.isdigit, row)))
    return [len(header.names), *named]


def _named_columns(table: Table) -> list[int]:
    """The column, or the columns joined by `+`, that --time-column names."""
    if not (text := table.options.time_column):
        return []
    names = [text] if table.header.named(text) else re.split(r" *\+ *", text)
    if len(names) > 1 and not all(
        table.header.named(n) or table.header.resembling(n) for n in names
    ):
        names = [text]
    return [table.chosen(name, "--time-column") for name in names]


def _respell(table: Table, named: list[int], pattern: str) -> list[int]:
    """Rewrite the columns in this format as ISO stamps. Returns the column to read, if known."""
    header, first_day = table.header, None
    if "%d" in pattern and "%y" not in pattern.lower():
        if not table.options.date:
            message = "the times have no year. Give the first row's day with --date YYYY-MM-DD."
            raise table.ask(message, date="2024-01-01")
        first_day = dt.date.fromisoformat(table.options.date)
    respelled = partial(_as_iso, pattern=pattern, first_day=first_day)
    fitting = [
        column
        for column in range(len(header.names))
        if (not named or "%d" in pattern)
        and column not in named
        and mostly(header, column, lambda cell: not respelled(cell).startswith(_UNFIT))
    ]
    rows = zip(*map(header.cells, named), strict=True)
    cells = [" ".join(row) for row in rows if all(row)][:20]
    if not (any(_UNFIT not in respelled(cell) for cell in cells) if named else fitting):
        what = f"{cells[0]!r} does not have" if cells else "no column has"
        raise table.ask(f"{what} the --time-format {pattern!r}. Check its codes and --time-column.")
    for column in fitting:
        _set_column(table, [column], respelled, column)
    if named:
        _set_column(table, named, respelled, named[0] if len(named) == 1 else None)
        return named if len(named) == 1 else [len(header.names)]
    return fitting if len(fitting) == 1 else []


def _as_iso(text: str, pattern: str, first_day: dt.date | None) -> str:
    """A cell in the ISO spelling. Without a year it lies in the year from `first_day` on."""
    text = " ".join(text.split())
    spelling = "%Y-%m-%d " * bool(re.search("%[dj]", pattern))
    spelling += "%H:%M:%S%z" * bool(re.search("%[HI]", pattern))
    years = [f"{first_day.year + later} " for later in (0, 1)] if first_day else [""]
    for year, hour in ((year, hour) for year in years for hour in ("%H", "24")):
        with suppress(ValueError):
            moment = dt.datetime.strptime(  # noqa: DTZ007 - the clock is settled later
                year + (with_english_months(text) if "%b" in pattern.lower() else text),
                "%Y " * bool(year) + pattern.replace("%H", hour).replace("%B", "%b"),
            )
            if not first_day or moment.date() >= first_day:
                return moment.strftime(spelling.replace("%H", hour)).strip()
    if len(ends := re.split(" [-–] ", text)) == 2:
        return " - ".join(_as_iso(end, pattern, first_day) for end in ends)
    return text and _UNFIT + text


def _ask_for_times(table: Table, named: list[int]) -> InputError:
    """The refusal of a table in which no column holds dates that can be read."""
    header, given = table.header, table.options.given()
    # Without times the file cannot be read on trial, so its further needs can only be foreseen.
    needs = ("nodes", "stage") if given.keys() & {"market", "nodes", "stage"} else ("series",)
    later = ", ".join(flag_of(name) for name in ("timezone", *needs) if name not in given)

    def ask(message: str) -> InputError:
        return table.unsuitable(message + f" It may then also need {later}." * bool(later))

    if header.has("month", "day"):
        parts = ("month", "day", "hour")[: 2 + header.has("hour")]
        pattern = " ".join(_CALENDAR_CODES[1 : 1 + len(parts)])
        return ask(
            f"{', '.join(parts[:-1])} and {parts[-1]} are there but no year. Give --time-column "
            f'"{" + ".join(parts)}" --time-format "{pattern}", and the first day with --date.'
        )
    period = table.options.period_column
    columns = named or ([table.chosen(period, "--period-column")] if period else [])
    cells = {
        header.shown(c): "".join(header.sample(c)[:1]) for c in columns or timelike_columns(header)
    }
    if not cells:
        return ask(
            "the columns match no known layout, and none was recognised as times. Name it with "
            "--time-column and its spelling with --time-format. If the rows are one day's hours "
            "or periods, give --date YYYY-MM-DD and --period-column."
        )
    name, cell = max(cells.items(), key=lambda named: len(named[1]))
    if not cell:
        return table.unsuitable(f"there are no times below the header, in the column {name}.")
    if re.fullmatch(rf"(?i)({CLOCK.pattern}|\d\d?)( ?[-–] ?({CLOCK.pattern}|\d\d?))?", cell):
        return table.unsuitable(
            f"the column {name} has times of day, but no column gives a calendar date. Give the "
            "day with --date YYYY-MM-DD, or the dates' spelling with --time-format.",
            date="2024-06-14",
        )
    cause, year = f"holds {cell[:40]!r}, which cannot be read as a date and time", ""
    if any(read_date(f"{CLOCK.sub('', cell).strip()} 2024".lower())[:2]):
        cause, year = f"has no year ({cell!r}); add one", ", and the first day with --date"
    return ask(
        f"the column {name} {cause}. Give its spelling with --time-format, in codes such as "
        f'"%d.%m.%Y %H:%M"{year}.'
    )


def _set_column(
    table: Table, sources: Sequence[int], make: Callable[[str], str], column: int | None = None
) -> None:
    """Replace `column`, or add one, with what `make` gives for the joined cells of `sources`."""
    position = table.header.position
    table.grid = _WithColumn(table, sources, make, column)
    table.header = Header(table.grid.head, position, is_stated=True)


class _WithColumn(Grid):
    """A table's grid with one column computed from others."""

    def __init__(
        self, table: Table, sources: Sequence[int], make: Callable[[str], str], column: int | None
    ) -> None:
        grid, header = self._grid, self._header = table.grid, table.header
        self.sheet, self.separator = grid.sheet, grid.separator
        self._sources, self._make = sources, make
        self._column = len(header.names) if column is None else column
        names = [*header.names, *["the stated time"] * (column is None)]
        rows = zip(*map(header.cells, range(len(header.names))), strict=True)
        self.head = [*header.above, names, header.units, *map(self._row, rows)]

    def blocks(self, first_row: int, width: int, wanted: Sequence[int]) -> Iterator[Block]:
        width = len(self._header.names)
        needed = sorted({*wanted, *self._sources} - {width})
        for block in self._grid.blocks(self._header.first_row, width, needed):
            yield self._block(block, wanted)

    def _row(self, row: Sequence[str]) -> list[str]:
        made = self._make(" ".join(row[source] for source in self._sources))
        return [*row[: self._column], made, *row[self._column + 1 :]]

    def _block(self, block: Block, wanted: Sequence[int]) -> Block:
        joined = pc.binary_join_element_wise(*(block.columns[c] for c in self._sources), " ")
        distinct = joined.dictionary_encode()
        made = pa.array([*map(self._make, distinct.dictionary.to_pylist())], pa.string())
        columns = block.columns | {self._column: made.take(distinct.indices)}
        return replace(block, columns={column: columns[column] for column in wanted})
