"""SARIMA corrected by ridge regression, with quantiles from its out-of-sample errors."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from schemas.scenarios import Floats
from schemas.settings.forecast import ForecastSettings
from tasks.forecast.calibration.errors import (
    VolatilityFeature,
    error_quantiles,
    error_scale,
    normal_scores,
    over_usual,
    stretch_rises,
)
from tasks.forecast.calibration.regression import Pooling, cross_fit
from tasks.forecast.history.series import Series, hourly_means
from tasks.forecast.history.transforms import Linear, Transform
from tasks.forecast.interface import SeriesForecast
from tasks.forecast.sarima.estimation import SarimaFit, fit_series

_FEWEST_DAYS = 5
_UNCHANGED = Linear(0, 1)
_SPIKE_UNITS = 5
_LARGEST = 40
"""The most that one error counts, in mean errors; more would let one hour set the mean."""
_PARTS_OF_DAY = (slice(0, 24), slice(0, 6), slice(12, 18), slice(17, 22))


@dataclass(frozen=True, eq=False)
class Features:
    """What is known about a series apart from its own dynamics. Arrays follow the timeline."""

    usual: Floats
    """The expected transformed value, from which SARIMA models the departures."""
    penalty: float
    """The correction's ridge penalty: high where there is little to learn."""
    pooling: Pooling
    memory: float
    """How far the size of recent errors is presumed to carry over, from 0 to 1."""
    predictors: list[Floats] = field(default_factory=list)
    """Further predictors of the correction, centred and of about unit size."""
    volatility: list[VolatilityFeature] = field(default_factory=list)
    """Further predictors of the error's size."""
    situation: Floats | None = None
    """Hours that are alike in this have errors of like shape. Default: the forecast itself."""


@dataclass(frozen=True, eq=False)
class PointForecast:
    """Every hour's transformed forecast, made with today's delay in the data, and its outcome."""

    fit: SarimaFit
    features: Features
    unit: float
    """The mean distance from the usual value. The next two are such distances, in this unit."""
    departure: Floats
    target: Floats
    """The outcome; NaN where it is unknown or followed a hole."""

    @property
    def transformed(self) -> Floats:
        return self.features.usual + self.unit * self.departure

    def departure_of(self, transformed: Floats) -> Floats:
        return (transformed - self.features.usual).round(12) / self.unit


@dataclass(frozen=True, eq=False)
class Distribution:
    """A SARIMA fit with the predictive quantiles that were built on it."""

    fit: SarimaFit
    quantiles: Floats
    """(LEVELS, delivery hours), in the series' own unit."""
    past_errors: Floats
    """(days, delivery hours): past forecast errors as normal scores; NaN where there is none."""
    departure: Floats
    """For each hour of the timeline, how far its forecast lay from the usual value."""

    def described(self, words: str) -> "Distribution":
        """The same, with `words` added to the model's name."""
        record = replace(self.fit.record, model=f"{self.fit.record.model} {words}")
        return replace(self, fit=replace(self.fit, record=record))

    def bounded(self) -> "Distribution":
        """The quantiles limited to twice the past extremes' distance from the median."""
        low, median, high = np.nanquantile(self.fit.series.values, [0, 0.5, 1])
        return replace(self, quantiles=self.quantiles.clip(2 * low - median, 2 * high - median))

    def forecast(self, **further_fields: Any) -> SeriesForecast:
        """The part that is needed to draw paths."""
        fit = self.fit
        return SeriesForecast(
            self.quantiles, self.past_errors, fit.propagation, fit.record, **further_fields
        )


def calibrated_distribution(
    series: Series, features: Features, settings: ForecastSettings, fallbacks: bool
) -> Distribution:
    """SARIMA's corrected forecast, with the distribution of its past errors around it."""
    past = series.weekly(settings)
    weekly = None if past is None else _plain_anomalies(past)
    point = corrected_sarima(series, features, settings, fallbacks, weekly)
    return distribution_around(point, settings)


def corrected_sarima(
    series: Series,
    features: Features,
    settings: ForecastSettings,
    fallbacks: bool,
    weekly: Floats | None,
) -> PointForecast:
    """Replay SARIMA over the window, and regress its errors on the recent past and `features`.

    `weekly` holds the anomalies on which the coefficients are estimated, as in `fit_series`.
    """
    anomalies = series.anomalies(features.usual)
    unit = float(np.nanmean(np.abs(anomalies))) + 1e-12
    fit = fit_series(series, anomalies / unit, settings, fallbacks, weekly)
    target = _without_days_after_holes(series, anomalies / unit)
    return PointForecast(fit, features, unit, _corrected(fit, target, features, settings), target)


