"""Demand history, checked and laid out as tables of local days by the clock's 96 quarter-hours."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from schemas.errors import HistoryError
from schemas.records.producers import DemandHistory
from schemas.scenarios import Floats
from schemas.settings.producers import BiddingSettings
from tasks.producers.rows import MW_PER_GW

QUARTERS = 96

_LONGEST_BRIDGE = 7
"""Quarter-hours: enough for the hour that RTE loses each autumn, in half-hourly data."""
_NEEDED_DAYS = 28
_RECENT_DAYS, _NEEDED_RECENT_DAYS = 14, 7
_NOTED_AGE_HOURS = 12
_PLAUSIBLE_RATIO = 3.0
"""French demand stays within a factor of about two of its median."""
_REMEDY = "Load RTE's eCO2mix data with `offerflow fetch` or `offerflow ingest`."
_SERIES = ("actual_mw", "forecast_j1_mw", "forecast_j_mw", "day_ahead_mw")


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


def screened(history: DemandHistory, settings: BiddingSettings) -> tuple[DemandHistory, list[str]]:
    """The history without impossible values, and notes for the trader. Raises HistoryError."""
    gate = history.day.gate_closure
    actual = history.actual_mw
    if actual.empty or actual.index[0] >= gate:
        raise HistoryError(
            f"No actual demand of the {settings.history_days} days before {history.day.date} was "
            f"known at gate closure; {_NEEDED_DAYS} days are needed. {_REMEDY}"
        )
    history = replace(history, actual_mw=actual[actual.index < gate])
    history, notes = _plausible(history)
    notes += _check_age(history, settings.max_stale_hours)
    _check_length(history, settings.history_days, _NEEDED_DAYS)
    _check_length(history, _RECENT_DAYS, _NEEDED_RECENT_DAYS, until=history.actual_mw.index[-1])
    return history, notes


def _plausible(history: DemandHistory) -> tuple[DemandHistory, list[str]]:
    typical = history.actual_mw.median()
    if not typical > 0:
        raise HistoryError(f"Most of the actual demand is zero or negative. {_REMEDY}")
    low, high = typical / _PLAUSIBLE_RATIO, typical * _PLAUSIBLE_RATIO
    series = {name: getattr(history, name) for name in _SERIES}
    kept = {name: mw[mw.between(low, high)] for name, mw in series.items()}
    dropped = sum(len(series[name]) - len(kept[name]) for name in _SERIES)
    note = f"Demand values outside {low:,.0f} to {high:,.0f} MW were ignored: {dropped:,}."
    return replace(history, **kept), [note] * bool(dropped)


def _check_age(history: DemandHistory, max_hours: int) -> list[str]:
    last = history.actual_mw.index[-1]
    hours = (history.day.gate_closure - last) / pd.Timedelta(hours=1)
    age = (
        f"The last actual demand known for {history.day.date} is of "
        f"{last.tz_convert(history.day.market.zone):%Y-%m-%d %H:%M %Z}, "
        f"{hours:,.0f} hours before gate closure"
    )
    if hours > max_hours:
        raise HistoryError(f"{age}; bidding.max_stale_hours allows {max_hours}. {_REMEDY}")
    return [f"{age}."] * (hours > _NOTED_AGE_HOURS)


def _check_length(
    history: DemandHistory, window_days: int, needed: int, until: pd.Timestamp | None = None
) -> None:
    starts = history.actual_mw.index
    if until is not None:
        starts = starts[starts > until - pd.Timedelta(days=window_days)]
    known = starts.floor("h").nunique() // 24
    if known < needed:
        raise HistoryError(
            f"Actual demand is known for {known} of the last {window_days} days before "
            f"{history.day.date}; {needed} are needed, so {needed - known} more. {_REMEDY}"
        )
