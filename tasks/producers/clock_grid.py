"""Demand history as tables of local days by the 96 quarter-hours of the clock."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from schemas.records.producers import DemandHistory
from schemas.scenarios import Floats
from tasks.producers.rows import MW_PER_GW

QUARTERS = 96

_LONGEST_BRIDGE = 7
"""Quarter-hours: enough for the hour that RTE loses each autumn, in half-hourly data."""


@dataclass(frozen=True, eq=False)
class ClockGrid:
    """Each table has shape (days, 96), in GW, NaN where unknown. The last day is for delivery.

    If the newest actuals are half-hourly, the delivery day's will be too, and settlement holds
    each for both its quarter-hours. Every table then does the same.
    """

    dates: pd.DatetimeIndex
    actual: Floats
    forecast_j1: Floats
    forecast_j: Floats
    day_ahead: Floats
    delivery_quarters: NDArray[np.int64]
    """The column of each of the delivery day's 92, 96 or 100 intervals."""

    @classmethod
    def of(cls, history: DemandHistory) -> "ClockGrid":
        day, zone = history.day, history.day.market.zone
        first = day.market.date_at(history.actual_mw.index[0])
        dates = pd.date_range(first, day.date)

        is_half_hourly = not (history.actual_mw.index[-QUARTERS // 2 :].minute % 30).any()

        def cells(starts: pd.DatetimeIndex) -> NDArray[np.int64]:
            clock = starts.tz_convert(zone).tz_localize(None)
            return ((clock - dates[0]) // pd.Timedelta(minutes=15)).to_numpy()

        def table(mw: pd.Series) -> Floats:
            values = np.full(len(dates) * QUARTERS, np.nan)
            if len(mw):
                cell = cells(mw.index)
                inside = (cell >= 0) & (cell < values.size)
                values[cell[inside]] = mw.to_numpy()[inside] / MW_PER_GW
            values = _bridged(values)
            if is_half_hourly:
                values[1::2] = values[::2]
            return values.reshape(-1, QUARTERS)

        return cls(
            dates,
            table(history.actual_mw),
            table(history.forecast_j1_mw),
            table(history.forecast_j_mw),
            table(history.day_ahead_mw),
            cells(day.intervals) % QUARTERS,
        )


def _bridged(values: Floats) -> Floats:
    """Fill short holes with a straight line."""
    known, missing = np.flatnonzero(~np.isnan(values)), np.flatnonzero(np.isnan(values))
    if known.size:
        missing = missing[(missing > known[0]) & (missing < known[-1])]
        after = np.searchsorted(known, missing)
        short = missing[known[after] - known[after - 1] <= _LONGEST_BRIDGE + 1]
        values[short] = np.interp(short, known, values[known])
    return values
