"""A wind estimate that needs no model, for the fallback offer."""

import numpy as np
import pandas as pd

from schemas.capacity import available_capacity, available_share
from schemas.errors import HistoryError
from schemas.history import FarmHistory
from schemas.scenarios import Floats
from schemas.settings.farm import Farm
from tasks.forecast.power.curtailment import unconstrained
from tasks.forecast.power.daylight import daylight
from tasks.forecast.scores import recent_values


def fallback_wind(history: FarmHistory, farm: Farm) -> Floats:
    """MW in each interval: the user's forecast, else the median at that time on recent days."""
    day, intervals = history.day, history.day.intervals
    recent = recent_values(unconstrained(history, farm).wind_mw, day)
    usual = np.array([np.median(values) if len(values) else np.nan for values in recent])
    forecast = forecast_quantile(history.wind_forecast, intervals, 0.5)
    estimate = np.where(np.isnan(forecast), usual, forecast)
    estimate[daylight(history, farm.capacity_mw) == 0] = 0
    if missing := np.isnan(estimate).sum():
        periods = "hours" if day.market.interval_minutes == 60 else "intervals"
        raise HistoryError(
            f"Farm {farm.name!r} has neither recent wind output nor a wind forecast for "
            f"{missing} of the {len(intervals)} {periods} of {day.date}. "
            f"Load the series {farm.wind.series!r} with `offerflow ingest` or `offerflow fetch`."
        )
    estimate *= available_share(farm, day.market, intervals)
    return np.clip(estimate, 0, available_capacity(farm, day.market, intervals))


def forecast_quantile(
    forecast: pd.DataFrame | None, starts: pd.DatetimeIndex, level: float
) -> Floats:
    """The user's forecast at `level`, interpolated between the levels given; NaN without one."""
    result = np.full(len(starts), np.nan)
    if forecast is None or forecast.empty:
        return result
    table = forecast.sort_index(axis="columns").reindex(starts)
    levels, values = table.columns.to_numpy(dtype=float), table.to_numpy(dtype=float)
    held = np.isfinite(values)
    while (left := np.flatnonzero(held.any(axis=1))).size:
        given = held[left[0]].copy()
        rows = (held == given).all(axis=1)
        weights = [np.interp(level, levels[given], unit) for unit in np.eye(given.sum())]
        result[rows] = (np.sort(values[rows][:, given]) * weights).sum(axis=1)
        held[rows] = False
    return result
