"""Whether a series is long and fresh enough to forecast, and what to do about its holes."""

import datetime as dt

import numpy as np
import pandas as pd

from schemas.errors import HistoryError
from schemas.history import FarmHistory
from schemas.markets import DeliveryDay
from schemas.scenarios import VARIABLES, Floats
from schemas.settings.forecast import ForecastSettings

LABELS = {"da_price": "day-ahead prices", "rt_price": "real-time prices", "wind": "wind output"}


def require_history(history: FarmHistory, farm: str, settings: ForecastSettings) -> None:
    """Raise one HistoryError that names every series that is too short or too stale."""
    day = history.day
    hours = {name: _known_hours(history, name) for name in VARIABLES}
    faults = [
        _too_stale(name, known, day, settings) or _too_short(LABELS[name], known, day, settings)
        for name, known in hours.items()
    ]
    if not any(faults) and settings.real_time == "spread":
        both = hours["da_price"].intersection(hours["rt_price"])
        faults = [_too_short("hours with both prices", both, day, settings)]
    if any(faults):
        raise HistoryError(
            f"Cannot forecast {day.date} for farm {farm!r} from what was known at gate closure "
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


def _too_stale(
    variable: str, known: pd.DatetimeIndex, day: DeliveryDay, settings: ForecastSettings
) -> str:
    if known.empty:
        return ""
    ends = known[-1] + pd.Timedelta(hours=1)
    age = (day.gate_closure - ends) / pd.Timedelta(days=1)
    limit = getattr(settings, variable).max_age_days
    if age <= limit:
        return ""
    return (
        f"The history of {LABELS[variable]} is too stale: it ends {_local(ends, day)}, so the last "
        f"{age * 24:,.0f} hours ({age:.1f} days) are missing; "
        f"forecast.{variable}.max_age_days allows {limit:g} days."
    )


def _too_short(
    label: str, known: pd.DatetimeIndex, day: DeliveryDay, settings: ForecastSettings
) -> str:
    first = DeliveryDay(day.market, day.date - dt.timedelta(days=settings.window_days))
    held, needed = int((known >= first.start).sum()), 24 * settings.min_history_days
    if held >= needed:
        return ""
    return (
        f"Too little history of {label}: {held} hours are known and forecast.min_history_days "
        f"asks for {needed} ({settings.min_history_days} days), so {needed - held} hours "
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
    bridged = values.copy()
    for start, end in holes(values):
        if start > 0 and end < len(values) and end - start <= longest:
            bridged[start:end] = np.linspace(values[start - 1], values[end], end - start + 2)[1:-1]
    return bridged
