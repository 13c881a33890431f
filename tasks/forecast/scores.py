"""Forecasts as they are stored, the baseline forecast, and the scores of both."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from schemas.history import FarmHistory
from schemas.markets import DeliveryDay
from schemas.scenarios import VARIABLES, DayScenarios, Floats, path_quantiles
from schemas.settings.forecast import BASELINE_DAYS
from tasks.forecast.history.coverage import measured

_STORED_LEVELS = (np.arange(200) + 0.5) / 200
_FAN = {"p05": 0.05, "p25": 0.25, "p50": 0.5, "p75": 0.75, "p95": 0.95}
_FAN_LEVELS = np.array(list(_FAN.values()))
_SCORES = ("crps", "pinball", "median_error", "coverage_90")
_ACTUAL_COLUMNS = {"da_price": "da_price", "rt_price": "rt_price", "wind": "wind_mw"}


def forecast_table(history: FarmHistory, scenarios: DayScenarios) -> pd.DataFrame:
    """A row for each variable and interval: mean, fan, 200 quantiles and the baseline's values."""
    paths, frames = scenarios.paths, []
    for variable in [model.variable for model in scenarios.models] or VARIABLES:
        values = paths.variable(variable)
        levels = np.concatenate([_FAN_LEVELS, _STORED_LEVELS])
        fan, stored = np.split(path_quantiles(values, paths.probability, levels), [len(_FAN)])
        recent = recent_values(measured(history, variable), history.day)
        columns = {
            "variable": variable,
            "interval_start": history.day.intervals,
            "mean": np.average(values, axis=0, weights=paths.probability),
            **dict(zip(_FAN, fan, strict=True)),
            "quantiles": stored.T.tolist(),
            "baseline": [each.tolist() for each in recent],
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def score_day(forecasts: pd.DataFrame, actuals: pd.DataFrame) -> pd.DataFrame:
    """A row for each variable: the day's mean scores, and the baseline's.

    `forecasts` is a `forecast_table`; `actuals` has da_price, rt_price and wind_mw by
    interval_start. A variable that lacks an actual gets no row. The baseline's scores are NaN
    unless it has values for every interval, so that both sides always cover the same ones.
    """
    rows = []
    for variable, table in forecasts.groupby("variable", sort=True):
        column = actuals[_ACTUAL_COLUMNS[str(variable)]]
        actual = column.reindex(pd.DatetimeIndex(table["interval_start"])).to_numpy(dtype=float)
        if np.isfinite(actual).all():
            ours, baseline = (_scores(table[name], actual) for name in ("quantiles", "baseline"))
            rows.append([variable, *np.column_stack([ours, baseline]).ravel()])
    names = [prefix + score for score in _SCORES for prefix in ("", "baseline_")]
    return pd.DataFrame(rows, columns=["variable", *names])


def crps(members: Floats, actual: float) -> float:
    """The continuous ranked probability score of equally likely values, in their unit."""
    count = len(members)
    half_spread = np.sort(members) @ (2 * np.arange(count) - count + 1) / count**2
    return max(float(np.abs(members - actual).mean() - half_spread), 0.0)


def _scores(ensembles: Iterable[Floats], actuals: Floats) -> Floats:
    scores = []
    for stored, exact in zip(ensembles, actuals, strict=True):
        if not len(stored):
            return np.full(len(_SCORES), np.nan)
        # Lists are stored in single precision, and an actual on a bound must count as inside.
        members, actual = np.asarray(stored, np.float32).astype(float), float(np.float32(exact))
        midpoints = (np.arange(len(members)) + 0.5) / len(members)
        low, _, median, _, high = fan = np.interp(_FAN_LEVELS, midpoints, np.sort(members))
        pinball = np.mean((actual - fan) * (_FAN_LEVELS - (actual < fan)))
        scores.append([crps(members, actual), pinball, abs(actual - median), low <= actual <= high])
    return np.mean(scores, axis=0)


def recent_values(series: pd.Series, day: DeliveryDay) -> list[Floats]:
    """For each interval of `day`, the values at its local time on the last 28 days with one."""
    wanted = day.intervals.tz_convert(day.market.zone)
    if series.empty:
        return [np.zeros(0) for _ in wanted]
    past = series[(series.index < day.start) & np.isfinite(series)]
    wall = past.index.tz_convert(day.market.zone).tz_localize(None)
    once = ~wall.duplicated()
    values, clock = past.to_numpy(dtype=float)[once], _minute_of_day(wall[once])
    return [values[clock == minute][-BASELINE_DAYS:] for minute in _minute_of_day(wanted)]


def _minute_of_day(times: pd.DatetimeIndex) -> np.ndarray:
    return (60 * times.hour + times.minute).to_numpy()
