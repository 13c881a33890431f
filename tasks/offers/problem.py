"""What every risk model decides on: scenarios, economics, and the steps of the offer."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from schemas.markets import Market
from schemas.scenarios import Floats, ScenarioSet
from schemas.settings.farm import Economics

Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]
_Scalar = TypeVar("_Scalar", bound=np.generic)


@dataclass(frozen=True, eq=False)
class Problem:
    """The decision is one MW figure for each step, period after period, in one flat array.

    A quantity is a curve with a single step at a price of minus infinity.
    """

    scenarios: ScenarioSet
    economics: Economics
    limit_mw: Floats
    step_prices: tuple[Floats, ...]
    reduced: ScenarioSet | None = None
    """The scenarios on which a quantile is measured, if not `scenarios`."""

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

    def cleared_step(self, scenarios: ScenarioSet) -> Ints:
        """For each scenario and period, the step that sells; -1 below a curve's first step."""
        reached = np.column_stack(
            [
                np.searchsorted(prices, scenarios.da_price[:, period], side="right")
                for period, prices in enumerate(self.step_prices)
            ]
        )
        return np.where(reached > 0, self.first_step[:-1] + reached - 1, -1)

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
            scenarios=_part(self.scenarios, slice(None), only),
            limit_mw=self.limit_mw[only],
            step_prices=self.step_prices[only],
            reduced=None if self.reduced is None else _part(self.reduced, slice(None), only),
        )


def possible(scenarios: ScenarioSet) -> ScenarioSet:
    """Without the scenarios of probability 0, which must not set a worst case."""
    return _part(scenarios, scenarios.probability > 0, slice(None))


def _part(scenarios: ScenarioSet, rows: Bools | slice, periods: slice) -> ScenarioSet:
    probability = scenarios.probability[rows]
    return ScenarioSet(
        probability / probability.sum(),
        scenarios.da_price[rows, periods],
        scenarios.rt_price[rows, periods],
        scenarios.wind_mw[rows, periods],
        scenarios.period_hours,
    )


def step_prices(
    da_price: Floats, probability: Floats, max_steps: int | None, market: Market | None
) -> Floats:
    """Where one period's curve may step: at every price, or between equally likely groups.

    In a market the steps are whole cents within its limits, and the first is at its floor.
    """
    prices, group = np.unique(da_price, return_inverse=True)
    if market:
        max_steps = min(max_steps or market.max_steps, market.max_steps)
    starts = np.arange(1, len(prices))
    if max_steps and len(prices) > max_steps:
        below = np.cumsum(np.bincount(group, probability))[:-1]
        shares = np.arange(1, max_steps) / max_steps
        starts = 1 + np.unique(np.abs(below - shares[:, None]).argmin(axis=1))
    if market is None:
        return np.append(prices[0], prices[starts])
    # Midway, since a real price just under a scenario's is best treated like that scenario.
    ticks = np.ceil((prices[starts - 1] + prices[starts]) / 2 / market.price_step)
    steps = np.unique(np.round(ticks * market.price_step, 6)) + 0.0
    steps = steps[(steps > market.price_floor) & (steps <= market.price_cap)]
    steps = np.append(market.price_floor, steps)
    in_use = np.diff(np.searchsorted(prices, np.append(steps, np.inf))) > 0
    return np.append(market.price_floor, steps[in_use][1:])
