"""Intervals that a table numbers: hours of a day, periods of a day, or periods of an hour."""

from collections.abc import Sequence

import numpy as np

from tasks.ingest.layouts.own.clocks import zone_for
from tasks.ingest.layouts.own.time_cells import QUARTER
from tasks.ingest.layouts.own.time_columns import TimeColumns
from tasks.ingest.tables.clock import hour_numbers_to_utc
from tasks.ingest.tables.rows import Mask, Rows
from tasks.ingest.tables.stamps import MINUTE, NO_TIME, Stamps, Times
from tasks.ingest.tables.table import Table

_HOUR_LABEL = r"(?i)^(?:h[eb]? ?)?(\d\d?) ?(?:[*xab]|q\d)?$"
"""Such as HE07, or 2*, 2X and 3B for the repeated hour, which the rows' order places."""
_PERIOD_MINUTES = (60, 30, 15, 10, 5)


class NumberedIntervals:
    """Reads one table's chunks, and keeps what the first of them showed of the numbering."""

    def __init__(self, table: Table, columns: TimeColumns, marks: str | None) -> None:
        self._table = table
        self._columns = columns
        self._marks = marks
        self._minutes: int | None = None
        self._from_zero: bool | None = None

    def read(
        self, rows: Rows, days: Times, groups: Sequence[object], blank: Mask
    ) -> tuple[Times, int]:
        """The intervals' starts in UTC, and their length in minutes."""
        hour, period = self._columns.hour, self._columns.period
        dates = Stamps(days, np.full(len(rows), np.nan))
        zone = zone_for(self._table, dates, self._columns.marking, self._columns.stamp)
        periods = np.ones(len(rows))
        if period is not None:
            quarters = rows.respelled(period, f"(?i)^{QUARTER.pattern}$", r"\2")
            periods = quarters.respelled(period, _HOUR_LABEL, r"\1").numbers(period)
            periods += self._counts_from_zero(periods)
        most = periods[~np.isnan(periods) & ~np.isnat(days)].max(initial=1)
        if hour is None or most > 12:
            fitting = [m for m in _PERIOD_MINUTES if abs(most * m - 1440) <= 60]
            # A day's half hours until noon look like its hours.
            unsure = fitting == [60] and self._table.header.has("settlement_period")
            minutes = self._length([] if unsure and len(np.unique(days)) == 1 else fitting, most)
            return hour_numbers_to_utc(rows, days, periods, zone, groups, minutes, blank), minutes
        ending = self._hours_ending(rows, hour)
        start = hour_numbers_to_utc(rows, days, ending, zone, [*groups, periods], 60, blank)
        if period is None:
            return start, 60
        # Until a second hour begins, the highest number so far need not be the last.
        is_whole = len(rows.cells[hour].texts) > 1
        minutes = self._length([m for m in _PERIOD_MINUTES if is_whole and most * m == 60], most)
        within = (periods >= 1) & (periods <= 60 / minutes)
        rows.refuse(~within & ~np.isnan(periods), "is no period of an hour", period)
        later = np.where(within, periods - 1, 0).astype(int) * minutes * MINUTE
        return np.where(within, start + later, NO_TIME), minutes

    def _counts_from_zero(self, periods: np.ndarray) -> bool:
        """Whether days open with period 0, and do not close with a period such as 24 or 96."""
        if self._from_zero is None:
            zeros, last = (periods == 0).sum(), np.nanmax(periods, initial=0)
            closing = np.isin(periods, (24, 48, 96, 144, 288)) & (periods >= last - 4)
            self._from_zero = bool(zeros > 2 * closing.sum())
        return self._from_zero

    def _length(self, fitting: list[int], most: float) -> int:
        self._minutes = self._minutes or self._table.options.step
        if self._minutes is None and fitting:
            self._minutes = fitting[0]
            self._table.note(
                f"Periods 1 to {most:g} were read as {fitting[0]} minutes; see --step."
            )
        if self._minutes is None:
            raise self._table.ask(
                f"the periods run to {most:g}, which does not show their length. Give --step.",
                step=5,
            )
        return self._minutes

    def _hours_ending(self, rows: Rows, column: int) -> np.ndarray:
        hours = rows.respelled(column, _HOUR_LABEL, r"\1").numbers(column)
        from_zero, to_24 = (hours == 0).any(), (hours == 24).any()
        if self._marks is None and rows.any_match(column, r"(?i)^he|q\d$"):
            self._marks = "end"
        if self._marks is None and from_zero == to_24:
            raise self._table.ask(
                "the hours could count from 0 or from 1. Give --stamps start (0 to 23) or "
                "--stamps end (1 to 24).",
                stamps="end",
            )
        self._marks = self._marks or ("end" if to_24 else "start")
        return hours if self._marks == "end" else hours + 1
