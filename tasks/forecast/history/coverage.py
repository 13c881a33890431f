"""Whether a series is long and fresh enough to forecast, and what to do about its holes."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
import pandas as pd

from schemas.errors import HistoryError
from schemas.history import FarmHistory
from schemas.markets import DeliveryDay
from schemas.scenarios import VARIABLES, Floats
from schemas.settings.forecast import ForecastSettings

LABELS = {"da_price": "day-ahead prices", "rt_price": "real-time prices", "wind": "wind output"}

_GRACE_DAYS = 2
"""How far a series may lag behind what its publication rule makes due."""
_USUAL_DELAY_DAYS = 5
"""The delay that the default `min_history_days` allows for, as after a long weekend."""
_OLDEST_WITH_FORECAST = 30
FEWEST_DAYS = 7


def require_history(
    history: FarmHistory,
    asset: str,
    settings: ForecastSettings,
    variables: Sequence[str] = VARIABLES,
) -> None:
    """Raise one HistoryError that names each of `variables` that is too short or too stale.

    `history` holds hourly means, and `asset` is the name to give in the message.
    """
    day = history.day
    hours = {name: _known_hours(history, name) for name in variables}
    oldest = {name: _oldest_days(history, name, settings) for name in variables}
    least = {name: _least_days(history, name, settings) for name in variables}
    faults = [
        _too_stale(name, known, day, oldest[name])
        or _too_short(LABELS[name], known, day, settings.window_of(name), least[name])
        for name, known in hours.items()
    ]
    if not any(faults) and "rt_price" in hours and settings.real_time == "spread":
        both = hours["da_price"].intersection(hours["rt_price"])
        days = min(least["da_price"], least["rt_price"])
        faults = [_too_short("hours with both prices", both, day, settings.window_days, days)]
    if any(faults):
        raise HistoryError(
            f"Cannot forecast {day.date} for {asset!r} from what was known at gate closure "
            f"({_local(day.gate_closure, day)}). {' '.join(filter(None, faults))} "
            "Load the missing history with `offerflow ingest` or `offerflow fetch`."
        )


def measured(history: FarmHistory, variable: str) -> pd.Series:
    """The history of one of `VARIABLES`."""
    return getattr(history, "wind_mw" if variable == "wind" else variable)


def _known_hours(history: FarmHistory, variable: str) -> pd.DatetimeIndex:
    series = measured(history, variable)
    if series.empty:
        return pd.DatetimeIndex([], tz="UTC")
    return series.index[np.isfinite(series) & (series.index < history.day.start)]


def _oldest_days(history: FarmHistory, variable: str, settings: ForecastSettings) -> float:
    """`max_age_days`. Its default allows for late publication, and for a wind forecast."""
    series = getattr(settings, variable)
    if not series.has_default("max_age_days"):
        return series.max_age_days
    if variable == "wind" and _has_wind_forecast(history):
        return max(_OLDEST_WITH_FORECAST, history.delay_days.get(variable, 0) + _GRACE_DAYS)
    return max(series.max_age_days, history.delay_days.get(variable, 0) + _GRACE_DAYS)


def _least_days(history: FarmHistory, variable: str, settings: ForecastSettings) -> int:
    """`min_history_days`. Its default falls with late publication, and with a wind forecast."""
    if not settings.has_default("min_history_days"):
        return settings.min_history_days
    if variable == "wind" and _has_wind_forecast(history):
        starts_from_curve = history.weather and settings.method_of(variable) == "calibrated"
        return 0 if starts_from_curve else FEWEST_DAYS
    late = int(max(history.delay_days.get(variable, 0) - _USUAL_DELAY_DAYS, 0))
    return max(settings.min_history_days - late, FEWEST_DAYS)


def _has_wind_forecast(history: FarmHistory) -> bool:
    """A vendor's for at least half of the delivery day's hours, or the weather's for any."""
    if any(len(table[history.day.start :]) for table in history.weather.values()):
        return True
    forecast = history.wind_forecast
    if forecast is None or forecast.empty:
        return False
    return bool((forecast.dropna(how="all").index >= history.day.start).sum() >= 12)


def _too_stale(variable: str, known: pd.DatetimeIndex, day: DeliveryDay, limit: float) -> str:
    if known.empty:
        return ""
    ends = known[-1] + pd.Timedelta(hours=1)
    age = (day.gate_closure - ends) / pd.Timedelta(days=1)
    if age <= limit:
        return ""
    return (
        f"The history of {LABELS[variable]} is too stale: it ends {_local(ends, day)}, so the last "
        f"{age * 24:,.0f} hours ({age:.1f} days) are missing; "
        f"forecast.{variable}.max_age_days allows {limit:.3g} days."
    )


def _too_short(
    label: str, known: pd.DatetimeIndex, day: DeliveryDay, window_days: int, least_days: int
) -> str:
    first = DeliveryDay(day.market, day.date - dt.timedelta(days=window_days))
    held, needed = int((known >= first.start).sum()), 24 * least_days
    if held >= needed:
        return ""
    return (
        f"Too little history of {label}: {held} hours are known and forecast.min_history_days "
        f"asks for {needed} ({least_days} days), so {needed - held} hours "
        f"({(needed - held) / 24:.1f} days) are missing."
    )


def _local(moment: dt.datetime, day: DeliveryDay) -> str:
    return f"{moment.astimezone(day.market.zone):%Y-%m-%d %H:%M %Z}"


def holes(values: Floats) -> list[tuple[int, int]]:
    """Start and end (exclusive) of each run of NaN."""
    edges = np.flatnonzero(np.diff(np.isnan(values), prepend=False, append=False))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def bridge(values: Floats, longest: int) -> Floats:
    """Interpolate the holes of at most `longest` hours that have a value on both sides."""
    known, hours = np.flatnonzero(np.isfinite(values)), np.arange(len(values))
    if len(known) < 2:
        return values.copy()
    following = np.searchsorted(known, hours).clip(1, len(known) - 1)
    is_short = known[following] - known[following - 1] <= longest + 1
    between = np.interp(hours, known, values[known], left=np.nan, right=np.nan)
    return np.where(is_short & np.isnan(values), between, values)
