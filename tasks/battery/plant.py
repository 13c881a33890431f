"""A battery, and a farm with a battery, as plants that the risk models can solve.

A battery's decision is its net MW in each auction period, and last the MWh that it discharges. A
pair's is the farm's offer followed by that. One decision serves all paths, so none of them can use
its own future.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo

from schemas.scenarios import Floats, ScenarioSet, path_quantiles
from tasks.battery.model import add_battery, best_schedule, forbid_both_at_once, wasting_pays
from tasks.battery.schedule import BatteryDay
from tasks.offers.curves.piecewise import CurveProfit
from tasks.offers.curves.problem import Problem
from tasks.offers.model.highs import Deadline
from tasks.offers.model.plant import Ints, Jumps, PathProfit, Planes, Plant
from tasks.offers.profit import Tariff

_LOW_QUANTILE = 0.05
_SECONDS_FOR_A_START = 60


@dataclass(frozen=True, eq=False)
class BatteryPlant(Plant):
    store: BatteryDay
    scenarios: ScenarioSet
    kept: ScenarioSet | None
    plain_mw: Floats
    """A feasible schedule by auction period, whose bad days are the default `ssd` benchmark."""
    farm: Problem | None = None
    """The farm whose output the schedule may clip."""
    directions: Floats | None = None
    """By auction period, 1 to forbid charging, −1 to forbid discharging and 0 to allow both at
    once. None gives the exact model, whose integer search in every round can take minutes."""

    def constrain(self, block: Any, decision: Sequence[Any]) -> None:
        *mw, discharged = decision
        add_battery(block, self.store, mw, (self.store.level_mwh, self.store.level_mwh))
        block.worn = pyo.Constraint(expr=discharged >= block.discharged)
        if self.directions is None:
            forbid_both_at_once(block, self.store, self._low_worth)
            return
        for t in np.flatnonzero(self.directions).tolist():
            (block.charge if self.directions[t] > 0 else block.discharge)[t].setub(0)

    def directed(self, decision: Floats | None = None) -> "BatteryPlant":
        """The plant without integer variables.

        Where the mean price pays for wasting energy it keeps the direction of `on_the_mean`. Given
        a `decision`, it keeps that one's in all other periods.
        """
        directions = np.zeros(len(self.plain_mw))
        if decision is not None:
            directions = np.where(decision[:-1] > 0, 1.0, -1.0)
        if periods := wasting_pays(self.store, self._mean_price):
            directions[periods] = np.where(self.on_the_mean[periods] > 0, 1, -1)
        return replace(self, directions=directions)

    def wasted_mwh(self, decision: Floats) -> float:
        """The energy that the decision gets rid of by charging and discharging at once."""
        return self.store.stored_mwh(decision[self.store.auction])[-1] - self.store.level_mwh

    @cached_property
    def on_the_mean(self) -> Floats:
        """The best schedule at the mean prices, for the battery alone."""
        return best_schedule(self.store, self._mean_price, Deadline.after(_SECONDS_FOR_A_START))

    @property
    def _mean_price(self) -> Floats:
        return self.store.by_auction(self.scenarios.probability @ self.scenarios.da_price)

    @cached_property
    def limits(self) -> tuple[Floats, Floats]:
        power = np.full(len(self.plain_mw), self.store.limit_mw)
        return np.append(-power, 0), np.append(power, power @ self.store.auction_hours)

    @cached_property
    def reference(self) -> Floats:
        return self.decision(self.plain_mw)

    @cached_property
    def reduced(self) -> "BatteryPlant":
        if self.kept is None:
            return self
        return replace(self, scenarios=self.kept, kept=None, farm=self.farm and self.farm.reduced)

    @cached_property
    def profit(self) -> "_ScheduleProfit":
        """Sales less purchases, less the worth of output that is clipped, and last the wear."""
        paths, store = self.scenarios, self.store
        base, slope, kink, bend = np.zeros((4, paths.periods + 1, len(paths))).swapaxes(1, 2)
        slope[:, :-1], slope[:, -1] = paths.period_hours * paths.da_price, -store.battery.wear_cost
        if self.farm:
            kink[:, :-1] = store.farm_room_mw(store.idle) - paths.wind_mw
            bend[:, :-1] = _worth_of_clipped_output(self.farm, store)
        step = np.append(store.auction, len(self.plain_mw))
        limits = self.limits[0][step], self.limits[1][step]
        return _ScheduleProfit(paths.probability, base, step[None], slope, kink, bend, None, limits)

    @cached_property
    def _low_worth(self) -> Floats:
        """A low quantile of what a MWh sold earns, since a risk model may stress such paths."""
        rates, paths = self.profit.rate(self.profit.limits[1][None])[:, :-1], self.scenarios
        low = path_quantiles(rates, paths.probability, np.array([_LOW_QUANTILE]))[0]
        return self.store.by_auction(low) / paths.period_hours

    def decision(self, mw: Floats) -> Floats:
        """The decision that runs these MW in the auction periods."""
        return np.append(mw, np.maximum(mw, 0) @ self.store.auction_hours)

    def worth(self, decision: Floats, weights: Floats) -> Floats:
        """What one more MWh sold would earn in each auction period, on paths with these weights."""
        rates = weights @ self.profit.rate(self.profit.sold(decision))
        return self.store.by_auction(rates[:-1]) / self.scenarios.period_hours


@dataclass(frozen=True, eq=False)
class PairPlant(Plant):
    """Their sales share the connection, so the farm never sells output that would be clipped.

    Clipping then only takes from the farm's surplus, and profit is the sum of two parts.
    """

    farm: Problem
    battery: BatteryPlant

    @classmethod
    def of(cls, farm: Problem, store: BatteryDay, plain_mw: Floats) -> "PairPlant":
        """The battery is idle in the plain decision if `plain_mw` crowds out the least offer."""
        fits = (store.farm_room_mw(plain_mw) >= farm.minimum_mw).all()
        return cls(farm, BatteryPlant(store, farm.scenarios, farm.kept, plain_mw * fits, farm))

    def constrain(self, block: Any, decision: Sequence[Any]) -> None:
        offer, schedule = self.split(decision)
        self.farm.constrain(block, offer)
        self.battery.constrain(block, schedule)
        block.connection = pyo.ConstraintList()
        for auction, top_step in enumerate(self.farm.first_step[1:] - 1):
            sold = offer[top_step] + schedule[auction]
            block.connection.add(sold <= self.battery.store.battery.grid_limit_mw)

    @cached_property
    def limits(self) -> tuple[Floats, Floats]:
        least, most = map(np.append, self.farm.limits, self.battery.limits)
        return least, most

    @cached_property
    def reference(self) -> Floats:
        return self.joined(self.farm.reference, self.battery.plain_mw)

    @cached_property
    def reduced(self) -> "PairPlant":
        is_reduced = self.battery.kept is None
        return self if is_reduced else PairPlant(self.farm.reduced, self.battery.reduced)

    @cached_property
    def profit(self) -> PathProfit:
        parts, near = (self.farm.profit, self.battery.profit), self.reference
        if not all(part.is_concave for part in parts) and (own := self.farm.neutral):
            near = self.joined(own.decision, self.battery.on_the_mean)
        return _PairProfit(parts, self.split(near))

    def jumps(self, steadiness: float) -> Jumps | None:
        return self.farm.jumps(steadiness)

    def directed(self, decision: Floats | None = None) -> "PairPlant":
        own = None if decision is None else self.split(decision)[1]
        return replace(self, battery=self.battery.directed(own))

    def wasted_mwh(self, decision: Floats) -> float:
        return self.battery.wasted_mwh(self.split(decision)[1])

    def split(self, decision: Any) -> tuple[Any, Any]:
        """The farm's decision and the battery's."""
        return decision[: self.farm.first_step[-1]], decision[self.farm.first_step[-1] :]

    def joined(self, offer: Floats, mw: Floats) -> Floats:
        """The decision that runs `mw`, and offers as much of `offer` as there is room for."""
        room = self.battery.store.farm_room_mw(mw)[self.farm.auction_of_step]
        return np.append(np.minimum(offer, room), self.battery.decision(mw))


class _ScheduleProfit(CurveProfit):
    @cached_property
    def extremes(self) -> tuple[Floats, Floats]:
        corners = [self.gain(mw) for mw in (*self.limits, np.clip(self.kink, *self.limits))]
        worst, best = (pick(corners, axis=0).sum(axis=1) for pick in (np.min, np.max))
        return self.unsold + worst, self.unsold + best


class _PairProfit(PathProfit):
    """The sum of the farm's part and the battery's, made concave if it is not.

    A farm that produces at a loss gains from being clipped, which is a convex kink. Such kinks
    are replaced by their tangents at the decision `near`. That never overrates a profit, but the
    optimum is then a local one.
    """

    def __init__(self, parts: tuple[CurveProfit, CurveProfit], near: tuple[Floats, Floats]) -> None:
        self._parts, self._steps = parts, len(near[0])
        self._farm, self._battery = map(_without_convex_kinks, parts, near)
        self.probability, self.is_curved = parts[0].probability, parts[0].is_curved
        self.is_concave = all(part.is_concave for part in parts)

    def at(self, decision: Floats) -> Floats:
        return self._farm.at(decision[: self._steps]) + self._battery.at(decision[self._steps :])

    def planes(self, decision: Floats, paths: Ints | slice = slice(None)) -> Planes:
        """The farm's periods, and then the battery's."""
        farm = self._farm.planes(decision[: self._steps], paths)
        battery = self._battery.planes(decision[self._steps :], paths)
        entry = (battery.entry + self._steps).repeat(len(farm.entry), axis=0)
        both = zip(farm, battery._replace(entry=entry), strict=True)
        return Planes._make(np.hstack(each) for each in both)

    @cached_property
    def extremes(self) -> tuple[Floats, Floats]:
        farm, battery = (part.extremes[1] for part in self._parts)
        return self._farm.extremes[0] + self._battery.extremes[0], farm + battery


def _without_convex_kinks(profit: CurveProfit, near: Floats) -> CurveProfit:
    if profit.is_concave:
        return profit
    bent = np.minimum(profit.bend, 0) * (profit.sold(near) > profit.kink)
    base, slope = profit.base + bent * profit.kink, profit.slope - bent
    return replace(profit, base=base, slope=slope, bend=np.maximum(profit.bend, 0))


def _worth_of_clipped_output(farm: Problem, store: BatteryDay) -> Floats:
    """What the farm loses, on each path in each period, for each MW that the connection clips.

    Under price impact that depends on the offer, and this is the mean loss at the median offer.
    """
    paths = farm.scenarios
    prices = paths.da_price, paths.rt_price, paths.imbalance_gap
    tariff = Tariff.of(farm.economics, farm.rule, paths.period_hours, *prices)
    least_room = store.farm_room_mw(store.idle + store.limit_mw)
    sold = np.minimum(farm.reference[farm.first_step[farm.auction_of_period]], least_room)
    whole, clipped = (
        tariff.cash_flows(sold, tariff.produced_mw(sold, wind)).profit
        for wind in (np.maximum(paths.wind_mw, least_room), least_room)
    )
    return ((whole - clipped) / np.maximum(paths.wind_mw - least_room, 1e-6)).round(9)
