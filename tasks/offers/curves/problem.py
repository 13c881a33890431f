"""A farm's day-ahead offer as a plant of the model: its steps, limits and constraints."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from schemas.markets import Market
from schemas.offers import SINGLE_PRICE, Offer, SettlementRule, Step
from schemas.scenarios import Floats, ScenarioSet
from schemas.settings.farm import Economics
from tasks.offers.curves import starts
from tasks.offers.curves.piecewise import CurveProfit
from tasks.offers.curves.quantile_bounds import Bounds
from tasks.offers.measures import wind_quantile_mw
from tasks.offers.model.highs import Deadline
from tasks.offers.model.plant import Bools, Ints, Jumps, Plant, Solution, Weigh
from tasks.offers.profit import Tariff

_MANY_STEPS = 1500


@dataclass(frozen=True, eq=False)
class Problem(Plant):
    """The decision is the MW of each step, auction after auction, in one flat array.

    A quantity is a curve with a single step, at the offer price or else at minus infinity.
    """

    scenarios: ScenarioSet
    economics: Economics
    minimum_mw: Floats
    limit_mw: Floats
    """The least and the most that may be offered in each auction."""
    step_prices: tuple[Floats, ...]
    """For each auction, the prices at which its curve may step."""
    kept: ScenarioSet | None = None
    rule: SettlementRule = SINGLE_PRICE
    periods_per_offer: int = 1
    """How many periods in a row share one auction."""

    def constraints(self, mw: Sequence[Any]) -> Iterator[Any]:
        """Every linear constraint on the offer besides its limits. A new one belongs here.

        Given Pyomo's variables they make the model, and given numbers they test a start.
        """
        for step in np.flatnonzero(np.diff(self.auction_of_step) == 0).tolist():
            yield mw[step] <= mw[step + 1]  # A curve never falls as the price rises.

    def constrain(self, block: Any, decision: Sequence[Any]) -> None:
        from pyomo.core import ConstraintList

        block.offer_rules = ConstraintList()
        for constraint in self.constraints(decision):
            block.offer_rules.add(constraint)

    def allows(self, decision: Floats) -> bool:
        return all(self.constraints(decision.tolist()))

    @cached_property
    def limits(self) -> tuple[Floats, Floats]:
        return self.minimum_mw[self.auction_of_step], self.limit_mw[self.auction_of_step]

    @cached_property
    def profit(self) -> CurveProfit:
        paths, auction = self.scenarios, self.auction_of_period
        # Sums over scenarios and over periods are both fastest with each period contiguous.
        prices = np.asfortranarray(paths.da_price), np.asfortranarray(paths.rt_price)
        hours, wind = paths.period_hours, np.asfortranarray(paths.wind_mw)
        tariff = Tariff.of(self.economics, self.rule, hours, *prices, paths.imbalance_gap)
        limits = self.minimum_mw[auction], self.limit_mw[auction]
        return CurveProfit.of(tariff, paths.probability, wind, *self._cleared(prices[0]), limits)

    @cached_property
    def reference(self) -> Floats:
        """The median output at every step, within the limits."""
        auction = self.auction_of_period
        median = np.bincount(auction, wind_quantile_mw(self.scenarios, 0.5)) / np.bincount(auction)
        return np.clip(median[self.auction_of_step], *self.limits)

    @cached_property
    def reduced(self) -> "Problem":
        return self if self.kept is None else replace(self, scenarios=self.kept, kept=None)

    @cached_property
    def first_step(self) -> Ints:
        """Where each auction starts in the decision, and last the decision's length."""
        return np.cumsum([0, *map(len, self.step_prices)])

    @cached_property
    def auction_of_step(self) -> Ints:
        return np.repeat(np.arange(len(self.step_prices)), np.diff(self.first_step))

    @cached_property
    def auction_of_period(self) -> Ints:
        return np.arange(self.scenarios.periods) // self.periods_per_offer

    def by_auction(self, steps: Any) -> list[Any]:
        """An array with an entry for each step, split into one array for each auction."""
        return np.split(steps, self.first_step[1:-1])

    def offer(self, mw: Floats) -> Offer:
        """The decision as an offer, without the hair by which a solver may let a curve fall."""
        curves = []
        for prices, curve in zip(self.step_prices, self.by_auction(mw), strict=True):
            labels = [None] if prices[0] == -np.inf else prices.tolist()
            curves.append(tuple(map(Step, labels, np.maximum.accumulate(curve).tolist())))
        return Offer(tuple(curves[auction] for auction in self.auction_of_period))

    def by_period(self) -> list[tuple[Plant, Ints]]:
        return list(self.periods)

    @cached_property
    def periods(self) -> list[tuple["Problem", Ints]]:
        parts = []
        for period, auction in enumerate(self.auction_of_period):
            now, own = slice(period, period + 1), slice(auction, auction + 1)
            part = replace(
                self,
                scenarios=self.scenarios.take(periods=now),
                minimum_mw=self.minimum_mw[own],
                limit_mw=self.limit_mw[own],
                step_prices=self.step_prices[own],
                kept=self.kept and self.kept.take(periods=now),
            )
            parts.append((part, np.arange(*self.first_step[auction : auction + 2])))
        return parts

    @cached_property
    def stake(self) -> float:
        """The day's energy at the offer limit, valued at the mean absolute price.

        Unlike mean profit, it stays well above zero on days of negative prices.
        """
        paths = self.scenarios
        price = paths.probability @ (np.abs(paths.da_price) + np.abs(paths.rt_price)) / 2
        return max(paths.period_hours * float(price @ self.limit_mw[self.auction_of_period]), 1.0)

    def jumps(self, steadiness: float) -> Jumps | None:
        """The price of the expected squared change in MW sold from each auction to the next.

        A change is free as far as the median output or a limit changes the same way, so an offer
        may follow a forecast ramp, the sun or an outage. Changes are shares of the highest limit,
        and dividing by the auction's length prices a slope alike at every market interval.
        """
        count, size, step = self.periods_per_offer, self.first_step[-1], self.profit.step
        if not steadiness or len(self.step_prices) == 1:
            return None
        codes = step[:, count::count] * size + step[:, count - 1 : -1 : count]
        weights = self.scenarios.probability if len(codes) > 1 else np.ones(1)
        together = np.bincount(codes.ravel(), weights.repeat(codes.shape[1]))
        pairs = np.flatnonzero(together)
        after, before = np.divmod(pairs, size)
        highest, hours = max(self.limit_mw.max(), 1e-9), self.scenarios.period_hours * count
        price = steadiness * self.stake * together[pairs] / (highest**2 * hours)
        ramps = np.array([mw[after] - mw[before] for mw in (self.reference, *self.limits)])
        return Jumps(before, after, price, (ramps.min(0, initial=0), ramps.max(0, initial=0)))

    def best_weighted(self, weights: Floats) -> Solution:
        envelope = self.profit.envelope
        mw = starts.best_weighted_offer(self, envelope, weights)
        reached, bound = (weights @ each.at(mw) for each in (self.profit, envelope))
        return Solution(mw, float(reached), float(bound))

    def climb(
        self, weigh: Weigh, hourly: bool, jumps: Jumps | None, start: Floats, deadline: Deadline
    ) -> Floats | None:
        mw = starts.climb(self, weigh, hourly, jumps, start, deadline)
        return mw if self.allows(mw) else None

    def solve_with(
        self, solve: Callable[[Plant, list[Floats]], Solution], known: list[Floats]
    ) -> Solution:
        is_large = self.first_step[-1] > _MANY_STEPS
        return (is_large and starts.solve_coarsely(self, solve, known)) or solve(self, known)

    def quantile_bounds(self, beta: float) -> Bounds:
        first_step = self.first_step[self.auction_of_period]
        return Bounds(self.profit.envelope, self.reduced.profit.envelope, first_step, beta)

    def _cleared(self, da_price: Floats) -> tuple[Ints, Bools]:
        """For each path and period, the step reached (else the first), and whether one is.

        With one step in every auction, the steps have a single row that all paths share.
        """
        step = self.first_step[self.auction_of_period][None]
        if self.first_step[-1] > len(self.step_prices):
            step = np.asfortranarray(step.repeat(len(da_price), axis=0))
            for period, auction in enumerate(self.auction_of_period):
                later = self.step_prices[auction][1:]
                step[:, period] += np.searchsorted(later, da_price[:, period], side="right")
        lowest = np.array([prices[0] for prices in self.step_prices])
        return step, da_price >= lowest[self.auction_of_period]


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
