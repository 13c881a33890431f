"""Our own day-ahead forecast of demand, from its history and the calendar.

The logarithm of demand is a calendar effect plus a level that follows the weather. Each
quarter-hour of the clock has a ridge regression for the first, and one that carries the last
known level forward. Past days are seen with the same delay as the delivery day.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from schemas.scenarios import Floats
from tasks.producers.clock_grid import QUARTERS, ClockGrid
from tasks.producers.french_calendar import calendar_terms

_CALENDAR_HALF_LIFE_DAYS = 45
_CALENDAR_RIDGE = 0.2
_LEVEL_HALF_LIFE_DAYS = 120
_LEVEL_RIDGE = 3e-3
_RECORD_DAYS = 84
_REFIT_DAYS = 7
_FIRST_FIT_DAYS = 14


@dataclass(frozen=True, eq=False)
class _Inputs:
    log_actual: Floats
    log_j1: Floats
    calendar: Floats
    days_back: int
    """From the delivery day to that of the last actual."""
    last_quarter: int


def own_forecast(grid: ClockGrid) -> Floats:
    """GW of shape (days, 96): the delivery day's forecast in the last row, and before it a record
    of up to twelve weeks, each forecast by a model that had not seen it. Other rows are NaN."""
    days = len(grid.dates)
    last_day, last_quarter = divmod(int(np.flatnonzero(~np.isnan(grid.actual))[-1]), QUARTERS)
    inputs = _Inputs(
        np.log(grid.actual),
        np.log(grid.forecast_j1),
        calendar_terms(grid.dates),
        days - 1 - last_day,
        last_quarter,
    )
    forecast = np.full(grid.actual.shape, np.nan)
    earliest = max(days - 1 - _RECORD_DAYS, _FIRST_FIT_DAYS + inputs.days_back)
    for first in range(days - 1, earliest - 1, -_REFIT_DAYS):
        week = slice(first, first + _REFIT_DAYS)
        forecast[week] = _fit_and_forecast(inputs, first - inputs.days_back)[week]
    return np.exp(forecast)


def _fit_and_forecast(inputs: _Inputs, fitted_days: int) -> Floats:
    """Forecast every day with coefficients from the first `fitted_days`."""
    changes = np.diff(inputs.log_actual[:fitted_days], axis=0)
    steps = np.diff(inputs.calendar[:fitted_days], axis=0)
    effects = _ridge(
        np.broadcast_to(steps, (QUARTERS, *steps.shape)),
        changes,
        _CALENDAR_HALF_LIFE_DAYS,
        _CALENDAR_RIDGE,
    )
    calendar = inputs.calendar @ effects.T
    level = inputs.log_actual - calendar
    latest, features = _features(level, inputs.log_j1 - calendar, inputs)
    weights = _ridge(
        features[:, :fitted_days],
        (level - latest)[:fitted_days],
        _LEVEL_HALF_LIFE_DAYS,
        _LEVEL_RIDGE,
    )
    return calendar + latest + np.einsum("qdk,qk->dq", features, weights)


def _features(level: Floats, j1_level: Floats, inputs: _Inputs) -> tuple[Floats, Floats]:
    """For each day, the latest level known at its gate closure, (days, 96), and the features that
    predict its change, (96, days, features). A feature that cannot be computed is zero."""
    filled = pd.DataFrame(level).ffill().to_numpy()
    seen = np.arange(QUARTERS) <= inputs.last_quarter

    def known(table: Floats, days_earlier: int = 0) -> Floats:
        back = inputs.days_back + days_earlier
        return np.where(seen, _lagged(table, back), _lagged(table, back + 1))

    def recent(table: Floats, quarters: int) -> Floats:
        columns = np.arange(inputs.last_quarter - quarters + 1, inputs.last_quarter + 1)
        return table[:, columns].mean(axis=1, keepdims=True)

    latest = known(filled)
    week = [known(filled, earlier) for earlier in range(7)]
    change, above_week = latest - week[1], latest - sum(week) / 7
    # RTE's J−1 for the eve of delivery came out the evening before, and knows the weather.
    eve = _lagged(j1_level, 1)
    j1_miss = latest - known(j1_level)
    features = [
        change,
        recent(change, 4),
        recent(change, 24),
        above_week,
        recent(above_week, QUARTERS),
        _lagged(filled, 7 * (1 + inputs.days_back // 7)) - sum(week) / 7,
        eve - known(j1_level),
        (eve - known(j1_level))[:, -12:].mean(axis=1, keepdims=True),
        j1_miss,
        recent(j1_miss, 4),
    ]
    return latest, np.nan_to_num(np.stack(np.broadcast_arrays(*features), axis=-1).swapaxes(0, 1))


def _lagged(table: Floats, days: int) -> Floats:
    shifted = np.full_like(table, np.nan)
    shifted[days:] = table[:-days]
    return shifted


def _ridge(terms: Floats, target: Floats, half_life: float, penalty: float) -> Floats:
    """Coefficients (96, k) from terms (96, days, k) and a target (days, 96); recent days weigh
    most, and a missing target not at all."""
    weight = 0.5 ** (np.arange(len(target))[::-1] / half_life) * ~np.isnan(target.T)
    weighted = (terms * weight[..., None]).swapaxes(1, 2)
    normal = weighted @ terms + penalty * np.eye(terms.shape[-1])
    solution = np.linalg.solve(normal, weighted @ np.nan_to_num(target.T)[..., None])
    return solution[..., 0].astype(np.float64)
