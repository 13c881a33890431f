"""Robust ridge regression with coefficients that change smoothly over the hours of the day."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from schemas.scenarios import Floats
from tasks.forecast.history.timeline import Timeline

_FOLDS = 6
_FOLD_DAYS = 3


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
    table = np.vstack([predictors.T, target])[:, timeline.slots.T].swapaxes(0, 1)
    coefficients = fold_coefficients(table, timeline.recency(half_life_days), pooling, penalty)
    fold = folds(timeline.days)[timeline.day]
    return np.einsum("hp,hp->h", predictors, coefficients[fold, timeline.clock])


def folds(days: int) -> NDArray[np.intp]:
    """Each day's fold: runs of a few days take turns, and the delivery day has its own."""
    return np.append(np.arange(days - 1) // _FOLD_DAYS % _FOLDS, _FOLDS)


def fold_coefficients(
    table: NDArray[np.floating],
    day_weights: Floats,
    pooling: Pooling,
    penalty: float | Floats,
    reweightings: int = 2,
) -> Floats:
    """(folds, 24, predictors): Huber ridge coefficients, each fitted on the other folds' days.

    `table` is (24, predictors + 1, days), with the target last. Sums are taken in its precision.
    """
    recency = np.isfinite(table[:, -1]) * day_weights
    table = table.copy(order="C")
    table[:, -1] = np.nan_to_num(table[:, -1])
    x, y = table[:, :-1], table[:, -1]
    ridge, pool = np.eye(x.shape[1]) * penalty, pooling.weights.astype(table.dtype)

    def weighted(weight: Floats) -> NDArray[np.floating]:
        return table * np.sqrt(weight).astype(table.dtype)[:, None]

    def moments(rows: NDArray[np.floating]) -> Floats:
        return np.tensordot(pool, rows @ rows.mT, 1)[:, :-1].astype(float)

    def solve(sums: Floats) -> Floats:
        return np.linalg.solve(sums[..., :-1] + ridge, sums[..., -1:])[..., 0].astype(float)

    weight = recency
    for _ in range(reweightings):
        fitted = solve(moments(weighted(weight))).astype(table.dtype)[:, None] @ x
        weight = recency * _huber_weights(np.abs(y - fitted[:, 0]), recency)
    rows, fold = weighted(weight), folds(len(day_weights))
    parts = [moments(rows.compress(fold == number, axis=2)) for number in range(_FOLDS + 1)]
    total = np.sum(parts, axis=0)
    return np.stack([solve(total - part) for part in parts])


def _huber_weights(misses: Floats, recency: Floats) -> Floats:
    usual = (misses * recency).sum(axis=1) / np.maximum(recency.sum(axis=1), 1e-12)
    return np.minimum(1, (0.8 * usual[:, None] + 1e-9) / (misses + 1e-9))
