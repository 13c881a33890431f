"""Finds the columns that tell the time, from their names and their first cells."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from tasks.ingest.layouts.own.labels import names_source
from tasks.ingest.layouts.own.time_cells import (
    CLOCK,
    END_WORDS,
    HOUR_WORDS,
    ISSUE_WORDS,
    PERIOD_WORDS,
    QUARTER,
    START_WORDS,
    TARGET_WORDS,
    TIME_WORDS,
    counts_through_days,
    first_times,
    has_calendar,
    is_absolute,
    is_bare_date,
    is_compact_clock,
    is_range,
    minutes_later,
    mostly,
    numbering_columns,
    stamp_columns,
)
from tasks.ingest.tables.clock import repeat_flag_column
from tasks.ingest.tables.header import Header
from tasks.ingest.tables.table import Table
from tasks.ingest.tables.zones import offset_minutes

_LOOSE_ISSUE_WORDS = {"generated", "produced", "released", "updated", "available"}
_ZONE_WORDS = {"zone", "tz", "offset", "zeitzone"}


@dataclass(frozen=True)
class TimeColumns:
    """Positions of the columns that together give a row's interval."""

    stamp: int | None
    """A date and time, or only a date. None where Year, Month and Day stand apart."""
    calendar: tuple[int, ...] = ()
    """Those three, or else the columns that were joined to make `stamp`."""
    clock: int | None = None
    """The time of day that goes with a bare date."""
    hour: int | None = None
    minute: int | None = None
    period: int | None = None
    """The interval's number within its `hour`, or else within its day."""
    end: int | None = None
    """The interval's end, where `stamp` is its start. They are one column for a range."""
    zone: int | None = None
    """Each row's UTC offset, or an abbreviation such as EDT."""
    issue: int | None = None
    repeat: int | None = None
    """A flag, such as DSTFlag, that tells the two passes of autumn's repeated hour apart."""

    @property
    def used(self) -> list[int]:
        parts = (self.stamp, *self.calendar, self.clock, self.hour, self.minute, self.period)
        others = (self.end, self.zone, self.issue, self.repeat)
        return [column for column in (*parts, *others) if column is not None]

    @property
    def marking(self) -> int:
        """The column whose name would say which end of the interval is meant."""
        finest_first = (self.clock, self.hour, self.period, self.stamp, *self.calendar)
        return next(column for column in finest_first if column is not None)


def find_time_columns(table: Table, named: Sequence[int] = ()) -> TimeColumns:
    """The columns that tell the time. Raises InputError, naming a flag, if that is unclear.

    `named` are those that the user chose: a stamp, a time of day, or a date and a time of day.
    """
    return replace(_find(table, named), repeat=repeat_flag_column(table.header))


