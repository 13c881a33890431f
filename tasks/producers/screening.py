"""Whether demand history is long, fresh and plausible enough to forecast from."""

from dataclasses import replace

import pandas as pd

from schemas.errors import HistoryError
from schemas.records.producers import DemandHistory
from schemas.settings.producers import BiddingSettings

_NEEDED_DAYS = 28
_RECENT_DAYS, _NEEDED_RECENT_DAYS = 14, 7
_NOTED_AGE_HOURS = 12
_PLAUSIBLE_RATIO = 3.0
"""French demand stays within a factor of about two of its median."""
_REMEDY = "Load RTE's eCO2mix data with `offerflow fetch` or `offerflow ingest`."
_SERIES = ("actual_mw", "forecast_j1_mw", "forecast_j_mw", "day_ahead_mw")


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
