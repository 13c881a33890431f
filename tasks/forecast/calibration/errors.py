"""The size and the shape of a forecast's errors, learnt from its past errors."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from schemas.scenarios import Floats
from tasks.forecast.calibration.regression import Pooling
from tasks.forecast.history.series import Series, hourly_means
from tasks.forecast.history.timeline import Timeline
from tasks.forecast.interface import LEVELS

_PRIOR_HOURS = 240
_LARGEST_RATIO = 6
_ORDINARY_RISE = 1.5
_PRIOR_DAYS = 6
# Student's t with four degrees of freedom has a mean absolute value of 1, as scaled errors do.
_PRIOR = stdtrit(4, LEVELS)[:, None]
_LIKENESS = 0.2
_DOUBT_DAYS = 4


@dataclass(frozen=True, eq=False)
class VolatilityFeature:
    """A predictor of the logarithm of the error's size, with a value for each hour."""

    values: Floats
    prior: float = 0.0
    """The coefficient to assume until the record says otherwise."""


def error_scale(
    series: Series,
    errors: Floats,
    volatility: list[VolatilityFeature],
    recency: Floats,
    memory: float,
) -> Floats:
    """The expected absolute error in each hour of the timeline. `recency` weighs the days.

    `memory`, from 0 to 1, is how far recent errors are presumed to carry over.
    """
    timeline, smooth = series.timeline, Pooling(1.2, 0.02).weights.T
    profile = hourly_means(np.abs(errors)[timeline.slots], recency) @ smooth + 1e-12
    ratio = np.abs(errors) / profile[timeline.clock]
    last_days = series.mean_as_known(ratio, 3).mean(axis=1)
    last_weeks = series.mean_as_known(ratio, 20) @ smooth
    volatility = [
        VolatilityFeature(np.log(timeline.unroll(last_days) + 0.05), 0.4 * memory),
        VolatilityFeature(np.log(timeline.unroll(last_weeks) + 0.05), 0.6 * memory),
        *volatility,
    ]
    known = np.isfinite(ratio)
    log_scale = _gamma_regression(ratio, volatility, recency[timeline.day] * known)
    # A day unlike any before must not be extrapolated far: the scale is an exponential.
    log_scale = np.clip(log_scale, log_scale[known].min(), log_scale[known].max() + 0.2)
    return profile[timeline.clock] * np.exp(log_scale)


def over_usual(scale: Floats, timeline: Timeline, recency: Floats) -> Floats:
    """Each hour's `error_scale` over its geometric mean at that time of day."""
    logarithm = np.log(scale)
    return np.exp(logarithm - hourly_means(logarithm[timeline.slots], recency)[timeline.clock])


def stretch_rises(scaled: Floats, factor: Floats) -> Floats:
    """Scaled errors, with the part that lies above 1.5 mean errors multiplied by `factor`."""
    return scaled + (scaled - _ORDINARY_RISE).clip(0) * (factor - 1)


def _gamma_regression(ratio: Floats, volatility: list[VolatilityFeature], weight: Floats) -> Floats:
    """Fisher scoring with a log link, shrunk toward each feature's prior."""
    x = np.column_stack([feature.values for feature in volatility])
    x = np.column_stack([x - np.average(x, axis=0, weights=weight), np.ones(len(x))])
    prior = np.array([*(feature.prior for feature in volatility), 0.0])
    penalty = np.diag([*(_PRIOR_HOURS for _ in volatility), 1.0])
    information = (x.T * weight) @ x + penalty
    observed, coefficients = np.nan_to_num(ratio), prior
    for _ in range(5):
        excess = np.minimum(observed * np.exp(-x @ coefficients), _LARGEST_RATIO) - 1
        score = x.T @ (weight * excess) - penalty @ (coefficients - prior)
        coefficients = coefficients + np.linalg.solve(information, score)
    return x @ coefficients


def error_quantiles(
    errors: Floats, situation: Floats, timeline: Timeline, recency: Floats
) -> Floats:
    """(LEVELS, delivery hours). Past hours count more the closer their `situation` ranks.

    A short record has not seen its tails yet, so it is blended with Student's t and widened.
    """
    known = np.flatnonzero(np.isfinite(errors))
    known = known[np.argsort(errors[known], kind="stable")]
    rank = np.searchsorted(np.sort(situation[known]), situation) / len(known)
    distance = (rank[timeline.delivery, None] - rank[known]) / _LIKENESS
    weights = recency[timeline.day[known]] * (np.exp(-0.5 * distance**2) + 0.01)
    seen = np.column_stack([np.interp(LEVELS, _midpoints(row), errors[known]) for row in weights])
    days = recency[timeline.day[known]].sum() / 24
    blended = (days * seen + _PRIOR_DAYS * _PRIOR) / (days + _PRIOR_DAYS)
    return blended * np.sqrt(1 + _DOUBT_DAYS / days)


def normal_scores(errors: Floats, timeline: Timeline, recency: Floats) -> Floats:
    """(days, delivery hours): each past error's rank as a standard normal quantile."""
    known = np.isfinite(errors)
    _, group = np.unique(errors[known], return_inverse=True)
    levels = _midpoints(np.bincount(group, recency[timeline.day[known]]).astype(float))
    scores = np.full(len(errors), np.nan)
    scores[known] = ndtri(np.clip(levels, 1e-4, 1 - 1e-4))[group]
    return scores[timeline.slots][:, timeline.clock[timeline.delivery]]


def _midpoints(weights: Floats) -> Floats:
    return (np.cumsum(weights) - weights / 2) / weights.sum()