def _find(table: Table, named: Sequence[int]) -> TimeColumns:
    header, stamps = table.header, stamp_columns(table.header)
    chosen = named[0] if named else None
    issues = _issue_columns(table, stamps, chosen)
    targets = [column for column in stamps if column not in issues]
    issue = _one(table, issues) if issues else None
    if issue is not None and not targets and chosen is None and not has_calendar(header):
        raise table.ask(
            f"{header.names[issue]!r} looks like an issue time, and no column says which interval "
            "a value is for. Name the interval's column with --time-column.",
            time_column=header.shown(issue),
        )
    others = [column for column in range(len(header.names)) if column not in stamps]
    zone = next((column for column in others if _holds_offsets(header, column)), None)
    is_dated = any(is_bare_date(header, column) for column in targets) or has_calendar(header)
    time = named[1] if named[1:] else None
    if time is None and chosen in others and is_dated:
        time, chosen = chosen, None  # the flag names the time of day
    if chosen is None and header.has("settlement_date", "settlement_period"):
        # Elexon counts periods on the British clock, beside stamps that are UTC without saying so.
        dated = [header.find("settlement_date")]
        targets = [c for c in targets if c in dated or is_absolute(header, c)] or targets
    if not targets and chosen is None:
        calendar = tuple(table.column(name) for name in ("year", "month", "day"))
        return _with_time_of_day(
            table, TimeColumns(None, calendar, zone=zone, issue=issue), others, time
        )
    ends = [column for column in targets if header.words(column) & END_WORDS]
    starts = [column for column in targets if header.words(column) & START_WORDS]
    if not any(is_absolute(header, c) for c in starts) and any(
        all(_exactness(header, column)) for column in ends
    ):
        starts = [column for column in starts if column == chosen]  # a UTC end is the surer
    stamp = _one(table, starts or ends or targets) if chosen is None else chosen
    found = TimeColumns(stamp, zone=zone, issue=issue)
    if is_range(header, stamp):
        has_end = mostly(header, stamp, lambda cell: len(re.findall(r"\d{4}", cell)) > 1)
        if header.words(stamp) & {"mtu", "isp", "cet", "imbalance"}:
            table.date_order.usual = "dmy"  # ENTSO-E's
        return replace(found, end=stamp if has_end else None)
    is_date = is_bare_date(header, stamp) or time is not None or table.options.period_column
    if is_date and (timed := _with_time_of_day(table, found, others, time)) != found:
        return timed
    # A local start and a UTC end may be read on different clocks, so they make no pair.
    ends = [c for c in ends if is_absolute(header, c) == is_absolute(header, stamp)]
    ends = [c for c in ends if ":" in header.sample(c)[0] or not is_bare_date(header, c)]
    is_pair = ends and stamp in starts and stamp not in ends
    return replace(found, end=_one(table, ends) if is_pair else None)


def _holds_offsets(header: Header, column: int) -> bool:
    named = header.words(column) & _ZONE_WORDS
    return bool(named) and mostly(header, column, lambda cell: offset_minutes(cell) is not None)


def _issue_columns(table: Table, stamps: list[int], chosen: int | None) -> list[int]:
    header = table.header
    if table.options.issue_column:
        return [table.chosen(table.options.issue_column, "--issue-column")]
    if named := [c for c in stamps if c != chosen and _is_named_issue(header, c, stamps)]:
        return named
    timed = [column for column in stamps if not is_bare_date(header, column)]
    if len(timed) != 2 or any(header.words(c) & (START_WORDS | END_WORDS) for c in timed):
        return []
    for issue, target in (timed, timed[::-1]):
        issued, valid = first_times(header, issue), first_times(header, target)
        known = ~np.isnat(valid - issued)
        issued, valid = issued[known], valid[known]
        repeats = len(valid) >= 3 * len(set(issued)) > 3
        if issue != chosen and repeats and (issued <= valid).all() and len(set(valid - issued)) > 2:
            table.note(f"{header.names[issue]!r} was read as the issue time; see --issue-column.")
            return [issue]
    return []


def _is_named_issue(header: Header, column: int, stamps: list[int]) -> bool:
    """Whether the name is an issue time's. `forecast_time` is one only beside a `valid_time`."""
    words = header.words(column)
    if words & ISSUE_WORDS or header.keys[column].startswith("asof"):
        return True
    others = [header.words(other) for other in stamps if other != column]
    if words & _LOOSE_ISSUE_WORDS:
        return bool(others) and not any(other & ISSUE_WORDS for other in others)
    targeted = any(other & TARGET_WORDS for other in others)
    return "forecast" in words and targeted and not words & (TARGET_WORDS | END_WORDS)


def _holds_times_of_day(header: Header, column: int) -> bool:
    is_named = header.words(column) & (TIME_WORDS | HOUR_WORDS | PERIOD_WORDS)
    return bool(
        mostly(header, column, CLOCK.fullmatch)
        or is_compact_clock(header, column)
        or ((is_named or mostly(header, column, CLOCK.match)) and is_range(header, column))
        or (header.keys[column] == "time" and mostly(header, column, re.compile("0[.,]").match))
    )


