"""Whether a series is long and fresh enough to forecast, and what to do about its holes."""

import numpy as np
import pandas as pd

from schemas.errors import HistoryError
from schemas.scenarios import Floats
from schemas.settings.forecast import ForecastSettings
from tasks.forecast.timeline import Timeline

LABELS = {"da_price": "day-ahead prices", "rt_price": "real-time prices", "wind": "wind output"}


def require_history(
    series: dict[str, Floats], timeline: Timeline, farm: str, settings: ForecastSettings
) -> None:
    """Raise one HistoryError that names every series that is too short or too stale."""
    faults = [_fault(name, values, timeline, settings) for name, values in series.items()]
    if any(faults):
        day = timeline.delivery_day
        gate = day.gate_closure.astimezone(day.market.zone)
        raise HistoryError(
            f"Cannot forecast {day.date} for farm {farm!r} from what was known at gate closure "
            f"({gate:%Y-%m-%d %H:%M %Z}). {' '.join(filter(None, faults))} "
            "Load the missing history with `offerflow ingest` or `offerflow fetch`."
        )


def _fault(variable: str, values: Floats, timeline: Timeline, settings: ForecastSettings) -> str:
    label, day = LABELS[variable], timeline.delivery_day
    known = np.flatnonzero(np.isfinite(values))
    needed = 24 * settings.min_history_days
    if len(known):
        ends = timeline.hours[known[-1]] + pd.Timedelta(hours=1)
        age = (day.gate_closure - ends) / pd.Timedelta(days=1)
        limit = getattr(settings, variable).max_age_days
        if age > limit:
            return (
                f"The history of {label} is too stale: it ends "
                f"{ends.tz_convert(day.market.zone):%Y-%m-%d %H:%M %Z}, so the last "
                f"{age * 24:.0f} hours ({age:.1f} days) are missing; "
                f"forecast.{variable}.max_age_days allows {limit:g} days."
            )
    if len(known) < needed:
        return (
            f"Too little history of {label}: the last {settings.window_days} days hold "
            f"{len(known)} hours and forecast.min_history_days asks for {needed} "
            f"({settings.min_history_days} days), so {needed - len(known)} hours are missing."
        )
    return ""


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
