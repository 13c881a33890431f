"""The dependence between hours, series and farms: a smoothed bootstrap of past days' errors.

A path's random numbers depend on the seed alone and refer to past days by their age. So farms
that are computed apart go through the same past days in path i, and their errors move together
as they did on those days.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from schemas.scenarios import Floats
from tasks.forecast.interface import SeriesForecast

_DAYS = 364
_HALF_LIFE_DAYS = 90
_WEIGHTS = 0.5 ** (np.arange(_DAYS) / _HALF_LIFE_DAYS)
"""By age, from the day before delivery."""
_NOISE_DAYS = 15
_LEAST_NOISE = 0.15
_MODEL_DAYS = 6
"""The model's own correlations count as much as this many days of errors."""
_LONGEST_RUN = 14 * 24
"""Hours of innovations that count at most; a long outage can leave a gap of months."""


@dataclass(frozen=True, eq=False)
class Draws:
    """The random numbers of `count` paths: one row for each antithetic pair."""

    count: int
    ages: NDArray[np.intp]
    """The past day that each pair goes through, by systematic sampling."""
    signs: NDArray[np.float32]
    """(pairs, days): ±1. A sum of all past errors with these signs has their covariance."""
    normals: Floats

    @classmethod
    def make(cls, count: int, hours: int, rng: np.random.Generator) -> "Draws":
        pairs = (count + 1) // 2
        levels = (rng.permutation(pairs) + rng.random()) / pairs
        ages = np.searchsorted(np.cumsum(_WEIGHTS), levels * _WEIGHTS.sum()).clip(max=_DAYS - 1)
        signs = 2 * rng.integers(2, size=(pairs, _DAYS), dtype=np.int8) - 1
        return cls(count, ages, signs.astype(np.float32), rng.standard_normal((pairs, 3 * hours)))

    def scores(self, series: Sequence[SeriesForecast]) -> list[Floats]:
        """(paths, hours) for each series: numbers whose ranks order its paths in each hour."""
        root = _model_root(series)
        noises = np.hsplit(self.normals[:, : len(root)] @ root.T, len(series))
        return [
            self._blend(_by_age(each.past_errors), noise)
            for each, noise in zip(series, noises, strict=True)
        ]

    def residuals(self, by_day: Floats) -> Floats:
        """Each path's past day of `by_day`, negated in the second of a pair so the mean is 0."""
        return self._paired(0.0, np.nan_to_num(_recorded(_by_age(by_day)))[self.ages])

    def nearby(self, by_day: Floats) -> Floats:
        """Each path's past day of `by_day`, shifted by up to two hours to widen a short record."""
        past, periods = _recorded(_by_age(by_day)), by_day.shape[1]
        paths = np.arange(self.count)[:, None]
        shifts = (paths % 5 - 2) * round(periods / 24)
        return past[self.ages[paths // 2], (np.arange(periods) + shifts) % periods]

    def _blend(self, errors: Floats, model_noise: Floats) -> Floats:
        """Each path's past day of errors, plus noise with the covariance of all past errors.

        The noise keeps paths from repeating that day, and counts more the shorter the record.
        """
        weighted = np.sqrt(_WEIGHTS)[:, None] * np.nan_to_num(errors)
        noise = self.signs @ weighted.astype(np.float32) + np.sqrt(_MODEL_DAYS) * model_noise
        noise /= np.sqrt((weighted**2).sum(axis=0) + _MODEL_DAYS)
        days = np.isfinite(errors).mean(axis=1).sum()
        share = max(_NOISE_DAYS / (_NOISE_DAYS + days), _LEAST_NOISE)
        past = _recorded(errors)
        centre = np.sqrt(1 - share) * np.nan_to_num(past)
        size = np.where(np.isnan(past), 1, np.sqrt(share))
        return self._paired(centre[self.ages], size[self.ages] * noise)

    def _paired(self, centre: Floats | float, noise: Floats) -> Floats:
        both = np.stack([centre + noise, centre - noise], axis=1)
        return both.reshape(-1, noise.shape[1])[: self.count]


def _by_age(by_day: Floats) -> Floats:
    """Rows that end with the delivery day, as `_DAYS` rows from the day before backwards."""
    newest = by_day[-2::-1][:_DAYS]
    return np.pad(newest, ((0, _DAYS - len(newest)), (0, 0)), constant_values=np.nan)


def _recorded(by_age: Floats) -> Floats:
    """Each day that the record lacks is replaced by a newer one, the same for all series."""
    held, ages = np.isfinite(by_age).mean(axis=1) > 0.5, np.arange(_DAYS)
    for period in (256, 128, 64, 32, 16):
        ages = np.where(held[ages], ages, ages % period)
    return by_age[ages]


def _model_root(series: Sequence[SeriesForecast]) -> Floats:
    """Cholesky factor of the correlation that the models imply between all hours of all series.

    It is lower triangular, so the prices' noise does not depend on the wind, which comes last.
    """
    effects = _aligned([each.propagation[-_LONGEST_RUN:] for each in series])
    effects = np.hstack(list(effects / np.linalg.norm(effects, axis=1, keepdims=True)))
    errors = _aligned(
        [np.zeros(1) if each.innovations is None else each.innovations for each in series]
    )
    # The padding keeps constant or identical series from making the matrix singular.
    products = errors @ errors.T
    products += np.diag(1e-6 * np.diag(products) + 1e-9)
    size, hours = np.sqrt(np.diag(products)), effects.shape[1] // len(series)
    links = np.kron(products / np.outer(size, size), np.ones((hours, hours)))
    correlation = links * (effects.T @ effects) + 1e-8 * np.eye(len(links))
    return np.linalg.cholesky(correlation).astype(float)


def _aligned(arrays: list[Floats]) -> Floats:
    """Stacked so that they end together, with 0 for what is missing."""
    stacked = np.zeros((len(arrays), max(map(len, arrays)), *arrays[0].shape[1:]))
    for row, values in zip(stacked, arrays, strict=True):
        row[-len(values) :] = np.nan_to_num(values)
    return stacked
