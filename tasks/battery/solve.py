"""From scenarios and a strategy to a schedule that can be run, with its risk figures."""

import time
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from schemas.errors import ModelError
from schemas.offers import Evaluation, Offer, RiskMetrics, StrategyResult
from schemas.scenarios import DayScenarios, Floats, ScenarioSet
from schemas.settings.strategy import MetricSettings, SolverSettings, Strategy
from tasks.battery.model import best_schedule, rounded
from tasks.battery.plant import BatteryPlant, PairPlant
from tasks.battery.schedule import BatteryDay
from tasks.farm.tables import FallbackOffer
from tasks.offers.measures import dominance_deficit, risk_metrics
from tasks.offers.model.highs import Deadline
from tasks.offers.model.plant import Plant, Solution
from tasks.offers.optimise import OfferCase, Optimiser
from tasks.offers.profit import day_profits
from tasks.offers.rules import round_limit, round_mw
from tasks.offers.solvers.solve import benchmark_note, risk_model, solve_plant

_NO_WASTE, _MENDED_BY_ROUNDING = 1e-5, 0.02
"""Shares of the battery's size that a solve may waste by charging and discharging at once."""


class Scheduled(NamedTuple):
    """One strategy's day. Beside a farm, `result` has the farm's offer and the pair's figures."""

    result: StrategyResult | FallbackOffer
    mw: Floats
    apart: RiskMetrics | None = None
    """The pair's figures if the farm and the battery each followed the strategy on its own."""