def _with_stated_time(
    table: Table, date: TimeColumns, others: list[int], column: int
) -> TimeColumns:
    """Add the column that the user named to a date. A period that counts to 12 divides an hour."""
    header = table.header
    if _holds_times_of_day(header, column) or is_range(header, column):
        return replace(date, clock=column)
    if mostly(header, column, QUARTER.fullmatch):
        return replace(date, hour=column, period=column)
    hours = numbering_columns(header, HOUR_WORDS, others)
    if column in hours and table.options.given().get("step", 60) == 60:
        return replace(date, hour=column)
    hours = [hour for hour in hours if hour != column and _divides_hours(header, column, hour)]
    return replace(date, hour=next(iter(hours), None), period=column)


def _with_time_of_day(
    table: Table, date: TimeColumns, others: list[int], stated: int | None
) -> TimeColumns:
    """Add the column of clock times, or else of hour and period numbers, to a date."""
    header = table.header
    if name := table.options.period_column:
        numbered = table.chosen(name, "--period-column")
        if stated not in (None, numbered):
            return replace(date, hour=stated, period=numbered)
        stated = numbered
    if stated is not None:
        return _with_stated_time(table, date, others, stated)
    if clocks := [column for column in others if _holds_times_of_day(header, column)]:
        starts = [column for column in clocks if header.words(column) & START_WORDS]
        return replace(date, clock=_one(table, starts or clocks))
    if quarters := [column for column in others if mostly(header, column, QUARTER.fullmatch)]:
        return replace(date, hour=quarters[0], period=quarters[0])
    hours = numbering_columns(header, HOUR_WORDS, others)
    periods = [c for c in numbering_columns(header, PERIOD_WORDS, others) if c not in hours]
    hours = hours or ([] if periods else numbering_columns(header, {"time"}, others))
    if hours and (minute := header.find("minute")) is not None:
        return replace(date, hour=_one(table, hours), minute=minute)
    if hours:
        periods = [column for column in periods if _divides_hours(header, column, hours[0])]
    elif not periods:
        dates = date.calendar or (date.marking,)
        unnamed = (column for column in others if not names_source(header, column))
        periods = [column for column in unnamed if counts_through_days(header, column, dates)]
    hour, period = (_one(table, columns) if columns else None for columns in (hours, periods))
    return replace(date, hour=hour, period=period)


def _divides_hours(header: Header, column: int, hour: int) -> bool:
    """Whether a column numbers the parts of each hour, and not a tariff's period or a season."""
    period_changes, hour_changes = (len([*groupby(header.cells(c))]) for c in (column, hour))
    varies = period_changes > 1.5 * hour_changes
    return varies or header.keys[column] == "deliveryinterval"  # ERCOT has a file for each


def _exactness(header: Header, column: int) -> tuple[bool, bool]:
    return not is_bare_date(header, column), is_absolute(header, column)


def _one(table: Table, columns: list[int]) -> int:
    """The most exact of several columns that tell the same time."""
    header = table.header
    if len(columns) == 1:
        return columns[0]
    rank = {
        column: (
            *_exactness(header, column),
            "mtu" in header.words(column),
            bool(header.words(column) & {"utc", "gmt"}),
        )
        for column in columns
    }
    best = [column for column in columns if rank[column] == max(rank.values())]
    if len(best) == 2 and _are_start_and_end(header, *best):
        return best[0]
    if any(header.sample(column) != header.sample(best[0]) for column in best):
        raise table.ask(
            f"several columns could give the time ({header.listed(best)}). Choose one with "
            '--time-column, or a date and its time as in --time-column "Date + Time". Name a '
            "forecast's issue time with --issue-column.",
            time_column=header.shown(best[0]),
        )
    return best[0]


def _are_start_and_end(header: Header, first: int, second: int) -> bool:
    """Whether the second column ends what the first starts, or a date's time of day does so.

    An hour between them is no sign, since they could be on different clocks.
    """
    shift = int(minutes_later(header, second, first) == 0 and second + 1 < len(header.names))
    return minutes_later(header, second + shift, first + shift) in (5, 10, 15, 30)
