"""Isolated price spikes, found by morphological opening, so that forecasts do not follow them."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from schemas.scenarios import Floats
from tasks.forecast.history.series import Series

_LIMIT_STEPS = 4.0
_STEP_HOURS = 24 * 60


def without_spikes(series: Series) -> tuple[Series, Floats]:
    """`series` with its isolated spikes taken out, and those spikes on the transformed scale."""
    spikes = _isolated_spikes(series.transformed)
    calm = series.transform.inverse(series.transformed - spikes)
    return replace(series, values=np.where(spikes == 0, series.values, calm)), spikes


def _isolated_spikes(transformed: Floats) -> Floats:
    """The part of each transformed price that is a spike, up or down; 0 elsewhere and at NaN.

    A spike lasts one or two hours, did not occur in the same hour the day before, and stands out
    by several times the mean step from hour to hour. The further it stands out, the less of it
    is left. A storm lasts longer, so it is no spike.
    """
    steps = np.abs(np.diff(transformed))
    steps = steps[np.isfinite(steps)][-_STEP_HOURS:]
    limit = _LIMIT_STEPS * steps.sum() / max(len(steps), 1)
    earlier = np.array([_earlier(transformed, days) for days in range(1, 8)])
    profile = np.nansum(earlier, axis=0) / np.isfinite(earlier).sum(axis=0).clip(1)
    return _upward(transformed, profile, limit) - _upward(-transformed, -profile, limit)


def _upward(transformed: Floats, profile: Floats, limit: float) -> Floats:
    """Upward spikes, measured from the hours around them and the last week's `profile`."""
    excess = transformed - np.fmax(_opened(transformed, 3), _earlier(transformed, 1))
    anomalies = transformed - profile
    alone = anomalies - _opened(anomalies, 2)
    height = np.where(alone > limit, alone, anomalies - _opened(anomalies, 3))
    left = (limit / np.maximum(excess, 1e-12)) ** 4
    return np.where(excess > limit, np.where(np.isnan(height), excess, height) * (1 - left), 0.0)


def _opened(values: Floats, hours: int) -> Floats:
    """The highest level that is held for that many `hours` around each hour."""
    padded = np.pad(values, hours - 1, constant_values=np.nan)
    held = np.minimum.reduce(sliding_window_view(padded, len(values) + hours - 1))
    return np.fmax.reduce(sliding_window_view(held, len(values)))


def _earlier(values: Floats, days: int) -> Floats:
    return np.pad(values, (24 * days, 0), constant_values=np.nan)[: len(values)]
