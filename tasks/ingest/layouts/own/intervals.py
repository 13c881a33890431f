"""Each row's interval in UTC: which of its ends is stamped, and how long it is."""

import datetime as dt
import re
from collections.abc import Sequence

import numpy as np

from tasks.ingest.layouts.own.clocks import latest_reading, zone_for
from tasks.ingest.layouts.own.lengths import Intervals, of_one_length, over_blank_rows
from tasks.ingest.layouts.own.numbered import NumberedIntervals
from tasks.ingest.layouts.own.spacing import Spacing, find_spacing, off_step, own_steps
from tasks.ingest.layouts.own.time_cells import (
    END_WORDS,
    HOUR_WORDS,
    RANGE,
    START_WORDS,
    hour_numbers_show_ends,
    is_compact_clock,
    is_range,
    opening_column,
)
from tasks.ingest.layouts.own.time_columns import TimeColumns
from tasks.ingest.tables.clock import (
    both_readings,
    from_utc_column,
    hour_numbers_to_utc,
    time_of_day,
    to_utc,
    with_closing_midnights,
)
from tasks.ingest.tables.rows import Mask, Rows
from tasks.ingest.tables.stamps import DAY, HOUR, MINUTE, NO_TIME, Stamps, Times, parse_stamps
from tasks.ingest.tables.steps import usual_step, without_stray_seconds
from tasks.ingest.tables.table import Table
from tasks.ingest.tables.zones import offset_minutes

_AT_24 = r"(^|[ T])24:00|^\d{8}[ T]?24(00)*$|\d{4}\S* 24$"
_PAST_24 = r"(^|[-–] ?)25(:00)?(:00)?$"
_ENDS_IN_TITLE = re.compile(
    r"(hours?|interval|period)[- ]ending|end of (the |each )?(hour|inter|per)"
)


