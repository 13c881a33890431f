"""Demand from the moments of recent like days: the paper's method, and the fallback."""

import numpy as np
from numpy.typing import NDArray

from schemas.errors import HistoryError
from schemas.scenarios import Floats
from schemas.settings.producers import DemandFamily
from tasks.producers.clock_grid import ClockGrid
from tasks.producers.demand import Demand
from tasks.producers.french_calendar import day_types

_FEWEST_DAYS = 3
_SMALLEST_SHARE = 1e-3
"""A floor on the standard deviation, for history that repeats itself exactly."""


def moment_fit(forecast: Floats, outcome: Floats, family: DemandFamily = "lognormal") -> Demand:
    """Fit pairs of shape (days, markets), NaN in both where a day is left out.

    The mean is the forecasts'; the variance is theirs plus their mean squared error.
    """
    mean = np.nanmean(forecast, axis=0)
    variance = np.nanvar(forecast, axis=0) + np.nanmean((outcome - forecast) ** 2, axis=0)
    return Demand.of_moments(mean, np.maximum(variance, (_SMALLEST_SHARE * mean) ** 2), family)


def like_day_fit(
    grid: ClockGrid, pair: tuple[Floats, Floats], about: str, days: int, family: DemandFamily
) -> Demand:
    """`moment_fit` for each delivery interval, on its last `days` like days with both of `pair`."""
    forecast, outcome = (table[:, grid.delivery_quarters] for table in pair)
    chosen = _latest_like_days(grid, ~np.isnan(forecast + outcome), days)
    fewest = int(chosen.sum(axis=0).min())
    if fewest < _FEWEST_DAYS:
        raise HistoryError(
            f"Some quarter-hours of {grid.dates[-1].date()} have {about} on only {fewest} like "
            f"days; {_FEWEST_DAYS} are needed. Load more of RTE's eCO2mix data."
        )
    return moment_fit(np.where(chosen, forecast, np.nan), np.where(chosen, outcome, np.nan), family)


def _latest_like_days(grid: ClockGrid, known: NDArray[np.bool_], days: int) -> NDArray[np.bool_]:
    types = day_types(grid.dates)
    usable = known & (types == types[-1])[:, None]
    usable[-1] = False
    return usable & (np.cumsum(usable[::-1], axis=0)[::-1] <= days)
