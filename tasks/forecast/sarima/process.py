"""A zero-mean SARIMA process with a daily season, as a linear filter."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from schemas.scenarios import Floats
from tasks.forecast.history.coverage import holes

SEASON = 24


@dataclass(frozen=True)
class Orders:
    """(p, d, q) and (P, D, Q)."""

    hourly: tuple[int, int, int]
    daily: tuple[int, int, int] = (0, 0, 0)

    def __str__(self) -> str:
        return f"SARIMA{self.hourly}{self.daily}{SEASON}".replace(" ", "")

    @property
    def lags(self) -> tuple[int, int, int, int]:
        """The lengths of the AR, MA, seasonal AR and seasonal MA parts: statsmodels' order."""
        return self.hourly[0], self.hourly[2], self.daily[0], self.daily[2]

    @property
    def memory(self) -> int:
        """Hours of past values that one prediction needs."""
        return sum(self.hourly[:2]) + SEASON * sum(self.daily[:2])

    def split(self, coefficients: Floats) -> list[Floats]:
        return np.split(coefficients, np.cumsum(self.lags)[:-1])


@dataclass(frozen=True, eq=False)
class Sarima:
    """ar(L)·value = ma(L)·innovation, with values before the first taken as zero."""

    orders: Orders
    coefficients: Floats
    log_likelihood: float | None = None
    """The maximum that statsmodels found, if it estimated the coefficients."""

    @property
    def parameters(self) -> dict[str, float]:
        """The coefficients under statsmodels' names."""
        parts = zip(("ar.L", "ma.L", "ar.S.L", "ma.S.L"), (1, 1, SEASON, SEASON), strict=True)
        names = [
            f"{prefix}{step * lag}"
            for (prefix, step), count in zip(parts, self.orders.lags, strict=True)
            for lag in range(1, count + 1)
        ]
        return dict(zip(names, self.coefficients.tolist(), strict=True))

    def innovations(self, values: Floats) -> Floats:
        """One-step errors of a series without holes."""
        ar, ma = self._polynomials
        return _filter(ar, ma, values)

    def respond(self, innovations: Floats) -> Floats:
        """The series that these innovations produce."""
        ar, ma = self._polynomials
        return _filter(ma, ar, innovations)

    def complete(self, values: Floats) -> Floats:
        """Replace each NaN by its forecast from the values before it."""
        completed = np.nan_to_num(values)
        for start, end in holes(values):
            innovations = self.innovations(completed[:end])
            innovations[start:] = 0
            completed[start:end] = self.respond(innovations)[start:]
        return completed

    def propagation(self, gap: int, hours: int) -> Floats:
        """(gap + hours, hours): each coming innovation's effect on the hours after the gap."""
        impulse = self.respond(np.eye(1, gap + hours)[0])
        delay = np.arange(gap, gap + hours) - np.arange(gap + hours)[:, None]
        return np.where(delay >= 0, impulse[delay], 0.0)

    @cached_property
    def _polynomials(self) -> tuple[Floats, Floats]:
        ar, ma, daily_ar, daily_ma = self.orders.split(self.coefficients)
        left = np.convolve(_polynomial(-ar, 1), _polynomial(-daily_ar, SEASON))
        for step, differences in ((1, self.orders.hourly[1]), (SEASON, self.orders.daily[1])):
            for _ in range(differences):
                left = np.convolve(left, _polynomial(-np.ones(1), step))
        return left, np.convolve(_polynomial(ma, 1), _polynomial(daily_ma, SEASON))


def _polynomial(coefficients: Floats, step: int) -> Floats:
    polynomial = np.zeros(len(coefficients) * step + 1)
    polynomial[0] = 1
    polynomial[step::step] = coefficients
    return polynomial


def _filter(numerator: Floats, denominator: Floats, values: Floats) -> Floats:
    # Imported late: scipy.signal takes longer to load than a day takes to forecast.
    from scipy.signal import lfilter

    return lfilter(numerator, denominator, values)
