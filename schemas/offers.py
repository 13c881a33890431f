"""Offers and their risk figures."""

from dataclasses import dataclass

import numpy as np

from schemas.scenarios import Floats


@dataclass(frozen=True)
class Step:
    """Sell `mw` in all once the day-ahead price reaches `price`; None means at any price."""

    price: float | None
    mw: float


@dataclass(frozen=True)
class Offer:
    """For each period, at least one step, in rising order of price."""

    periods: tuple[tuple[Step, ...], ...]

    @classmethod
    def of_quantities(cls, mw: Floats) -> "Offer":
        return cls(tuple((Step(None, float(quantity)),) for quantity in mw))

    def sold_at(self, da_price: Floats) -> Floats:
        """MW sold at prices of shape (..., periods). Below its first step a curve sells nothing."""
        sold = np.empty(np.shape(da_price))
        for period, steps in enumerate(self.periods):
            prices = [-np.inf if step.price is None else step.price for step in steps]
            reached = np.searchsorted(prices, da_price[..., period], side="right")
            sold[..., period] = np.array([0.0, *(step.mw for step in steps)])[reached]
        return sold


@dataclass(frozen=True)
class RiskMetrics:
    """The distribution of an offer's profit over the whole day, in money."""

    expected_profit: float
    var: float
    cvar: float
    vab: float
    min_profit: float
    max_profit: float
    loss_probability: float
