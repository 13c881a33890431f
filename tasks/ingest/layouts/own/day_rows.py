"""Tables with a column for each hour or for each day, unpivoted to a row for each interval."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tasks.ingest.layouts.own.time_cells import (
    CLOCK,
    END_WORDS,
    HOUR_WORDS,
    PERIOD_WORDS,
    QUARTER,
    START_WORDS,
    holds_a_stamp,
    is_bare_date,
    stamp_columns,
)
from tasks.ingest.options import MEGAWATTS
from tasks.ingest.tables.grid import HEAD_ROWS, Block, Grid
from tasks.ingest.tables.header import Header, words_of
from tasks.ingest.tables.numbers import MISSING, is_number
from tasks.ingest.tables.stamps import parse_stamps
from tasks.ingest.tables.table import Table

_TIME = rf"(?:{CLOCK.pattern}|\d\d?)"
_LABEL = re.compile(
    rf"(?P<before>\D*?)(?P<time>{_TIME} ?[-–] ?{_TIME}|{CLOCK.pattern}|\d\d? ?q[1-4]|\d{{1,3}})"
    r"(?P<again> ?\*|[xab]\b|\.1$|\.0+$| ?\(?dst\)?)?(?P<after>\D*)",
    re.IGNORECASE,
)
_NAMING_THE_TIME = {"h", "hh", "p", "q", "tp", *HOUR_WORDS, *PERIOD_WORDS, *START_WORDS, *END_WORDS}
_NAMING_THE_TIME |= {"int", "uhr", *words_of("时 時 시")}
_NAMING_THE_VALUE = {"price", "lmp", "da", "rt", "value", "power", "energy", "output", *MEGAWATTS}
_NAMING_THE_VALUE |= {"eur", "gbp", "usd", "dkk", "nok", "sek"}
_FEWEST_IN_A_DAY = 23
_DATE_IN_TEXT = re.compile(
    r"(?<![\w.])(\d{1,4}[-./]\d\d?[-./]\d{2,4}|\d\d?\.?[ -]\w{3,9}[ -]\d{4}"
    r"|\w{3,9} \d\d?, \d{4})(?!\d|\W+\d+:)"
)
_DATES_THE_FILE = re.compile(
    "(?i)export|creat|generated|issue|print|publi|updat|download|erstell|stand"
)


def interval_columns(header: Header) -> dict[int, re.Match[str]]:
    """The columns named for a time of day, such as HE01, 7, 00:30 or 00-01; none if too few."""
    labels = {
        column: label
        for column, name in enumerate(header.names)
        if (label := _LABEL.fullmatch(name))
        and all(words_of(word) & (_NAMING_THE_TIME | _NAMING_THE_VALUE) for word in _words(label))
    }
    says_hours = all({"he", "hb"} & set(_words(label)) for label in labels.values())
    return labels if len(labels) >= (2 if says_hours else _FEWEST_IN_A_DAY) else {}


def day_columns(header: Header) -> dict[int, str]:
    """The columns that are named by a date and hold numbers; none if there are fewer than two."""
    names = [name * (len(name) > 7 and ":" not in name) for name in header.names]
    if sum(any(map(str.isdigit, name)) for name in names) < 2:
        return {}
    days = {int(c): names[c] for c in np.flatnonzero(parse_stamps(pa.array(names)).read)}
    below = header.head[header.position + 1 :][:3]
    is_wide = len({*days.values()}) > 1 and below and not any(map(holds_a_stamp, below))
    return (
        days
        if is_wide and all(is_number("".join(header.sample(c)[:1]) or "0") for c in days)
        else {}
    )


def date_in_title(header: Header) -> str | None:
    """The one date above the header, in a cell of its own or else within a title."""
    cells = [cell.strip() for row in header.above for cell in row if not cell.strip().isdecimal()]
    titles = (" ".join(row) for row in header.above)
    within = [
        date
        for title in titles
        if not _DATES_THE_FILE.search(title)
        for date in _DATE_IN_TEXT.findall(title)
    ]
    for texts in (cells if interval_columns(header) else [], within):
        if dates := {*np.array(texts)[parse_stamps(pa.array(texts, pa.string())).read]}:
            return str(dates.pop()) if len(dates) == 1 else None
    return None


def unpivot(table: Table) -> int | None:
    """Give a table whose columns are hours or days the long form. Returns its column of values."""
    header = table.header
    if days := day_columns(header):
        table.note("Each column that is named by a date was read as that day's values.")
        return _unpivot(table, days, ("the column's date", "values"))
    if not (labels := interval_columns(header)):
        return None
    dates = stamp_columns(header)
    is_timed = not any(map(_words, labels.values())) and _has_times_of_day(header)
    if is_timed or (dates and not any(is_bare_date(header, column) for column in dates)):
        return None  # these are turbines or quantiles
    first, *_, last = (header.names[column] for column in labels)
    if len({tuple(_words(label)) for label in labels.values()}) > 1:
        raise table.error(f"the columns {first} to {last} hold several quantities. Keep one.")
    if table.options.column:
        raise table.error(f"{first} to {last} are one day's intervals. Leave --column out.")
    times = {column: label["time"] for column, label in labels.items()}
    if np.median(np.diff([_place_in_day(time) for time in times.values()])) < 0:
        times = dict(reversed(times.items()))
    words = _words(next(iter(labels.values())))
    value = " ".join([word for word in words if word in _NAMING_THE_VALUE] or ["values"])
    table.note(f"Each row was read as one day, with {first} to {last} as its intervals.")
    return _unpivot(table, times, (_time_name([*times.values()], words), value))


def _unpivot(table: Table, labels: dict[int, str], names: tuple[str, str]) -> int:
    table.grid = _Unpivoted(table.grid, table.header, labels, names)
    table.header = Header(table.grid.head, table.header.position)
    return len(table.header.names) - 1


def _has_times_of_day(header: Header) -> bool:
    column = header.find("time", "hour", "hour ending")
    return column is not None and len(set(header.sample(column))) > 1


def _words(label: re.Match[str]) -> list[str]:
    return re.findall(r"[^\W_]+", f"{label['before']} {label['after']}".lower())


def _place_in_day(time: str) -> int:
    hour, minute, *_ = *map(int, re.findall(r"\d+", time)), 0
    return 60 * hour + minute


def _time_name(times: list[str], words: list[str]) -> str:
    """A name for the column of labels, from which the usual rules can tell how to read it."""
    said = "start" if START_WORDS & set(words) else "end" if END_WORDS & set(words) else None
    if all(map(str.isdecimal, times)):
        numbers = [*map(int, times)]
        if max(numbers) > 25:
            return "period"
        return f"hour {said or ('start' if 0 in numbers else 'end')}"
    if QUARTER.fullmatch(times[0]):
        return "hour end"
    if not CLOCK.fullmatch(times[0]):
        return "time start"  # ranges
    opens_at_midnight = re.match(r"0?0:00|12:00.*am", times[0], re.IGNORECASE)
    return f"time {said or ('start' if opens_at_midnight else 'end')}"


class _Unpivoted(Grid):
    """The other columns, then a label and a value. An empty cell gives no row."""

    def __init__(
        self, wide: Grid, header: Header, times: dict[int, str], names: tuple[str, str]
    ) -> None:
        self.sheet, self.separator = wide.sheet, wide.separator
        self._wide, self._header, self._times = wide, header, times
        self._kept = [column for column in range(len(header.names)) if column not in times]
        kept = [header.names[c] or f"column {c + 1}" * bool(header.sample(c)) for c in self._kept]
        self.head = [*header.above, [*kept, *names]]
        for row in wide.head[header.first_row :]:
            if len(row) >= len(header.names) and len(self.head) < HEAD_ROWS:
                self.head += [self._long_row(row, column) for column in times]

    def blocks(self, first_row: int, width: int, wanted: Sequence[int]) -> Iterator[Block]:
        everything = range(len(self._header.names))
        for block in self._wide.blocks(self._header.first_row, len(everything), everything):
            yield self._long_block(block, wanted)

    def _long_row(self, row: list[str], column: int) -> list[str]:
        return [*(row[kept] for kept in self._kept), self._times[column], row[column]]

    def _long_block(self, block: Block, wanted: Sequence[int]) -> Block:
        columns, count = [*self._times], len(block.lines)
        cells = pa.concat_arrays([block.columns[column] for column in columns])
        empty = pc.is_in(pc.utf8_lower(pc.utf8_trim_whitespace(cells)), pa.array(MISSING))
        filled = ~np.asarray(empty).reshape(len(columns), count)
        same = (pc.equal(block.columns[c], self._header.names[c] or "\n") for c in (0, columns[-1]))
        filled &= ~np.asarray(pc.and_(*same))  # a repeated header
        row, place = np.nonzero(filled.T)
        long = [block.columns[column].take(row) for column in self._kept]
        long += [pa.array(self._times.values()).take(place), cells.take(place * count + row)]
        return Block(
            {column: long[column] for column in wanted},
            block.lines[row],
            lambda position: self._long_row(block.row(row[position]), columns[place[position]]),
            block.misfits,
        )
