"""Finds the columns that tell the time in a table of the user's own."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from tasks.sources.options import MEGAWATTS
from tasks.sources.tables.header import Header
from tasks.sources.tables.stamps import is_clock_time, is_stamp, is_stamp_number
from tasks.sources.tables.table import Table

START_WORDS = {"start", "starting", "begin", "beginning", "from", "hb", "debut"}
END_WORDS = {"end", "ending", "ended", "to", "until", "he", "hourending", "fin"}
UTC_WORDS = {"utc", "gmt"}
_TIME_WORDS = {"time", "timestamp", "datetime", "date", "day", "interval", "hour", "ts", "epoch"}
_HOUR_WORDS = {"hour", "hr", "he", "hb", "hourending"}
_TARGET_WORDS = {"valid", "target", "delivery"} | START_WORDS
_ISSUE_WORDS = {"issue", "issued", "issuance", "publish", "published", "publication", "evaluated"}
_ISSUE_WORDS |= {"run", "vintage", "asof", "init", "reference", "origin", "made", "created"}
_LOOSE_ISSUE_WORDS = {"generated", "produced", "released", "updated", "available"}
_AT_MIDNIGHT = re.compile(r"[ T](0?0:00(:00(\.0+)?)?|12:00(:00)? ?AM)$", re.IGNORECASE)


@dataclass(frozen=True)
class TimeColumns:
    """Positions of the columns that together give a row's interval."""

    stamp: int | None
    """A date and time, or only a date. None where Year, Month and Day stand apart."""
    clock: int | None = None
    """The time of day that goes with a bare date."""
    hour: int | None = None
    minute: int | None = None
    calendar: tuple[int, ...] = ()
    end: int | None = None
    """The interval's end, where `stamp` is its start."""
    issue: int | None = None

    @property
    def used(self) -> list[int]:
        columns = (
            self.stamp,
            *self.calendar,
            self.clock,
            self.hour,
            self.minute,
            self.end,
            self.issue,
        )
        return [column for column in columns if column is not None]


def stamp_columns(header: Header) -> list[int]:
    """Columns of dates: by their cells, or by their name too where the cells are bare numbers."""
    named = _TIME_WORDS | START_WORDS | END_WORDS | _ISSUE_WORDS
    return [
        column
        for column in range(len(header.names))
        if _mostly(header, column, is_stamp)
        or (
            header.words(column) & named
            # Thirty to seventy thousand kWh look like a spreadsheet's serial dates.
            and not header.words(column) & MEGAWATTS.keys()
            and _mostly(header, column, is_stamp_number)
        )
    ]


def _mostly(header: Header, column: int, test: Callable[[str], bool]) -> bool:
    sample = header.sample(column)[:20]
    return bool(sample) and 2 * sum(map(test, sample)) >= len(sample)


def find_time_columns(table: Table) -> TimeColumns:
    header, stamps = table.header, stamp_columns(table.header)
    chosen = table.column(table.options.time_column) if table.options.time_column else None
    issues = [c for c in stamps if c != chosen and _is_issue(header, c)]
    targets = [column for column in stamps if column not in issues]
    issue = _one(table, issues) if issues else None
    if issue is not None and not targets and chosen is None:
        raise table.error(
            f"{header.names[issue]!r} looks like an issue time, and no column says which interval "
            "a value is for. Add interval_start, or name the interval's column with --time-column."
        )
    if not stamps and chosen is None:
        calendar = tuple(table.column(name) for name in ("year", "month", "day"))
        return TimeColumns(None, None, table.column("hour"), header.find("minute"), calendar)
    ends = [column for column in targets if header.words(column) & END_WORDS]
    starts = [column for column in targets if header.words(column) & START_WORDS]
    stamp = _one(table, starts or ends or targets) if chosen is None else chosen
    clock, hour = _time_of_day(table, stamp) if _is_bare_date(header, stamp) else (None, None)
    if clock is not None or hour is not None:
        return TimeColumns(
            stamp, clock, hour, None if hour is None else header.find("minute"), issue=issue
        )
    ends = [column for column in ends if not _is_bare_date(header, column)]
    end = _one(table, ends) if ends and stamp in starts and stamp not in ends else None
    return TimeColumns(stamp, end=end, issue=issue)


def _is_issue(header: Header, column: int) -> bool:
    """`forecast_time` alone could be either time, but not beside a `valid_time`."""
    words = header.words(column)
    if words & _ISSUE_WORDS or header.keys[column].startswith("asof"):
        return True
    others = [header.words(other) for other in stamp_columns(header) if other != column]
    if words & _LOOSE_ISSUE_WORDS:
        return bool(others) and not any(other & _ISSUE_WORDS for other in others)
    targeted = any(other & _TARGET_WORDS for other in others)
    return "forecast" in words and targeted and not words & (_TARGET_WORDS | END_WORDS)


def _is_bare_date(header: Header, column: int) -> bool:
    """Whether every one of the first cells is a date, or a date at midnight."""
    sample = header.sample(column)
    timed = [
        cell
        for cell in sample
        if ":" in cell or (is_stamp_number(cell) and len(cell) not in (5, 8))
    ]
    return all(map(_AT_MIDNIGHT.search, timed))


def _time_of_day(table: Table, date: int) -> tuple[int | None, int | None]:
    """The column of clock times, or else of hour numbers, beside a date."""
    header = table.header
    others = [column for column in range(len(header.names)) if column != date]
    clocks = [
        column
        for column in others
        if _mostly(header, column, is_clock_time)
        or (
            header.keys[column] == "time"
            and _mostly(header, column, lambda cell: cell[:2] in ("0", "0.", "0,"))
        )
    ]
    if clocks:
        starts = [column for column in clocks if header.words(column) & START_WORDS]
        return _one(table, starts or clocks), None
    hours = [column for column in others if header.words(column) & _HOUR_WORDS]
    return None, _one(table, hours) if hours else None


def _one(table: Table, columns: list[int]) -> int:
    """The most exact of several columns that tell the same time."""
    header = table.header

    def exactness(column: int) -> tuple[bool, bool]:
        return not _is_bare_date(header, column), bool(header.words(column) & UTC_WORDS)

    best = [column for column in columns if exactness(column) == max(map(exactness, columns))]
    if any(header.sample(column) != header.sample(best[0]) for column in best):
        names = ", ".join(header.names[column] for column in best)
        raise table.error(
            f"several columns could give the time ({names}). Choose one with --time-column; name "
            "a forecast's issue time `issued_at`."
        )
    return best[0]
