"""From the history known at gate closure to a day's scenario sets."""

import datetime as dt
import hashlib
from functools import reduce

import numpy as np

from schemas.history import FarmHistory
from schemas.scenarios import DayScenarios, Floats
from schemas.settings.farm import Farm
from schemas.settings.forecast import ForecastSettings, ScenarioSettings
from tasks.forecast.forecaster import DayForecast, forecast_day
from tasks.one_thread import one_thread
from tasks.scenarios.fast_forward import fast_forward
from tasks.scenarios.reduction import reduce_scenarios
from tasks.scenarios.sampling import Sample, draw_samples, scenario_set


def build_scenarios(
    history: FarmHistory,
    farm: Farm,
    forecast: ForecastSettings,
    scenarios: ScenarioSettings,
    *,
    fallbacks: bool = True,
) -> DayScenarios:
    """Forecast a delivery day, simulate its paths and reduce them. The result repeats exactly.

    `history` is what was known at the cut-off: prices per MWh and output in MW, by UTC interval
    start. Its `own_scenarios`, if any, replace the forecast. `farm` gives the capacity and outages,
    and `forecast` and `scenarios` are the settings of those names. Each set of the result has
    arrays of shape (paths, the day's intervals), in the same units.

    Raises HistoryError if the history is too short or too stale. A model that cannot be fitted
    gives way to a simpler one, or raises ModelError if `fallbacks` is false.
    """
    return draw_scenarios(forecast_day(history, farm, forecast, fallbacks=fallbacks), scenarios)


def draw_scenarios(forecast: DayForecast, settings: ScenarioSettings) -> DayScenarios:
    """Simulate the paths to optimise on, reduce them, and simulate fresh ones to judge offers."""
    seed = day_seed(settings, forecast.day.date)
    paths, reduced, fresh = forecast.own_scenarios, None, None
    if paths is None:
        seen_rng, fresh_rng = np.random.default_rng(seed).spawn(2)
        joint = settings.scheme == "joint"
        with one_thread():
            seen = draw_samples(forecast, settings.generate, seen_rng, dependent=joint)
            unseen = draw_samples(forecast, settings.fresh, fresh_rng, dependent=joint)
            fresh = scenario_set(forecast, unseen)
            if joint:
                paths = scenario_set(forecast, seen)
            else:
                paths = reduced = scenario_set(forecast, *_combined(seen, settings.keep_each))
    if reduced is None:
        reduced = reduce_scenarios(paths, settings.keep, settings.reduction)
    if settings.optimise_on == "kept":
        paths = reduced
    models = tuple(series.record for series in forecast.series.values())
    return DayScenarios(paths, reduced, fresh, models, seed, forecast.notes)


def _combined(samples: list[Sample], keep_each: int) -> tuple[list[Sample], Floats]:
    """Every combination of a few paths of each series, and its probability."""
    count = len(samples[0].values)
    kept = (fast_forward(each.values, np.full(count, 1 / count), keep_each) for each in samples)
    rows, shares = zip(*kept, strict=True)
    grid = np.meshgrid(*rows, indexing="ij")
    combined = [each.take(chosen.ravel()) for each, chosen in zip(samples, grid, strict=True)]
    return combined, reduce(np.multiply.outer, shares).ravel()


def day_seed(settings: ScenarioSettings, date: dt.date) -> int:
    """A number from 0 to 2⁶³ − 1. The paths of farms with equal seeds can be added one by one."""
    digest = hashlib.sha256(f"{settings.seed}|{date}|{settings.scheme}".encode()).digest()
    return int.from_bytes(digest[:8], "big") >> 1