@dataclass(frozen=True, eq=False)
class Scheduler:
    """Solves strategies for one battery and day, and sets each problem up once."""

    store: BatteryDay
    scenarios: DayScenarios
    profile: Floats
    """The recent mean price of each auction period, on which the plain schedule is made."""
    farm: OfferCase | None
    """The farm beside the battery, as it would be solved without a limit on its connection."""
    solver: SolverSettings
    metrics: MetricSettings

    def solve(self, strategy: Strategy, *, compare: bool = False) -> Scheduled:
        """With `compare`, a pair is also solved apart. Raises ModelError if HiGHS fails."""
        found = self._solved(self._pair(strategy) if self.farm else self._alone, strategy)
        if self.farm and compare:
            with suppress(ModelError):  # The schedule matters more than the comparison.
                return found._replace(apart=self._apart(strategy))
        return found

    def profits(self, offer: Offer, mw: Floats, paths: ScenarioSet) -> Floats:
        """The profit on each path of the schedule `mw`, and of `offer` if there is a farm."""
        profits = self.store.profit(mw, paths.da_price)
        if self.farm is None:
            return profits
        delivered = _clipped(paths, self.store.farm_room_mw(mw))
        return profits + day_profits(offer, self.farm.economics, delivered, self.farm.rule)

    def evaluate(self, offer: Offer, mw: Floats) -> Evaluation:
        """The risk figures, on fresh paths if there are any."""
        seen, fresh = self.scenarios.paths, self.scenarios.fresh
        in_sample = risk_metrics(self.profits(offer, mw, seen), seen.probability, self.metrics)
        paths = fresh or seen
        profits = self.profits(offer, mw, paths)
        metrics = risk_metrics(profits, paths.probability, self.metrics)
        return Evaluation(metrics, in_sample, fresh is not None, profits, paths.probability)

    def _solved(self, plant: BatteryPlant | PairPlant, strategy: Strategy) -> Scheduled:
        started = time.perf_counter()
        found = self._best(plant, strategy)
        offer, mw = self._rounded(plant, strategy, found.decision)
        if fault := self.store.fault(mw):
            raise ModelError(f"The schedule cannot be run. {fault}")
        paths, deficit = self.scenarios.paths, 0.0
        for benchmark in found.benchmarks:
            profits = self.profits(offer, mw, paths)
            deficit = dominance_deficit(profits, paths.probability, benchmark.levels)
        result = StrategyResult(
            strategy=strategy,
            offer=offer,
            evaluation=self.evaluate(offer, mw),
            status=found.status,
            objective=float(found.objective),
            gap=float(found.gap),
            solve_seconds=time.perf_counter() - started,
            benchmarks=found.benchmarks,
            note=benchmark_note(found.benchmarks, deficit),
            solver_gap=found.solver_gap,
        )
        return Scheduled(result, mw)

    def _best(self, plant: BatteryPlant | PairPlant, strategy: Strategy) -> Solution:
        """If the optimum wastes more energy than rounding would mend, it is solved again."""
        solve = partial(solve_plant, strategy=strategy, settings=self.solver, move_benchmark=True)
        found = solve(plant)
        wasted = plant.wasted_mwh(found.decision) / self.store.battery.energy_mwh
        if wasted > _MENDED_BY_ROUNDING:
            found = solve(plant.directed(found.decision))
        own = plant.battery if isinstance(plant, PairPlant) else plant
        # The directions are those of the neutral optimum of a battery alone, so that loses nothing.
        is_free = own.directions is None or not own.directions.any()
        is_free |= own is plant and strategy.risk == "neutral"
        if is_free and wasted < _NO_WASTE and not plant.profit.is_curved:
            return found
        status = found.status.replace("optimal", "smoothed")
        return replace(found, status=status, solver_gap=None)

    def _apart(self, strategy: Strategy) -> RiskMetrics:
        assert self.farm
        own = self._best(self._alone, strategy)
        mw = self._rounded(self._alone, strategy, own.decision)[1]
        farm = Optimiser(behind(self.farm, self.store, 0), self.solver, self.metrics, proves=False)
        return self.evaluate(self.store.within_room(farm.solve(strategy).offer, mw), mw).metrics

    def _rounded(
        self, plant: BatteryPlant | PairPlant, strategy: Strategy, decision: Floats
    ) -> tuple[Offer, Floats]:
        """The farm's offer, which is empty without a farm, and the schedule by interval."""
        store, deadline = self.store, Deadline.after(self.solver.time_limit)
        weights = risk_model(strategy).weights(plant.profit.at(decision), plant.profit.probability)
        if isinstance(plant, BatteryPlant):
            mw = rounded(store, decision[:-1], plant.worth(decision, weights), deadline)
            return Offer.of_quantities(store.idle), mw[store.auction]
        farm, (steps, schedule) = plant.farm, plant.split(decision)
        price, most = plant.battery.worth(schedule, weights), store.farm_room_mw(farm.minimum_mw)
        mw = rounded(store, schedule[:-1], price, deadline, most)[store.auction]
        offer = farm.offer(round_mw(steps, farm.limits[1], store.day.market))
        return store.within_room(offer, mw), mw

    @cached_property
    def _plain_mw(self) -> Floats:
        return best_schedule(self.store, self.profile, Deadline.after(self.solver.time_limit))

    @cached_property
    def _alone(self) -> BatteryPlant:
        paths, kept = self.scenarios.paths, self.scenarios.reduced
        plant = BatteryPlant(self.store, paths, None if kept is paths else kept, self._plain_mw)
        return plant.directed() if self.solver.method == "smooth" else plant

    @cached_property
    def _farm_together(self) -> tuple[Optimiser, dict[Plant, PairPlant]]:
        assert self.farm
        case = behind(self.farm, self.store, -self.store.limit_mw)
        return Optimiser(case, self.solver, self.metrics), {}

    def _pair(self, strategy: Strategy) -> PairPlant:
        optimiser, pairs = self._farm_together
        farm = optimiser.problem(strategy)
        if farm not in pairs:
            pair = PairPlant.of(farm, self.store, self._plain_mw)
            pairs[farm] = pair.directed() if self.solver.method == "smooth" else pair
        return pairs[farm]


def behind(case: OfferCase, store: BatteryDay, mw: float) -> OfferCase:
    """The farm with its output and its offer cut to what a battery at `mw` leaves room for.

    Its least offer is cut to the connection itself, so that an idle battery is always feasible.
    """
    room, market = store.farm_room_mw(store.idle + mw), store.day.market
    return replace(
        case,
        scenarios=_clipped(case.scenarios, room),
        reduced=case.reduced and _clipped(case.reduced, room),
        fresh=None,
        limit_mw=np.minimum(case.limit_mw, room),
        minimum_mw=np.minimum(case.minimum_mw, round_limit(store.farm_room_mw(store.idle), market)),
    )


def _clipped(paths: ScenarioSet, room_mw: Floats) -> ScenarioSet:
    return replace(paths, wind_mw=np.minimum(paths.wind_mw, room_mw))
