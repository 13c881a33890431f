"""A user's table of quantiles, checked and completed to a predictive distribution."""

from numbers import Real

import numpy as np
import pandas as pd

from schemas.errors import ModelError
from schemas.scenarios import Floats
from tasks.forecast.calibration.unfitted import all_quantiles, unfitted
from tasks.forecast.history.coverage import LABELS, measured
from tasks.forecast.history.series import Series
from tasks.forecast.history.timeline import Timeline
from tasks.forecast.interface import ForecastInputs, SeriesForecast
from tasks.forecast.power.fallback import forecast_quantile

_RECORD_DAYS = 10


def from_quantile_table(table: object, inputs: ForecastInputs) -> SeriesForecast:
    """The table's quantiles, joined across hours and series as a naive forecast's errors were."""
    method, past = (
        inputs.settings.method_of(inputs.variable),
        measured(inputs.hourly, inputs.variable),
    )
    timeline = Timeline.covering(
        inputs.history.day, past, inputs.settings.window_of(inputs.variable)
    )
    hours = timeline.hours[timeline.delivery]
    try:
        levels, values = _checked(table, inputs.intervals, hours)
    except ValueError as error:
        raise ModelError(
            f"The forecaster {method!r} gave an unusable result for {LABELS[inputs.variable]}: "
            f"{error}."
        ) from None
    series = Series.of(inputs.variable, timeline.align_past(past), timeline, inputs.settings)
    errors = None
    if inputs.variable == "wind":
        misses = series.values - forecast_quantile(inputs.hourly.wind_forecast, timeline.hours, 0.5)
        errors = misses if np.isfinite(misses).sum() >= 24 * _RECORD_DAYS else None
    return unfitted(all_quantiles(levels, values), series, method, errors)


def _checked(
    table: object, intervals: pd.DatetimeIndex, hours: pd.DatetimeIndex
) -> tuple[Floats, Floats]:
    if not isinstance(table, pd.DataFrame):
        raise ValueError(f"it is a {type(table).__name__}, not a DataFrame of quantiles")
    labels, index = list(table.columns), table.index
    levels = {float(label) for label in labels if isinstance(label, Real) and 0 < float(label) < 1}
    if len(levels) != len(labels) or len(levels) < 2:
        raise ValueError(
            f"its columns must be two or more different levels between 0 and 1, not {labels[:8]}"
        )
    if not isinstance(index, pd.DatetimeIndex) or index.tz is None or not index.is_unique:
        raise ValueError("its index must be inputs.intervals: each start once, with a time zone")
    is_hourly = index.isin(intervals).sum() == len(hours) and hours.isin(index).all()
    periods = hours if is_hourly else intervals
    numbers = table.sort_index(axis="columns").reindex(periods)
    values = numbers.apply(pd.to_numeric, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    if (lacking := ~np.isfinite(values).all(axis=1)).any():
        raise ValueError(
            f"{lacking.sum()} of the day's {len(periods)} rows are missing or not finite numbers, "
            f"the first at {periods[lacking][0]:%Y-%m-%d %H:%M} UTC"
        )
    return np.array(sorted(levels)), values
