"""Robust ridge regression with coefficients that change smoothly over the hours of the day."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from schemas.scenarios import Floats
from tasks.forecast.timeline import Timeline

_FOLDS = 6
_FOLD_DAYS = 3
_REWEIGHTINGS = 2


@dataclass(frozen=True)
class Pooling:
    """How much each local hour borrows from its neighbours, and from the whole day."""

    width_hours: float
    day_share: float

    @property
    def weights(self) -> Floats:
        """(24, 24); each row sums to 1."""
        hours = np.arange(24)
        near = np.exp(-0.5 * ((hours[:, None] - hours) / self.width_hours) ** 2)
        return (1 - self.day_share) * near / near.sum(axis=1, keepdims=True) + self.day_share / 24


def cross_fit(
    target: Floats,
    predictors: Floats,
    timeline: Timeline,
    *,
    half_life_days: float,
    pooling: Pooling,
    penalty: float | Floats,
) -> Floats:
    """A prediction of `target` (hours,) from `predictors` (hours, count), for every hour.

    The delivery day's comes from all past days. A past day's comes from a fit that left that
    day out, so that past errors are as large as the next one will be. NaN targets are skipped.
    """
    x = predictors[timeline.slots.T]
    y = np.nan_to_num(target)[timeline.slots.T][..., None]
    recency = (np.isfinite(target)[timeline.slots.T] * timeline.recency(half_life_days))[..., None]
    ridge, pool = np.eye(x.shape[-1]) * penalty, pooling.weights
    both = np.concatenate([x, y], axis=-1)

    def moments(weight: Floats, days: slice | NDArray[np.bool_] = slice(None)) -> Floats:
        return np.tensordot(pool, (x[:, days] * weight[:, days]).mT @ both[:, days], 1)

    def solve(sums: Floats) -> Floats:
        return np.linalg.solve(sums[..., :-1] + ridge, sums[..., -1:]).astype(float)

    weight = recency
    for _ in range(_REWEIGHTINGS):
        weight = recency * _huber_weights(np.abs(y - x @ solve(moments(weight))), recency)
    fold = np.arange(timeline.days) // _FOLD_DAYS % _FOLDS
    fold[-1] = _FOLDS
    parts = np.stack([moments(weight, fold == number) for number in range(_FOLDS + 1)])
    coefficients = solve(parts.sum(axis=0) - parts)[..., 0]
    return np.einsum("hp,hp->h", predictors, coefficients[fold[timeline.day], timeline.clock])


def _huber_weights(misses: Floats, recency: Floats) -> Floats:
    usual = (misses * recency).sum(axis=1) / np.maximum(recency.sum(axis=1), 1e-12)
    return np.minimum(1, (0.8 * usual[:, None] + 1e-9) / (misses + 1e-9))
