"""The expected size of each hour's error, by gamma regression on recent errors and features."""

from dataclasses import dataclass

import numpy as np

from schemas.scenarios import Floats
from tasks.forecast.calibration.regression import Pooling
from tasks.forecast.history.series import Series, hourly_means

_PRIOR_HOURS = 240
_LARGEST_RATIO = 6


@dataclass(frozen=True, eq=False)
class Sign:
    """Something known beforehand that raises the logarithm of the error's size."""

    values: Floats
    prior: float = 0.0
    """The coefficient to assume until the record says otherwise."""


def error_scale(
    series: Series, errors: Floats, signs: list[Sign], recency: Floats, memory: float
) -> Floats:
    """The expected absolute error in each hour of the timeline. `recency` weighs the days.

    `memory`, from 0 to 1, is how far recent errors are presumed to carry over.
    """
    timeline, smooth = series.timeline, Pooling(1.2, 0.02).weights.T
    profile = hourly_means(np.abs(errors)[timeline.slots], recency) @ smooth + 1e-12
    ratio = np.abs(errors) / profile[timeline.clock]
    last_days = series.mean_as_known(ratio, 3).mean(axis=1)
    last_weeks = series.mean_as_known(ratio, 20) @ smooth
    signs = [
        Sign(np.log(timeline.unroll(last_days) + 0.05), 0.4 * memory),
        Sign(np.log(timeline.unroll(last_weeks) + 0.05), 0.6 * memory),
        *signs,
    ]
    known = np.isfinite(ratio)
    log_scale = _gamma_regression(ratio, signs, recency[timeline.day] * known)
    # A day unlike any before must not be extrapolated far: the scale is an exponential.
    log_scale = np.clip(log_scale, log_scale[known].min(), log_scale[known].max() + 0.2)
    return profile[timeline.clock] * np.exp(log_scale)


def _gamma_regression(ratio: Floats, signs: list[Sign], weight: Floats) -> Floats:
    """Fisher scoring with a log link, shrunk toward each sign's prior."""
    x = np.column_stack([sign.values for sign in signs])
    x = np.column_stack([x - np.average(x, axis=0, weights=weight), np.ones(len(x))])
    prior = np.array([*(sign.prior for sign in signs), 0.0])
    penalty = np.diag([*(_PRIOR_HOURS for _ in signs), 1.0])
    information = (x.T * weight) @ x + penalty
    observed, coefficients = np.nan_to_num(ratio), prior
    for _ in range(5):
        excess = np.minimum(observed * np.exp(-x @ coefficients), _LARGEST_RATIO) - 1
        score = x.T @ (weight * excess) - penalty @ (coefficients - prior)
        coefficients = coefficients + np.linalg.solve(information, score)
    return x @ coefficients
