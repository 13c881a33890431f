"""Scales on which spiky prices and bounded wind look closer to normal."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import ndtri

from schemas.scenarios import Floats

_SKEW = 2
_WIDE = 3


class Transform(Protocol):
    def forward(self, values: Floats) -> Floats: ...

    def inverse(self, transformed: Floats) -> Floats: ...


@dataclass(frozen=True)
class Linear:
    centre: float
    scale: float

    def forward(self, values: Floats) -> Floats:
        return (values - self.centre) / self.scale

    def inverse(self, transformed: Floats) -> Floats:
        return self.centre + self.scale * transformed


class Asinh(Linear):
    """Linear near the centre and logarithmic in both tails, so negative prices are welcome."""

    def forward(self, values: Floats) -> Floats:
        return np.arcsinh(super().forward(values))

    def inverse(self, transformed: Floats) -> Floats:
        # The limit is beyond any price, and keeps sinh from overflowing.
        return super().inverse(np.sinh(np.clip(transformed, -100, 100)))


@dataclass(frozen=True, eq=False)
class NormalScores:
    """Each value's rank as a standard normal quantile. The inverse stays within what was seen."""

    values: Floats
    scores: Floats

    @classmethod
    def of(cls, sample: Floats) -> "NormalScores":
        values, counts = np.unique(sample, return_counts=True)
        return cls(values, ndtri((np.cumsum(counts) - counts / 2) / len(sample)))

    def forward(self, values: Floats) -> Floats:
        return np.where(np.isnan(values), np.nan, np.interp(values, self.values, self.scores))

    def inverse(self, transformed: Floats) -> Floats:
        return np.interp(transformed, self.scores, self.values)


class Arcsine:
    """Stretches both ends of a share from 0 to 1, where a farm's output lingers."""

    def forward(self, values: Floats) -> Floats:
        return np.arcsin(np.sqrt(np.clip(values, 0, 1)))

    def inverse(self, transformed: Floats) -> Floats:
        return np.sin(np.clip(transformed, 0, np.pi / 2)) ** 2


def fit_transform(name: str, sample: Floats, *, skewed: bool = False) -> Transform:
    """The transform called `name` in the settings, scaled to `sample`, which holds no NaN.

    A `skewed` series, as many prices are, is centred low, so that its usual values already lie on
    the logarithmic part of asinh.
    """
    if name == "arcsine":
        return Arcsine()
    if name == "normal_scores":
        return NormalScores.of(sample)
    median, scale = _median_and_scale(sample)
    if name == "asinh":
        return Asinh(median - _SKEW * scale * skewed, scale)
    return Linear(median, scale)


def price_scales(sample: Floats) -> tuple[Asinh, Asinh]:
    """Two asinh scales for prices like those in `sample`. The first suits their errors too.

    It is centred low if nearly all prices lie above that centre. Otherwise, as where prices go
    negative, it is centred on the median and linear over most of their range.
    """
    median, scale = _median_and_scale(sample)
    low = median - _SKEW * scale
    is_skewed = np.quantile(sample, 0.01) >= low
    return Asinh(low, scale) if is_skewed else Asinh(median, _WIDE * scale), Asinh(median, scale)


def _median_and_scale(sample: Floats) -> tuple[float, float]:
    median = float(np.median(sample))
    deviation = np.abs(sample - median)
    return median, float(max(1.4826 * np.median(deviation), 0.2 * deviation.mean()) or 1)