class IntervalReader:
    """Reads one table's chunks, and keeps the spacing that the first of them showed."""

    def __init__(self, table: Table, columns: TimeColumns) -> None:
        self._table = table
        self._spacing: Spacing | None = None
        self._use(columns)

    def _use(self, columns: TimeColumns) -> None:
        self._columns = columns
        self._is_range = is_range(self._table.header, columns.marking)
        self._marks = self._end_marked(columns.marking)
        self._numbered = NumberedIntervals(self._table, columns, self._marks)

    def read(self, rows: Rows, groups: Sequence[object], blank: Mask) -> Intervals:
        """`groups` are the columns, such as nodes, within which each interval occurs once.

        The first names the series. `blank` rows have no value.
        """
        intervals = self._read(rows, groups, blank)
        if intervals.hold is not None or self._table.strict:  # a desk's trades may overlap
            return intervals
        intervals = of_one_length(rows, intervals, groups)
        return over_blank_rows(rows, intervals, groups, blank)

    def _read(self, rows: Rows, groups: Sequence[object], blank: Mask) -> Intervals:
        columns = self._columns
        if columns.clock is not None and is_compact_clock(self._table.header, columns.clock):
            rows = rows.respelled(columns.clock, r"^(\d+)$", r"000\1")
            rows = rows.respelled(columns.clock, r"^0*(\d\d)(\d\d)$", r"\1:\2")
        if columns.stamp is not None and columns.marking != columns.stamp:
            if rows.cells[columns.stamp].missing().mean() > 0.9:  # only a day's first row is dated
                rows = rows.filled_down(columns.stamp)
            # Hundreds of nodes can fill the first rows with one midnight, which passes for a date.
            wall = rows.stamps(columns.stamp).wall
            if (wall > wall.astype("datetime64[D]")).mean() >= 0.5:
                columns = TimeColumns(columns.stamp, zone=columns.zone, issue=columns.issue)
                self._use(columns)
        if columns.clock is not None and rows.any_match(columns.clock, _PAST_24):
            return self._counted_from_midnight(rows, columns.clock, groups, blank)
        if columns.minute is None and (columns.hour, columns.period) != (None, None):
            start, length = self._numbered.read(rows, self._days(rows), groups, blank)
            return Intervals(start, np.full(len(rows), float(length)))
        stamps = self._stamps(rows, groups)
        zone = zone_for(self._table, stamps, columns.marking, columns.stamp)
        if columns.end is not None:
            return self._between(rows, stamps, columns.end, zone, groups, blank)
        # With a stated step, every stamp is meant as the nearest minute.
        wall = without_stray_seconds(stamps.wall, 29 if self._table.options.step else 5)
        rounded = Stamps(wall, stamps.offset_minutes)
        if np.isnat(times := from_utc_column(rounded)).all():
            return Intervals(times, np.full(len(rows), np.nan))
        spacing = self._spacing = self._spacing or self._first_spacing(
            rows, rounded, groups[0], blank
        )
        if spacing.step is None or spacing.hold is not None:
            minutes = np.full(len(rows), np.nan if spacing.step is None else spacing.step / MINUTE)
            moments = to_utc(rows, stamps, zone, groups, blank=blank)
            return Intervals(moments, minutes, spacing.hold, self._marks == "end")
        steps, ends = np.full(len(rows), spacing.step), self._marks == "end"
        if not self._table.options.step:
            steps = own_steps(self._table, times, groups[0], spacing.step, ends)
            # The next chunk goes on from the step that this one ends with.
            self._spacing = Spacing(steps[~np.isnat(times)][-1])
        by_hour = spacing.step == HOUR and self._table.header.words(columns.marking) & HOUR_WORDS
        ends_after = steps if ends else None
        start = to_utc(rows, rounded, zone, groups, ends_after, blank, hour_labels=bool(by_hour))
        stray = off_step(np.where(blank, NO_TIME, times), steps)
        rows.refuse(
            stray, f"the time is not on the file's step of {spacing.step / MINUTE:g} minutes"
        )
        return Intervals(np.where(stray, NO_TIME, start), steps / MINUTE)

    def _counted_from_midnight(
        self, rows: Rows, column: int, groups: Sequence[object], blank: Mask
    ) -> Intervals:
        """Times of day that run to 25:00 are no clock's: they count the time since midnight."""
        pattern = r"^(?:.*[-–] ?)?(\d\d?)(?::(\d\d))?(?::00)?$"
        hour, minute = (rows.respelled(column, pattern, rf"0\{n}").numbers(column) for n in (1, 2))
        ends = 60 * hour + minute
        step = int(np.gcd.reduce(ends[~np.isnan(ends)].astype(int), initial=60))
        numbers = np.where(ends == 0, 1440, ends) / step
        days = Stamps(self._days(rows), np.full(len(rows), np.nan))
        zone = zone_for(self._table, days, column, self._columns.stamp)
        start = hour_numbers_to_utc(rows, days.wall, numbers, zone, groups, step, blank)
        return Intervals(start, np.full(len(rows), float(step)))

    def _first_spacing(self, rows: Rows, stamps: Stamps, series: object, blank: Mask) -> Spacing:
        table, wall = self._table, stamps.wall[~np.isnat(stamps.wall)]
        require_times_of_day(rows, self._columns)
        times = from_utc_column(stamps)
        if table.options.step:  # rows without values may then lie between the intervals
            times = np.where(blank, NO_TIME, times)
        spacing = find_spacing(table, times, series, self._marks == "end")
        if self._marks or spacing.step is None or spacing.hold is not None:
            return spacing
        time = wall - wall.astype("datetime64[D]")
        whole_days = time[wall.argmin()] == spacing.step and not time[wall.argmax()]
        if rows.any_match(self._columns.marking, _AT_24):
            sign = "the day runs to 24:00"
        elif other := hour_numbers_show_ends(table.header) or opening_column(
            table, self._columns.marking, self._columns.used, spacing.step
        ):
            sign = f"the column {other!r} shows"
        elif whole_days and spacing.step < HOUR:  # an hour's shift could be the zone's
            sign = "the file opens one step after a midnight and closes on one"
        elif any(_ENDS_IN_TITLE.search(" ".join(row).lower()) for row in table.header.above):
            sign = "the title says"
        elif table.header.keys[self._columns.marking] == "settlementdate" and spacing.step < HOUR:
            sign = "they are in AEMO's files"
        else:
            sign = ""
        self._marks, other = ("end", "start") if sign else ("start", "end")
        table.note(
            f"Times were read as the {self._marks} of {spacing.step / MINUTE:g}-minute intervals"
            f"{sign and ', as '}{sign}; if they mark the {other}, load again with "
            f"--stamps {other}."
        )
        return spacing

    def _days(self, rows: Rows) -> Times:
        if self._columns.stamp is not None:
            days = rows.stamps(self._columns.stamp).wall.astype("datetime64[D]")
            return days.astype("datetime64[us]")
        return rows.calendar_days(*self._columns.calendar)

    def _stamps(self, rows: Rows, groups: Sequence[object]) -> Stamps:
        columns, offsets = self._columns, np.full(len(rows), np.nan)
        if self._is_range:
            rows = rows.respelled(columns.marking, RANGE, r"\1")
            rows = rows.respelled(columns.marking, r"^(\d\d?)$", r"\1:00")
        if columns.clock is not None:
            wall = self._days(rows) + rows.clock_times(columns.clock)
            wall = with_closing_midnights(wall, groups)
        elif columns.hour is not None and columns.minute is not None:
            time = time_of_day(rows, rows.numbers(columns.hour), rows.numbers(columns.minute))
            wall = with_closing_midnights(self._days(rows) + time, groups)
        elif columns.stamp is not None:
            stamps = rows.stamps(columns.stamp)
            wall, offsets = stamps.wall, stamps.offset_minutes
        else:
            wall = self._days(rows)
        if columns.zone is not None and not self._names_utc():
            zones = rows.names(columns.zone, required=False)
            stated = np.array([*map(offset_minutes, zones.categories), None], float)[zones.codes]
            offsets = np.where(np.isnan(offsets), stated, offsets)
        return Stamps(wall, offsets)

    def _names_utc(self) -> bool:
        """Whether the stamps' name says UTC, so that a column of zones describes other stamps."""
        return bool(self._table.header.words(self._columns.marking) & {"utc", "gmt"})

    def _between(
        self,
        rows: Rows,
        stamps: Stamps,
        column: int,
        zone: dt.tzinfo | None,
        groups: Sequence[object],
        blank: Mask,
    ) -> Intervals:
        start = without_stray_seconds(to_utc(rows, stamps, zone, groups, blank=blank))
        ending = rows.respelled(column, RANGE, r"\2") if self._is_range else rows
        # A zone after a range is said of the whole column, so it is not this end's offset.
        ends = ending.respelled(column, r" ?\(.*\)$" if self._is_range else "^$", "").stamps(column)
        local = np.isnan(ends.offset_minutes)
        # Some exports date an end a day early, at midnight or before the clocks go forward.
        early = ends.wall + DAY - stamps.wall == (usual_step(stamps.wall) or NO_TIME - NO_TIME)
        ends = Stamps(ends.wall + early * DAY, ends.offset_minutes)
        labelled = ends.wall - stamps.wall
        if zone is None and not np.isnan(stamps.offset_minutes).all():
            length = np.where(local, labelled, from_utc_column(ends) - start)
        else:
            own_zone = zone_for(self._table, ends, column) or zone
            length = latest_reading(rows, ends, own_zone) - start
            if own_zone is not None:
                # An end in the repeated hour is the first such moment after the start.
                sooner = both_readings(ends.wall, own_zone)[0] - start
                for other in (sooner, labelled) if own_zone == zone else (sooner,):
                    shorter = local & (other > 0 * MINUTE) & ~(other >= length) | (
                        length <= 0 * HOUR
                    )
                    length = np.where(shorter & ~np.isnat(start), other, length)
        minutes = np.round(length / MINUTE * 6) / 6
        # An end written as 00:59 or 00:59:59 includes its last minute or second.
        minutes = np.where((minutes // 1 % 5 == 4) & (minutes > 4), minutes // 1 + 1, minutes)
        rows.refuse(minutes <= 0, "the interval does not end after its start")
        minutes = np.where(minutes > 0, minutes, np.nan)
        return Intervals(start, minutes, MINUTE if (minutes < 1).any() else None)

    def _end_marked(self, column: int) -> str | None:
        words, stated = self._table.header.words(column), self._table.options.stamps
        named = "end" if words & END_WORDS else "start" if words & START_WORDS else None
        named = "start" if self._is_range else named
        if named and stated and named != stated:
            name = self._table.header.names[column]
            raise self._table.error(f"--stamps {stated} contradicts the column {name!r}. Drop it.")
        return named or stated


def require_times_of_day(rows: Rows, columns: TimeColumns) -> None:
    """Refuse a table whose only times are bare dates, before its repeats are blamed on a label."""
    if columns.end is not None or columns.marking not in (columns.stamp, *columns.calendar):
        return
    if rows.any_match(columns.marking, r":|^\d{10}"):
        return
    wall = parse_stamps(rows.cells[columns.marking].texts).either.wall
    if not (wall > wall.astype("datetime64[D]")).any():
        raise rows.table.ask(
            "its dates have no times of day. Name the column that numbers a day's hours or "
            'periods with --period-column, or join two columns as in --time-column "Date + Time". '
            "For a day to a row, the columns need names such as HE01 to HE24."
        )
