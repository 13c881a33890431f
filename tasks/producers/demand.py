"""Uncertain demand: one distribution for each of several markets, such as a day's quarter-hours."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.optimize.elementwise import find_root

from schemas.errors import InputError
from schemas.scenarios import Floats
from schemas.settings.producers import DemandFamily


@dataclass(frozen=True, eq=False)
class Demand(ABC):
    """`mu` and `sigma`, of shape (markets,), are those of a lognormal.

    The other families have that lognormal's mean and variance.
    """

    family: ClassVar[DemandFamily]
    mu: Floats
    sigma: Floats

    def __post_init__(self) -> None:
        if not (np.abs(self.mu) <= 25).all():
            raise InputError(
                "mu must be between -25 and 25. It is the logarithm of the median demand: "
                "4.38 for 80 GW."
            )
        if not ((self.sigma >= 1e-6) & (self.sigma <= 3)).all():
            raise InputError(
                "sigma must be between 0.000001 and 3. It is the standard deviation of the "
                "logarithm of demand: 0.02 for errors of about 2%."
            )

    @staticmethod
    def of(mu: ArrayLike, sigma: ArrayLike, family: DemandFamily = "lognormal") -> "Demand":
        """Demand in one market for each value of `mu` and `sigma`, which broadcast together.

        They are the mean and the standard deviation of its logarithm. Raises InputError if either
        is out of range.
        """
        parameters = (np.array(each, dtype=float, ndmin=1) for each in (mu, sigma))
        return _FAMILIES[family](*np.broadcast_arrays(*parameters))

    @staticmethod
    def of_moments(mean: Floats, variance: Floats, family: DemandFamily = "lognormal") -> "Demand":
        sigma_squared = np.log1p(variance / mean**2)
        return Demand.of(np.log(mean) - sigma_squared / 2, np.sqrt(sigma_squared), family)

    @property
    def mean(self) -> Floats:
        return np.exp(self.mu + self.sigma**2 / 2)

    def take(self, markets: ArrayLike) -> Self:
        return type(self)(self.mu[np.asarray(markets)], self.sigma[np.asarray(markets)])

    def cdf(self, demand: Floats) -> Floats:
        return self.moments_below(demand)[0]

    def moments_below(self, demand: Floats) -> Floats:
        """E[Dᵏ; D ≤ demand] for k = 0, 1, 2 on a new first axis. Markets are the last axis."""
        mean = self.mean
        first, second, third = self._relative_moments(np.clip(demand / mean, 1e-100, 1e100))
        return np.stack([first, second * mean, third * mean**2])

    @abstractmethod
    def quantile(self, level: float) -> Floats: ...

    @abstractmethod
    def _relative_moments(self, ratio: Floats) -> list[Floats]:
        """`moments_below` for demand divided by its mean."""

    @property
    def _shape(self) -> Floats:
        """The squared mean over the variance."""
        return 1 / np.expm1(self.sigma**2)


class _Lognormal(Demand):
    family = "lognormal"

    def quantile(self, level: float) -> Floats:
        return np.exp(self.mu + self.sigma * special.ndtri(level))

    def _relative_moments(self, ratio: Floats) -> list[Floats]:
        score = np.log(ratio) / self.sigma + self.sigma / 2
        shares = [special.ndtr(score - k * self.sigma) for k in range(3)]
        return [shares[0], shares[1], shares[2] * np.exp(self.sigma**2)]


class _Gamma(Demand):
    family = "gamma"

    def quantile(self, level: float) -> Floats:
        return self.mean * special.gammaincinv(self._shape, level) / self._shape

    def _relative_moments(self, ratio: Floats) -> list[Floats]:
        shape = self._shape
        shares = [special.gammainc(shape + k, shape * ratio) for k in range(3)]
        return [shares[0], shares[1], shares[2] * (1 + 1 / shape)]


class _InverseGaussian(Demand):
    family = "inverse_gaussian"

    def quantile(self, level: float) -> Floats:
        # scipy.stats.invgauss.ppf goes wrong without warning below a sigma of about 0.0002.
        def excess(log_ratio: Floats, sigma: Floats) -> Floats:
            unit_mean = _InverseGaussian(-(sigma**2) / 2, sigma)
            return unit_mean.cdf(np.exp(log_ratio)) - level

        reach = 20 * self.sigma
        return self.mean * np.exp(find_root(excess, (-reach, reach), args=(self.sigma,)).x)

    def _relative_moments(self, ratio: Floats) -> list[Floats]:
        shape = self._shape
        scale = np.sqrt(shape / ratio)
        score = scale * (ratio - 1)
        bell = np.exp(-(score**2) / 2)
        # exp(2·shape)·Φ(−scale·(ratio + 1)), which overflows if written so.
        mirror = bell * special.erfcx(scale * (ratio + 1) / np.sqrt(2)) / 2
        mass, first = special.ndtr(score) + mirror, special.ndtr(score) - mirror
        return [mass, first, mass + (first - np.sqrt(2 / np.pi) * scale * ratio * bell) / shape]


_FAMILIES = {kind.family: kind for kind in Demand.__subclasses__()}
