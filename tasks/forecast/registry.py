"""Loading the forecaster that the settings name, calling it, and checking what it returns."""

import copy
import hashlib
import importlib
import sys
from functools import cache
from numbers import Real
from types import ModuleType

import numpy as np
import pandas as pd

from schemas.errors import InputError, ModelError, OfferflowError, reason
from schemas.scenarios import Floats
from schemas.settings.forecast import ForecastSettings
from schemas.settings.forecaster_code import BUILT_IN_FORECASTERS, CodeFile
from tasks.forecast.calibration.unfitted import all_quantiles, unfitted
from tasks.forecast.history.coverage import LABELS, measured
from tasks.forecast.history.series import Series
from tasks.forecast.history.timeline import Timeline
from tasks.forecast.interface import Forecaster, ForecastInputs, SeriesForecast
from tasks.forecast.power.fallback import forecast_quantile

_RECORD_DAYS = 10


def load_forecaster(method: str, settings: ForecastSettings) -> Forecaster:
    """A new instance of the class that `method` names. Raises InputError if there is none."""
    module_name, _, class_name = BUILT_IN_FORECASTERS.get(method, method).rpartition(":")
    file = settings.forecaster_file(method)
    try:
        if file is None and module_name.endswith(".py"):
            raise InputError(f"there is no file {module_name}")
        module = _run_file(file) if file else importlib.import_module(module_name)
        found = getattr(module, class_name, None)
        if not isinstance(found, type):
            raise InputError(f"{module_name} has no class {class_name}")
        if not callable(getattr(found, "forecast", None)):
            raise InputError("the class has no method forecast(self, inputs)")
        return found()
    except (Exception, SystemExit) as error:
        raise InputError(f"Cannot load the forecaster {method!r}: {_cause(error)}.") from error


def run_forecaster(forecaster: Forecaster, inputs: ForecastInputs) -> SeriesForecast:
    """The forecaster's checked result. Raises ModelError if it fails or returns nonsense."""
    method = inputs.settings.method_of(inputs.variable)
    try:
        # A copy, so that a forecaster that edits its inputs cannot spoil another series.
        result = forecaster.forecast(copy.deepcopy(inputs))
    except OfferflowError:
        raise
    except (Exception, SystemExit) as error:
        raise ModelError(
            f"The forecaster {method!r} failed on {LABELS[inputs.variable]}: {_cause(error)}"
        ) from error
    return result if isinstance(result, SeriesForecast) else from_quantile_table(result, inputs)


@cache
def _run_file(file: CodeFile) -> ModuleType:
    """Run the source that was read with the settings: a worker may not have the file."""
    digest = hashlib.sha256(repr(file).encode()).hexdigest()
    module = ModuleType(f"offerflow_forecaster_{digest[:12]}")
    module.__file__ = str(file.path)
    sys.modules[module.__name__] = module  # dataclasses look their module up by name
    exec(compile(file.source, file.path, "exec"), vars(module))
    return module


def _cause(error: BaseException) -> str:
    return reason(error) if isinstance(error, Exception) else "it called sys.exit"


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
