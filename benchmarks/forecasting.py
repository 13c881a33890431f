"""Fitting and simulating SARIMA against statsmodels, and reduction against ScenarioReducer."""

import argparse
import datetime as dt
import resource
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from scipy.special import ndtri
from statsmodels.tsa.statespace.sarimax import SARIMAX
from threadpoolctl import threadpool_limits

from benchmarks.accuracy_studies import VALUE_AT_BEST, example_farm, load_inputs
from flows._inputs.farm_inputs import farm_history
from flows._settle.farm_actuals import farm_actuals
from schemas.history import FarmHistory
from schemas.markets import PJM, DeliveryDay
from schemas.scenarios import VARIABLES, Floats, ScenarioSet
from schemas.settings.farm import Farm
from schemas.settings.forecast import ForecastSettings, ScenarioSettings
from tasks.forecast.forecaster import DayForecast, forecast_day
from tasks.forecast.history.coverage import measured
from tasks.forecast.history.series import Series
from tasks.forecast.history.timeline import Timeline
from tasks.forecast.interface import LEVELS
from tasks.forecast.plain_sarima import standardised
from tasks.forecast.sarima import estimation
from tasks.forecast.scores import crps
from tasks.scenarios import build_scenarios, reduce_scenarios
from tasks.scenarios.reduction import scaled_paths
from tasks.scenarios.sampling import draw_samples
from warehouse.storage.connection import reading

_Result = TypeVar("_Result")
_FARM = Farm.model_validate(example_farm("western"))
_PLAIN = ForecastSettings.model_validate(VALUE_AT_BEST.tables["forecast"])
_DATES = [dt.date(2024, 6, 10) + dt.timedelta(days=25 * step) for step in range(8)]
_PATHS, _KEEP = 1000, 100
_DEFAULT_PATHS = ScenarioSettings().generate
_ACTUALS = ("da_price", "rt_price", "wind_mw")


def sarima_rows(days: list[tuple[FarmHistory, pd.DataFrame]]) -> list[str]:
    """Both sides fit the same standardised series with the same orders, and draw 1,000 paths.

    CRPS is taken from each fit's exact quantiles, so that luck in the draws plays no part.
    """
    seconds, scores = np.zeros(3), np.zeros((2, 3))
    for history, actuals in days:
        forecast, ours = _timed(partial(_fit_and_simulate, history))
        theirs, slow = _timed(partial(list, map(partial(_with_statsmodels, history), VARIABLES)))
        seconds += ours, slow, _timed(partial(_scenarios, history, _DEFAULT_PATHS))[1]
        for side, tables in enumerate(
            ([each.quantiles for each in forecast.series.values()], theirs)
        ):
            for column, (table, name) in enumerate(zip(tables, _ACTUALS, strict=True)):
                scores[side, column] += np.mean(list(map(crps, table.T, actuals[name])))
    ours, slow, default = seconds / len(days)
    ratios = scores[0] / scores[1]
    return [
        _row(
            f"fit three SARIMA models and simulate {_PATHS:,} paths (days averaged: {len(days)})",
            f"{ours:.3f} s against SARIMAX's {slow:.1f} s: {slow / ours:.0f} times faster",
        ),
        _row(
            "CRPS over SARIMAX's: day-ahead, real-time, wind",
            ", ".join(f"{ratio:.3f}" for ratio in ratios),
        ),
        _row(
            "the default: calibrate on up to two years, draw, reduce",
            f"{default:.3f} s: {slow / default:.0f} times faster than SARIMAX",
        ),
    ]


def reduction_rows(paths: ScenarioSet) -> list[str]:
    work = f"reduce {len(paths):,} to {_KEEP} by fast forward selection"
    try:
        from ScenarioReducer import Fast_forward
    except ImportError:
        return [f"| {work} | not measured: pip install ScenarioReducer |"]
    points = scaled_paths(paths)
    reducer = Fast_forward(np.ascontiguousarray(points.T), paths.probability)
    (theirs, _), slow = _best_of_three(partial(reducer.reduce, 2, _KEEP))
    reduced, fast = _best_of_three(partial(reduce_scenarios, paths, _KEEP, "fast_forward"))
    _, tails = _best_of_three(partial(reduce_scenarios, paths, _KEEP))
    kept = points[cdist(reduced.rt_price, paths.rt_price).argmin(axis=1)]
    ours, other = (paths.probability @ cdist(points, each).min(axis=1) for each in (kept, theirs.T))
    return [
        _row(
            work,
            f"{fast:.3f} s against ScenarioReducer's {slow:.3f} s: {slow / fast:.0f} times faster; "
            f"distance {ours:.6f} against {other:.6f}",
        ),
        _row("the same, keeping tails (the default)", f"{tails:.3f} s"),
    ]


