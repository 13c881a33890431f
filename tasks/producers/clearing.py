"""The operator's problem: the cheapest dispatch of quadratic bids, in closed form.

Throughout the package, arrays have markets on their last axis and producers on their first.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from schemas.scenarios import Floats


@dataclass(frozen=True, eq=False)
class Curves:
    """Bids or costs, `linear`·q + `quadratic`·q² for an output q."""

    linear: Floats
    quadratic: Floats

    def total(self, output: Floats) -> Floats:
        return (self.linear + self.quadratic * output) * output

    def price_at(self, output: Floats) -> Floats:
        return self.linear + 2 * self.quadratic * output

    def output_at(self, price: Floats) -> Floats:
        return np.maximum(price - self.linear, 0) / (2 * self.quadratic)

    def of(self, producer: int) -> "Curves":
        return Curves(self.linear[producer], self.quadratic[producer])

    def without(self, producer: int) -> "Curves":
        return Curves(np.delete(self.linear, producer, 0), np.delete(self.quadratic, producer, 0))

    def replacing(self, producer: int, curve: "Curves") -> "Curves":
        linear, quadratic = self.linear.copy(), self.quadratic.copy()
        linear[producer], quadratic[producer] = curve.linear, curve.quadratic
        return Curves(linear, quadratic)

    def towards(self, other: "Curves", share: float) -> "Curves":
        return Curves(
            (1 - share) * self.linear + share * other.linear,
            (1 - share) * self.quadratic + share * other.quadratic,
        )

    def take(self, markets: ArrayLike) -> "Curves":
        index = np.asarray(markets)
        return Curves(self.linear[..., index], self.quadratic[..., index])


@dataclass(frozen=True, eq=False)
class MeritOrder:
    """Total supply, which is linear in price between one bid's entry and the next."""

    entry_price: Floats
    """The bids' linear terms, rising."""
    entry_supply: Floats
    """What cheaper bids supply at each entry price."""
    slope: Floats
    """Supply added by a unit of price after each entry."""

    @classmethod
    def of(cls, bids: Curves) -> "MeritOrder":
        order = np.argsort(bids.linear, axis=0, kind="stable")
        price = np.take_along_axis(bids.linear, order, axis=0)
        slope = np.cumsum(0.5 / np.take_along_axis(bids.quadratic, order, axis=0), axis=0)
        supply = np.zeros_like(slope)
        supply[1:] = np.cumsum(slope[:-1] * np.diff(price, axis=0), axis=0)
        return cls(price, supply, slope)

    def price_for(self, demand: Floats) -> Floats:
        """Price is concave in demand, so it is the lowest of the segments' lines."""
        return np.min(self.entry_price + (demand - self.entry_supply) / self.slope, axis=0)

    def supply_at(self, price: Floats) -> Floats:
        lines = self.entry_supply + self.slope * (price - self.entry_price)
        return np.max(lines, axis=0, initial=0)


@dataclass(frozen=True, eq=False)
class Clearing:
    demand: Floats
    price: Floats
    dispatch: Floats

    def profit(self, costs: Curves) -> Floats:
        return self.price * self.dispatch - costs.total(self.dispatch)


def clear(bids: Curves, demand: Floats) -> Clearing:
    """Meet `demand` at least cost. To cover uncertain demand with probability p, pass its
    p-quantile."""
    price = MeritOrder.of(bids).price_for(demand)
    return Clearing(demand, price, bids.output_at(price))
