"""Paths of prices and output at the market's interval, from a day's predictive distributions."""

from dataclasses import dataclass, replace

import numpy as np

from schemas.errors import ModelError
from schemas.scenarios import VARIABLES, Floats, ScenarioSet
from tasks.forecast.forecaster import DayForecast
from tasks.forecast.interface import LEVELS
from tasks.scenarios.copula import Draws


@dataclass(frozen=True, eq=False)
class Sample:
    """Paths of one series, as its forecaster gave it: by the hour or by the interval."""

    values: Floats
    residuals: Floats | None
    """Each path's noise within the hour, if `values` are still to be refined to the interval."""
    gap_ratios: Floats | None = None
    """For a real-time price that is the midpoint of two: each path's gap over its mean."""

    def take(self, rows: np.ndarray) -> "Sample":
        return replace(
            self, **{name: each[rows] for name, each in vars(self).items() if each is not None}
        )


def draw_samples(
    forecast: DayForecast, count: int, rng: np.random.Generator, *, dependent: bool = True
) -> list[Sample]:
    """`count` paths of each series of the forecast, in the order of `VARIABLES`."""
    hours, samples = forecast.series["da_price"].past_errors.shape[1], []
    variables = [name for name in VARIABLES if name in forecast.series]
    groups = [variables] if dependent else [[name] for name in variables]
    for names in groups:
        draws = Draws.make(count, hours, rng)
        series = [forecast.series[name] for name in names]
        for name, each, scores in zip(names, series, draws.scores(series), strict=True):
            within = forecast.intra_hour.get(name)
            residuals = None if within is None else draws.residuals(within.residuals)
            gap = forecast.imbalance_gap if name == "rt_price" else None
            values = _by_rank(each.quantiles, scores, _per_hour(forecast))
            samples.append(Sample(values, residuals, draws.nearby(gap.ratios) if gap else None))
    return samples


def scenario_set(
    forecast: DayForecast, samples: list[Sample], probability: Floats | None = None
) -> ScenarioSet:
    """Turn the spread into prices, and hours into intervals with the same hourly means."""
    if not all(np.isfinite(sample.values).all() for sample in samples):
        raise ModelError("The forecast holds values that are not numbers; check the history.")
    da_price = _refined(forecast, "da_price", samples[0])
    period_hours = forecast.day.market.interval_hours
    if probability is None:
        probability = np.full(len(da_price), 1 / len(da_price))
    if len(samples) == 1:
        price = da_price.round(8)
        return ScenarioSet(probability, price, price, np.zeros(price.shape), period_hours)
    _, real_time, wind = samples
    if (spread := forecast.series["rt_price"].spread) is None:
        rt_price = _refined(forecast, "rt_price", real_time)
    else:
        starts = np.arange(0, da_price.shape[1], _per_hour(forecast))
        hourly = np.add.reduceat(da_price, starts, axis=1) / np.diff(
            starts, append=da_price.shape[1]
        )
        margin = spread.rt_price(hourly, real_time.values, probability) - hourly
        rt_price = da_price + _refined(forecast, "rt_price", Sample(margin, real_time.residuals))
    gap = None
    if forecast.imbalance_gap is not None and real_time.gap_ratios is not None:
        gap = forecast.imbalance_gap.paths(da_price, rt_price, real_time.gap_ratios).round(8)
    wind_mw = forecast.available_share * _refined(forecast, "wind", wind)
    # Rounded, so that a flat series comes out exactly flat.
    return ScenarioSet(
        probability,
        da_price.round(8),
        rt_price.round(8),
        wind_mw.round(8).clip(0, forecast.capacity_mw),
        period_hours,
        gap,
    )


def _per_hour(forecast: DayForecast) -> int:
    return 60 // forecast.day.market.interval_minutes


def _by_rank(quantiles: Floats, scores: Floats, per_hour: int) -> Floats:
    """Assign each period's evenly spaced quantiles to the paths by rank, so means are exact."""
    count, periods = len(scores), quantiles.shape[1]
    levels = (np.arange(count) + 0.5) / count
    orders = np.argsort(np.ascontiguousarray(scores.T))
    step = per_hour if periods > len(orders) else 1
    paths = np.empty((periods, count))
    for period in range(periods):
        paths[period, orders[period // step]] = np.interp(levels, LEVELS, quantiles[:, period])
    return np.ascontiguousarray(paths.T)


def _refined(forecast: DayForecast, name: str, sample: Sample) -> Floats:
    if sample.residuals is None:
        return sample.values
    refined = forecast.intra_hour[name].refine(sample.values, sample.residuals)
    return refined[:, : len(forecast.capacity_mw)]  # a clock change may leave half an hour
