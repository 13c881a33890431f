"""Each row's interval in a table of the user's own: its zone, which end is stamped, its length."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from schemas.markets import PJM, SPP
from tasks.sources.layouts.own_time_columns import END_WORDS, START_WORDS, UTC_WORDS, TimeColumns
from tasks.sources.options import fixed_offset, issue_time_of, zone_of
from tasks.sources.tables.clock import (
    both_readings,
    from_utc_column,
    hour_numbers_to_utc,
    on_clock,
    time_of_day,
    to_utc,
    with_closing_midnights,
)
from tasks.sources.tables.rows import Rows
from tasks.sources.tables.stamps import (
    DAY,
    HOUR,
    MINUTE,
    NO_TIME,
    Stamps,
    Times,
)
from tasks.sources.tables.steps import change_of_step, usual_step
from tasks.sources.tables.table import Table

_HOUR_LABEL = r"(?i)^(?:h[eb]? ?)?(\d\d?) ?[*x]?$"
"""Such as HE07, or 2* and 2X for the repeated hour, which the rows' order places."""


@dataclass(frozen=True, eq=False)
class Intervals:
    start: Times
    minutes: np.ndarray
    """Fractions where the step is shorter than a minute."""


class IntervalReader:
    """Reads one table's chunks, and keeps the step that the first of them showed."""

    def __init__(self, table: Table, columns: TimeColumns) -> None:
        self._table = table
        self._columns = columns
        marking = next(c for c in (columns.clock, columns.hour, columns.stamp) if c is not None)
        self._marking = marking
        self._zone = self._zone_of(marking, columns.stamp)
        self._marks = self._end_marked(marking)
        self._step: np.timedelta64 | None = (
            None if table.options.step is None else table.options.step * MINUTE
        )

    def read(self, rows: Rows, groups: Sequence[object]) -> Intervals:
        """`groups` are the columns, such as nodes, within which each interval occurs once.

        The first names the series.
        """
        columns = self._columns
        if columns.hour is not None and columns.minute is None:
            return Intervals(
                self._numbered_hours(rows, columns.hour, groups), np.full(len(rows), 60.0)
            )
        stamps = self._stamps(rows, groups)
        if columns.end is not None:
            return self._between(rows, stamps, columns.end, groups)
        if self._marks is None and rows.any_match(self._marking, r"(^|[ T])24:00"):
            self._marks = "end"
        step = self._find_step(stamps, groups[0])
        start = to_utc(rows, stamps, self._zone, groups, step if self._marks == "end" else None)
        return Intervals(start, np.full(len(rows), step / MINUTE))

    def issue_times(self, rows: Rows) -> Times | None:
        """The file's own issue times. One in the repeated hour is the later, so never too early."""
        if self._columns.issue is None:
            return None
        stamps = rows.stamps(self._columns.issue)
        if not (stamps.wall > stamps.wall.astype("datetime64[D]")).any() and not any(
            ":" in cell for cell in self._table.header.sample(self._columns.issue)
        ):
            self._table.note("Issue dates without a time count from the end of that day.")
            stamps = Stamps(stamps.wall + DAY, stamps.offset_minutes)
        return self._latest(rows, stamps, self._zone_of(self._columns.issue) or self._zone)

    def stated_issue_times(self, rows: Rows, start: Times) -> Times:
        """The issue times that --issued gives; NaT without it."""
        issued, zone = issue_time_of(self._table.options), zone_of(self._table.options)
        if issued is None:
            return np.full(len(rows), NO_TIME)
        zone = issued.tzinfo or zone
        if zone is None:
            raise self._table.error("--issued has no UTC offset. Add one, or give --timezone.")
        if isinstance(issued, dt.datetime):
            wall = np.full(len(rows), np.datetime64(issued.replace(tzinfo=None), "us"))
        else:
            eve = on_clock(start, zone).astype("datetime64[D]") - DAY
            wall = (eve + (issued.hour * 60 + issued.minute) * MINUTE).astype("datetime64[us]")
        return self._latest(rows, Stamps(wall, np.full(len(rows), np.nan)), zone)

    def _latest(self, rows: Rows, stamps: Stamps, zone: dt.tzinfo | None) -> Times:
        if zone is None:
            return to_utc(rows, stamps, None)
        later = both_readings(stamps.wall, zone)[1]
        skipped = both_readings(stamps.wall + HOUR, zone)[1]
        local = np.where(np.isnat(later), skipped, later)
        return np.where(np.isnan(stamps.offset_minutes), local, from_utc_column(stamps))

    def _days(self, rows: Rows) -> Times:
        if self._columns.stamp is not None:
            days = rows.stamps(self._columns.stamp).wall.astype("datetime64[D]")
            return days.astype("datetime64[us]")
        return rows.calendar_days(*self._columns.calendar)

    def _stamps(self, rows: Rows, groups: Sequence[object]) -> Stamps:
        columns = self._columns
        if columns.clock is not None:
            time = rows.clock_times(columns.clock)
        elif columns.hour is not None and columns.minute is not None:
            time = time_of_day(rows, rows.numbers(columns.hour), rows.numbers(columns.minute))
        else:
            assert columns.stamp is not None
            return rows.stamps(columns.stamp)
        wall = with_closing_midnights(self._days(rows) + time, groups)
        return Stamps(wall, np.full(len(rows), np.nan))

    def _numbered_hours(self, rows: Rows, column: int, groups: Sequence[object]) -> Times:
        hours = rows.respelled(column, _HOUR_LABEL, r"\1").numbers(column)
        from_zero, to_24 = (hours == 0).any(), (hours == 24).any()
        if self._marks is None and from_zero == to_24:
            raise self._table.error(
                "the hours could count from 0 or from 1. Give --stamps start (0 to 23) or "
                "--stamps end (1 to 24)."
            )
        self._marks = self._marks or ("end" if to_24 else "start")
        ending = hours if self._marks == "end" else hours + 1
        return hour_numbers_to_utc(rows, self._days(rows), ending, self._zone, groups)

    def _between(
        self, rows: Rows, stamps: Stamps, column: int, groups: Sequence[object]
    ) -> Intervals:
        start, ends = to_utc(rows, stamps, self._zone, groups), rows.stamps(column)
        zone = self._zone_of(column) or self._zone
        length = self._latest(rows, ends, zone) - start
        if zone is not None and (local := np.isnan(ends.offset_minutes)).any():
            # An end in the repeated hour is the first such moment after the start.
            sooner = both_readings(ends.wall, zone)[0] - start
            labelled = np.where(zone == self._zone, ends.wall - stamps.wall, length)
            for other in (sooner, labelled):
                length = np.where(local & (other > 0 * MINUTE) & (other < length), other, length)
        minutes = length / MINUTE
        # An end written as 00:59 or 00:59:59 includes its last minute or second.
        minutes = np.where(
            (np.floor(minutes) % 5 == 4) & (minutes > 4), np.floor(minutes) + 1, minutes
        )
        rows.refuse(minutes <= 0, "the interval does not end after its start")
        return Intervals(start, np.where(minutes > 0, minutes, np.nan))

    def _find_step(self, stamps: Stamps, series: object) -> np.timedelta64:
        times = from_utc_column(stamps)
        if np.isnat(times).all():
            return self._step or HOUR
        step = self._step = self._step or usual_step(times)
        if step is None or step >= DAY:
            raise self._table.error(
                "the times do not show intervals shorter than a day. If the file lost its times of "
                "day, export it again; otherwise give the interval's minutes with --step."
            )
        if self._table.options.step is None:
            self._refuse_other_steps(times, step, series)
        if self._marks is None:
            self._table.note(
                f"Times were read as the start of {step / MINUTE:g}-minute intervals; if they mark "
                "the end, load again with --stamps end."
            )
        return step

    def _refuse_other_steps(self, times: Times, step: np.timedelta64, series: object) -> None:
        frame = pd.DataFrame({"time": times, "series": series})
        by_series = frame.groupby("series", observed=True)["time"]
        for name, own in by_series:
            if (change := change_of_step(own.to_numpy(), step)) is not None:
                whose = f" for {name}" if by_series.ngroups > 1 else ""
                raise self._table.error(
                    f"the step is {step / MINUTE:g} minutes but another one{whose} from "
                    f"{pd.Timestamp(change):%Y-%m-%d %H:%M}. Split the file there, add a column "
                    "interval_end, or give --step if these are only gaps."
                )

    def _end_marked(self, column: int) -> str | None:
        words, stated = self._table.header.words(column), self._table.options.stamps
        named = "end" if words & END_WORDS else "start" if words & START_WORDS else None
        if named and stated and named != stated:
            name = self._table.header.names[column]
            raise self._table.error(f"--stamps {stated} contradicts the column {name!r}. Drop it.")
        return named or stated

    def _zone_of(self, *columns: int | None) -> dt.tzinfo | None:
        """The zone in a column's name, or else the one that the user gave."""
        header = self._table.header
        for column in (column for column in columns if column is not None):
            if offset := re.search(
                r"(?:UTC|GMT) ?[+-]\d\d?(?::?\d\d)?", header.label(column).upper()
            ):
                return fixed_offset(offset[0])
            for words, zone in ((UTC_WORDS, dt.UTC), ({"ept"}, PJM.zone), ({"cpt"}, SPP.zone)):
                if header.words(column) & words:
                    return zone
        return zone_of(self._table.options)
