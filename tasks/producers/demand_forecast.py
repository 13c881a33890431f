"""The producers' and the operator's distributions of demand for each interval of a day."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from schemas.errors import HistoryError, ModelError
from schemas.records.producers import DemandHistory
from schemas.scenarios import Floats
from schemas.settings.producers import BiddingSettings, DemandFamily
from tasks.producers.clock_grid import ClockGrid, screened
from tasks.producers.demand import Demand
from tasks.producers.french_calendar import day_types, difficulty
from tasks.producers.own_forecast import own_forecast

_ERROR_HALF_LIFE_DAYS = 14
_ERROR_DAYS = 84
_FEWEST_ERRORS = 5
_FEWEST_RTE_ERRORS = 14
_POOLED_QUARTERS = 9
_SIGMA_RANGE = (1e-3, 0.5)
_FALLBACK_DAYS = 4
_FEWEST_DAYS = 3
_SMALLEST_SHARE = 1e-3
"""A floor on the standard deviation, for history that repeats itself exactly."""


@dataclass(frozen=True, eq=False)
class DemandForecast:
    """In GW, with one market for each of the delivery day's intervals."""

    producers: Demand
    operator: Demand
    method: tuple[str, ...]
    """For each interval: `rte_j1`, `own`, `like_days` or `fallback`."""
    notes: tuple[str, ...] = ()


def forecast_demand(
    history: DemandHistory, settings: BiddingSettings, *, fallbacks: bool = True
) -> DemandForecast:
    """Raises HistoryError, and ModelError if the model fails and `fallbacks` is false."""
    history, notes = screened(history, settings)
    grid = ClockGrid.of(history)
    method = _like_days if settings.demand_method == "like_days" else _around_best_forecast
    try:
        forecast = method(grid, settings)
    except ModelError as error:
        if not fallbacks:
            raise
        forecast = _fallback(grid, settings)
        notes.append(f"{error} Fallback: demand is that of the last {_FALLBACK_DAYS} like days.")
    return replace(forecast, notes=(*notes, *forecast.notes))


def _around_best_forecast(grid: ClockGrid, settings: BiddingSettings) -> DemandForecast:
    own, error_factor = own_forecast(grid), difficulty(grid.dates)[:, None]
    own_sigma = _sigma(np.log(grid.actual / own) / error_factor, _FEWEST_ERRORS) * error_factor[-1]
    rte_sigma = _sigma(np.log(grid.actual / grid.day_ahead), _FEWEST_RTE_ERRORS)
    # The operator clears with a later forecast of its own, and so with that one's errors.
    operator_sigma = _sigma(np.log(grid.actual / grid.forecast_j), _FEWEST_ERRORS)

    from_rte = ~np.isnan(grid.day_ahead[-1])
    mu = np.log(np.where(from_rte, grid.day_ahead[-1], own[-1]))
    sigma = np.where(from_rte & ~np.isnan(rte_sigma), rte_sigma, own_sigma)
    operator_sigma = np.where(np.isnan(operator_sigma), sigma, operator_sigma)
    quarters = grid.delivery_quarters
    if not np.isfinite((mu + sigma)[quarters]).all():
        raise ModelError("Recent history has too many holes to measure the forecast's errors.")
    note = (
        f"RTE's J-1 forecast has been fetched before gate closure on fewer than "
        f"{_FEWEST_RTE_ERRORS} recent days, so its spread is that of our own forecast."
    )
    return DemandForecast(
        Demand.of(mu[quarters], sigma[quarters], settings.distribution),
        Demand.of(mu[quarters], operator_sigma[quarters], settings.distribution),
        tuple(np.where(from_rte[quarters], "rte_j1", "own").tolist()),
        (note,) * bool((from_rte & np.isnan(rte_sigma))[quarters].any()),
    )


def _sigma(log_errors: Floats, fewest: int) -> Floats:
    """Sigma for each quarter of the clock; NaN where it has fewer than `fewest` recent errors.

    From the mean absolute error: a few large misses would make a root mean square too wide at
    the 10% quantile, which is the one that bids rest on.
    """
    recent = log_errors[-_ERROR_DAYS:]
    known = ~np.isnan(recent)
    weight = known * 0.5 ** (np.arange(len(recent))[::-1, None] / _ERROR_HALF_LIFE_DAYS)
    sums = np.stack([(weight * np.abs(np.nan_to_num(recent))).sum(axis=0), weight.sum(axis=0)])
    error, total = uniform_filter1d(sums, _POOLED_QUARTERS, axis=1, mode="nearest")
    mean_error = error / np.where(known.sum(axis=0) >= fewest, total, np.nan)
    return np.clip(mean_error * np.sqrt(np.pi / 2), *_SIGMA_RANGE)


def _like_days(grid: ClockGrid, settings: BiddingSettings) -> DemandForecast:
    options = settings.like_days, settings.distribution
    return DemandForecast(
        _like_day_fit(grid, (grid.forecast_j1, grid.forecast_j), "both J-1 and J", *options),
        _like_day_fit(grid, (grid.forecast_j, grid.actual), "both J and an actual", *options),
        ("like_days",) * len(grid.delivery_quarters),
    )


def _fallback(grid: ClockGrid, settings: BiddingSettings) -> DemandForecast:
    pair = grid.actual, grid.actual
    demand = _like_day_fit(grid, pair, "an actual", _FALLBACK_DAYS, settings.distribution)
    return DemandForecast(demand, demand, ("fallback",) * len(grid.delivery_quarters))


def moment_fit(forecast: Floats, outcome: Floats, family: DemandFamily = "lognormal") -> Demand:
    """The paper's fit to pairs of shape (days, markets), NaN in both where a day is left out.

    The mean is the forecasts'; the variance is theirs plus their mean squared error.
    """
    mean = np.nanmean(forecast, axis=0)
    variance = np.nanvar(forecast, axis=0) + np.nanmean((outcome - forecast) ** 2, axis=0)
    return Demand.of_moments(mean, np.maximum(variance, (_SMALLEST_SHARE * mean) ** 2), family)


def _like_day_fit(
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
