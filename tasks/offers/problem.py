"""What every risk model decides on: scenarios, economics, and the steps of the offer."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from schemas.markets import Market
from schemas.offers import SINGLE_PRICE, SettlementRule
from schemas.scenarios import Floats, ScenarioSet
from schemas.settings.farm import Economics
from tasks.offers.measures import wind_quantile_mw

Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]
_Scalar = TypeVar("_Scalar", bound=np.generic)


@dataclass(frozen=True, eq=False)
class Problem:
    """The decision is one MW figure for each step, period after period, in one flat array.

    A quantity is a curve with a single step at the offer price, or else at minus infinity.
    """

    scenarios: ScenarioSet
    economics: Economics
    limit_mw: Floats
    step_prices: tuple[Floats, ...]
    reduced: ScenarioSet | None = None
    """The scenarios on which a quantile is measured, if not `scenarios`."""
    rule: SettlementRule = SINGLE_PRICE
    periods_per_offer: int = 1
    """Periods in a row that share an auction, and so their limit, step prices and MW."""

    @cached_property
    def first_step(self) -> Ints:
        """Where each period starts in the decision, and last the decision's length."""
        return np.cumsum([0, *map(len, self.step_prices)])

    @cached_property
    def period_of_step(self) -> Ints:
        return np.repeat(np.arange(len(self.step_prices)), np.diff(self.first_step))

    @cached_property
    def step_limit_mw(self) -> Floats:
        return self.limit_mw[self.period_of_step]

    @cached_property
    def steps_with_a_next(self) -> Ints:
        """The steps that may not exceed the step after them."""
        return np.flatnonzero(np.diff(self.period_of_step) == 0)

    @cached_property
    def median_mw(self) -> Floats:
        """The decision that offers the median output, within the limit, at every step."""
        median = np.minimum(wind_quantile_mw(self.scenarios, 0.5), self.limit_mw)
        return self.tied(median[self.period_of_step])

    def tied(self, by_step: Floats) -> Floats:
        """Each step's mean over the periods that share its auction."""
        if self.periods_per_offer == 1:
            return by_step
        period = self.period_of_step
        ahead = self.first_step[period] - self.first_step[period - period % self.periods_per_offer]
        shared = np.arange(len(by_step)) - ahead
        return np.bincount(shared, by_step)[shared] / np.bincount(shared)[shared]

    def cleared_step(self, da_price: Floats) -> tuple[Ints, Bools]:
        """For each scenario and period, the step reached (else the first), and whether one is."""
        step = np.empty(da_price.shape, dtype=np.intp, order="F")
        step[:] = self.first_step[:-1]
        for period, prices in enumerate(self.step_prices):
            if len(prices) > 1:
                step[:, period] += np.searchsorted(prices[1:], da_price[:, period], side="right")
        return step, da_price >= np.array([prices[0] for prices in self.step_prices])

    def by_period(self, steps: NDArray[_Scalar]) -> list[NDArray[_Scalar]]:
        return np.split(steps, self.first_step[1:-1])

    def legal(self, mw: Floats) -> Floats:
        """Remove the hair by which a solver may miss the limits or let a curve fall."""
        mw = np.clip(mw, 0, self.step_limit_mw) + 0.0  # adding 0.0 turns -0.0 into 0.0
        if (mw[self.steps_with_a_next] <= mw[self.steps_with_a_next + 1]).all():
            return mw
        return np.concatenate([np.maximum.accumulate(curve) for curve in self.by_period(mw)])

    def period(self, period: int) -> "Problem":
        only = slice(period, period + 1)
        return replace(
            self,
            scenarios=self.scenarios.take(periods=only),
            limit_mw=self.limit_mw[only],
            step_prices=self.step_prices[only],
            reduced=None if self.reduced is None else self.reduced.take(periods=only),
        )


def possible(scenarios: ScenarioSet) -> ScenarioSet:
    """Without the scenarios of probability 0, which must not set a worst case."""
    if scenarios.probability.all() and abs(scenarios.probability.sum() - 1) < 1e-12:
        return scenarios
    return scenarios.take(scenarios.probability > 0)


def step_prices(
    da_price: Floats,
    probability: Floats,
    max_steps: int | None,
    market: Market | None,
    offer_price: float | None = None,
) -> Floats:
    """Where one period's curve may step: at every price, or between equally likely groups.

    In a market the steps are whole price steps within its limits, and the first is at its floor.
    With an `offer_price` the first is at that price, and only the prices that reach it are grouped.
    """
    if offer_price is not None:
        sells = da_price >= offer_price
        if not sells.any():
            return np.array([offer_price])
        da_price, probability = da_price[sells], probability[sells] / probability[sells].sum()
    prices, group = np.unique(da_price, return_inverse=True)
    if market:
        max_steps = min(max_steps or market.max_steps, market.max_steps)
    starts = np.arange(1, len(prices))
    if max_steps and len(prices) > max_steps:
        below = np.cumsum(np.bincount(group, probability))[:-1]
        shares = np.arange(1, max_steps) / max_steps
        starts = 1 + np.unique(np.abs(below - shares[:, None]).argmin(axis=1))
    if market is None:
        return np.append(prices[0] if offer_price is None else offer_price, prices[starts])
    first = market.price_floor if offer_price is None else offer_price
    # Midway, since a real price just under a scenario's is best treated like that scenario.
    ticks = np.ceil((prices[starts - 1] + prices[starts]) / 2 / market.price_step)
    steps = np.unique(np.round(ticks * market.price_step, 6)) + 0.0
    steps = steps[(steps > first) & (steps <= market.price_cap)]
    steps = np.append(first, steps)
    in_use = np.diff(np.searchsorted(prices, np.append(steps, np.inf))) > 0
    return np.append(first, steps[in_use][1:])
