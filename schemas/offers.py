"""Offers and their risk figures."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from schemas.markets import Market
from schemas.scenarios import Floats
from schemas.settings.strategy import Staircase, Strategy


@dataclass(frozen=True)
class SettlementRule:
    """How the imbalance, output less the day-ahead sale, is paid for."""

    imbalance: Literal["single", "two_price"] = "single"
    """With two prices a surplus gets the lower of the day-ahead and the imbalance price, and a
    shortfall pays the higher."""
    price_impact: float = 0.0
    """Each period costs this times the square of its imbalance in MWh."""
    curtails_on: Literal["real_time", "day_ahead"] = "real_time"
    """The price that a curtailing farm can see in time to react to it."""

    @classmethod
    def of(cls, market: Market | None) -> "SettlementRule":
        return cls(market.imbalance, market.price_impact, market.curtails_on) if market else cls()


SINGLE_PRICE = SettlementRule()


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
    def of_quantities(cls, mw: Floats, price: float | None = None) -> "Offer":
        return cls(tuple((Step(price, float(quantity)),) for quantity in mw))

    def sold_at(self, da_price: Floats) -> Floats:
        """MW sold at prices of shape (..., periods). Below its first step a curve sells nothing."""
        if all(len(steps) == 1 for steps in self.periods):  # ten times as fast
            least = [-np.inf if step.price is None else step.price for (step,) in self.periods]
            return np.where(da_price < least, 0.0, [step.mw for (step,) in self.periods])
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


@dataclass(frozen=True, eq=False)
class Evaluation:
    """An offer's risk figures. `profits` and `probability` are the scenarios behind `metrics`."""

    metrics: RiskMetrics
    """On fresh scenarios if `out_of_sample`, otherwise the same as `in_sample`."""
    in_sample: RiskMetrics
    out_of_sample: bool
    profits: Floats
    probability: Floats


@dataclass(frozen=True)
class Region:
    """Where a dominance benchmark both matters and can be met, in money."""

    left: float
    """The worst profit of the risk-neutral offer."""
    right: float
    """The best worst profit that any offer achieves."""
    cut_short: bool = False
    """Whether time ran out first, so that the true right edge may lie further right."""

    def at(self, position: float) -> float:
        return min(self.left + position * (self.right - self.left), self.right)


@dataclass(frozen=True)
class Benchmark:
    """The distribution of profit that an `ssd` offer dominates."""

    levels: Staircase
    """Pairs of profit and probability, in rising order of profit."""
    region: Region
    moved: bool = False
    """Whether the benchmark asked for was infeasible and was cut back to the right edge."""
    period: int | None = None
    """The period's index with scope `hour`; None when it applies to the whole day."""


@dataclass(frozen=True)
class StrategyResult:
    """One strategy's offer, its risk figures, and how well it was solved."""

    strategy: Strategy
    """With `alpha` and `beta` filled in where the risk model has them."""
    offer: Offer
    evaluation: Evaluation
    status: str
    """`optimal` if proven, `smoothed`, or the limit that ended the search, such as `time_limit`."""
    objective: float
    """The model's objective before the offer is rounded."""
    gap: float
    """Proven: no offer beats `objective` by more than this share of it (or of 1, if larger)."""
    solve_seconds: float
    benchmarks: tuple[Benchmark, ...] = ()
    note: str | None = None
    """What a trader should be told, such as a benchmark that was moved."""
    solver_gap: float | None = None
    """Like `gap`, but for what was optimised, which under the smooth method includes the price of
    jumps. It is None where nothing is proven."""