def memory_row(paths: ScenarioSet) -> str:
    """The peak of this whole process, so it must be measured before anything hungrier runs."""
    _, fast = _timed(partial(reduce_scenarios, paths, _KEEP, "fast_forward"))
    _, tails = _timed(partial(reduce_scenarios, paths, _KEEP))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    gigabytes = peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    return _row(
        f"reduce {len(paths):,} to {_KEEP}",
        f"{fast:.1f} s fast forward, {tails:.2f} s tails; the process peaks at {gigabytes:.2f} GB",
    )


def _fit_and_simulate(history: FarmHistory) -> DayForecast:
    forecast = forecast_day(history, _FARM, _PLAIN, fallbacks=False)
    draw_samples(forecast, _PATHS, np.random.default_rng(1))
    return forecast


def _with_statsmodels(history: FarmHistory, variable: str) -> Floats:
    past, chosen = measured(history, variable), getattr(_PLAIN, variable)
    timeline = Timeline.covering(history.day, past, _PLAIN.window_days)
    skewed = variable != "wind"
    series = Series.of(variable, timeline.align_past(past), timeline, _PLAIN, skewed=skewed)
    anomalies, mean, deviation = standardised(series, _PLAIN.sarima_days)
    known, day = np.flatnonzero(np.isfinite(anomalies)), series.timeline.delivery
    hours = day.stop - day.start
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        values = anomalies[known[0] : known[-1] + 1]
        model = SARIMAX(values, order=chosen.order, seasonal_order=(*chosen.seasonal_order, 24))
        fitted = model.fit(disp=0)
        fitted.simulate(series.gap + hours, repetitions=_PATHS, anchor="end")
    ahead = fitted.get_forecast(series.gap + hours)
    drawn = (ahead.predicted_mean + ahead.se_mean * ndtri(LEVELS)[:, None])[:, -hours:]
    return series.transform.inverse(mean[day] + deviation[day] * drawn)


def _scenarios(history: FarmHistory, count: int) -> ScenarioSet:
    estimation._fit.cache_clear()  # as in a daily run, which is a new process
    settings = ScenarioSettings(generate=count, keep=_KEEP)
    return build_scenarios(history, _FARM, ForecastSettings(), settings).paths


def _real_days(dates: list[dt.date]) -> list[tuple[FarmHistory, pd.DataFrame]]:
    with tempfile.TemporaryDirectory() as folder:
        files = ["pjm/western_hub/*202[34].csv", "pjm/wind/wind_gen_202[34]*"]
        settings = load_inputs(Path(folder, "inputs.duckdb"), files)
        with reading(settings.warehouse) as connection:
            return [
                (
                    farm_history(connection, settings, _FARM, day),
                    farm_actuals(connection, _FARM, day.start, day.end),
                )
                for day in (DeliveryDay(PJM, date) for date in dates)
            ]


def _timed(work: Callable[[], _Result]) -> tuple[_Result, float]:
    started = time.process_time()
    return work(), time.process_time() - started


def _best_of_three(work: Callable[[], _Result]) -> tuple[_Result, float]:
    """Leaves out ScenarioReducer's compilation."""
    return min((_timed(work) for _ in range(3)), key=lambda result: result[1])


def _row(work: str, measured: str) -> str:
    return f"| {work} | {measured} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one day instead of eight")
    days = _real_days(_DATES[: 1 if parser.parse_args().quick else None])
    history = days[0][0]
    with threadpool_limits(1):
        memory = memory_row(_scenarios(history, 10 * _PATHS))
        rows = [*sarima_rows(days), *reduction_rows(_scenarios(history, _PATHS)), memory]
    print("| work | measured (CPU seconds, one thread) |\n|---|---|")
    print("\n".join(rows))


if __name__ == "__main__":
    main()