def distribution_around(
    point: PointForecast,
    settings: ForecastSettings,
    *,
    spikes: Floats | None = None,
    tail: Transform = _UNCHANGED,
) -> Distribution:
    """Quantiles from past errors, scaled to the size that is expected on the delivery day.

    `spikes` are the parts of a transformed price that the point forecast was not shown. They count
    fully in the errors' shape, and a little in their size. Errors are scaled as
    `tail.inverse(error)`.
    """
    fit, features, unit = point.fit, point.features, point.unit
    series, timeline, day = fit.series, fit.series.timeline, fit.series.timeline.delivery
    errors, centre = point.target - point.departure, point.transformed
    recency = timeline.recency(float(np.mean(settings.half_life_days)))
    volatility = [VolatilityFeature(point.departure), *features.volatility]
    hidden = np.zeros(len(errors)) if spikes is None else spikes
    counted = unit * errors + hidden.clip(-_SPIKE_UNITS * unit, _SPIKE_UNITS * unit)
    scale = error_scale(series, tail.inverse(counted) / unit, volatility, recency, features.memory)
    # A sudden rise in price is no larger after a storm than before it. Scaled like other errors,
    # the storm's own onset would lift the mean forecast for weeks.
    turbulence = np.ones(len(scale)) if spikes is None else over_usual(scale, timeline, recency)
    scaled = stretch_rises(tail.inverse(unit * errors + hidden) / unit / scale, turbulence)
    situation = centre if features.situation is None else features.situation
    shape = error_quantiles(scaled.clip(-_LARGEST, _LARGEST), situation, timeline, recency)
    shape = stretch_rises(shape, 1 / turbulence[day])
    quantiles = series.transform.inverse(centre[day] + tail.forward(unit * scale[day] * shape))

    diagnostics = fit.record.diagnostics | {
        "record_days": float(np.isfinite(errors).sum() / 24),
        "error_over_usual": float(np.nanmean(np.abs(errors))),
        "volatility": float(scale[day].mean() / scale[np.isfinite(errors)].mean()),
    }
    record = replace(fit.record, model=f"calibrated {fit.record.model}", diagnostics=diagnostics)
    past_errors = normal_scores(scaled, timeline, recency)
    return Distribution(replace(fit, record=record), quantiles, past_errors, point.departure)


def _plain_anomalies(past: Series) -> Floats:
    """`past` less its hourly means.

    The usual values of `Features` would not do, because they are learnt anew each day.
    """
    rest, timeline = past.transformed, past.timeline
    return (rest - hourly_means(rest[timeline.slots])[timeline.clock]).round(12)


def _without_days_after_holes(series: Series, anomalies: Floats) -> Floats:
    """Leave out days that followed a hole: their errors tell of the hole, not of the model."""
    informed = series.day_as_known(np.isfinite(anomalies).astype(float)).sum(axis=1) > 0
    fair = np.where(informed[series.timeline.day], anomalies, np.nan)
    return fair if np.isfinite(fair).sum() >= 24 * _FEWEST_DAYS else anomalies


def _corrected(
    fit: SarimaFit, target: Floats, features: Features, settings: ForecastSettings
) -> Floats:
    forecast = fit.replay()
    predictors = np.column_stack([forecast, *_recent_past(fit, forecast), *features.predictors])
    corrections = [
        cross_fit(
            target - forecast,
            predictors,
            fit.series.timeline,
            half_life_days=half_life,
            pooling=features.pooling,
            penalty=features.penalty,
        )
        for half_life in settings.half_life_days
    ]
    return forecast + np.mean(corrections, axis=0)


def _recent_past(fit: SarimaFit, forecast: Floats) -> list[Floats]:
    """Lagged values, as features that correct each hour of the day separately."""
    series, past, unroll = fit.series, fit.completed, fit.series.timeline.unroll
    last_day, last_hour = series.day_as_known(past), series.hour_as_known(past)
    by_day = [
        series.day_as_known(past, 1),
        series.day_as_known(past, -series.lag % 7),
        series.mean_as_known(past, 2),
        last_hour,
        series.hour_as_known(past, 1) - last_hour,
        *(last_day[:, part].mean(axis=1) for part in _PARTS_OF_DAY),
    ]
    return [unroll(last_day) - forecast, *map(unroll, by_day)]
