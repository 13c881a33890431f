"""Second-order stochastic dominance: the largest mean among offers that dominate a benchmark."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from schemas.errors import InfeasibleError, ModelError
from schemas.offers import Benchmark, Region
from schemas.scenarios import Floats
from schemas.settings.strategy import Staircase, Strategy
from tasks.offers.measures import dominance_deficit, expected_shortfall, quantile
from tasks.offers.model.outcomes import Outcomes
from tasks.offers.model.plant import Ints, Plant, Solution
from tasks.offers.risks.base import Goal, RiskModel, Search
from tasks.offers.risks.neutral import Neutral, best_mean

_HALFWAY = ((0.5, 1.0),)
_BAD_DAYS = (0.95, 0.9, 0.75)
_ROUNDS_FOR_AN_ESTIMATE = 40


@dataclass(frozen=True)
class MaxMin(RiskModel):
    """The best worst profit, which is the right edge of a benchmark's region."""

    mean_weight = 0.0

    def weights(self, profits: Floats, probability: Floats) -> Floats:
        return (np.arange(len(profits)) == profits.argmin()).astype(float)

    def formulate(self, outcomes: Outcomes) -> Any:
        return outcomes.worst()


@dataclass(frozen=True)
class Dominates(Neutral):
    """The model for a benchmark in money."""

    benchmark: Staircase
    is_constrained = True

    def value(self, plant: Plant, decision: Floats) -> float:
        profits, probability = plant.profits(decision), plant.profit.probability
        if dominance_deficit(profits, probability, self.benchmark) > _tolerance(
            self.benchmark[0][0]
        ):
            return -np.inf
        return float(probability @ profits)

    def formulate(self, outcomes: Outcomes) -> Any:
        levels, weights = np.array(self.benchmark).T
        shortfalls = expected_shortfall(levels, weights, levels)
        profit, margin = outcomes.plant.profit, outcomes.margin
        scale = len(profit.probability)  # HiGHS would ignore a very small probability.
        for level, allowed in zip(levels.tolist(), shortfalls.tolist(), strict=True):
            if allowed:
                shortfall = outcomes.shortfall(level)
                outcomes.require("dominates", scale * (shortfall + margin) <= scale * allowed)
            elif level > profit.extremes[0].min():
                outcomes.require("floor", outcomes.worst() == level + margin)
        return outcomes.mean()

    def solve(self, plant: Plant, search: Search) -> Solution:
        free = best_mean(plant, search)
        if search.settings.method != "literal" and self.value(plant, free.decision) > -np.inf:
            return free
        return RiskModel.solve(self, plant, search)


@dataclass(frozen=True)
class Dominance(Neutral):
    """Finds the region, places the strategy's benchmark in it, and solves `Dominates`."""

    strategy: Strategy

    def goal(self, plant: Plant, entries: Ints, search: Search) -> Goal:
        """Without a benchmark of the user's, the plain decision's bad days are the benchmark."""
        if self.strategy.dollar_benchmark or self.strategy.position:
            known = self.solve(plant, search)
            start, (benchmark,) = known.decision, known.benchmarks
        else:  # The region is then only reported, so it need not be exact.
            rounds = _ROUNDS_FOR_AN_ESTIMATE // (4 if plant.profit.is_curved else 1)
            brief = replace(search, deadline=search.deadline.share(2), most_rounds=rounds)
            region = replace(_region(plant, brief)[0], cut_short=False)
            start, benchmark = plant.reference, Benchmark(_bad_days(plant), region)
        return Goal(Dominates(benchmark.levels), plant, entries, (start,), (benchmark,))

    def solve(self, plant: Plant, search: Search) -> Solution:
        region, safest = _region(plant, search)
        search = replace(search, starts=(*search.starts, safest))
        levels = self.strategy.dollar_benchmark or tuple(
            (region.at(position), weight) for position, weight in self.strategy.position or _HALFWAY
        )
        # A level typed as the right edge must not fail on the last digits of a float.
        levels = tuple(
            (region.right if 0 < level - region.right <= _tolerance(level) else level, weight)
            for level, weight in levels
        )
        solution = Dominates(levels).solve(plant, search)
        moved = solution.objective == -np.inf
        hurried = region.cut_short or solution.status == "time_limit"
        if moved:
            if not search.move_benchmark:
                raise _refusal(solution, region)
            levels = tuple((min(level, region.right), weight) for level, weight in levels)
            solution = Dominates(levels).solve(plant, search)
        if solution.objective == -np.inf:
            raise ModelError("HiGHS found no offer for a benchmark inside its feasible region.")
        status = "time_limit" if hurried else solution.status
        return replace(solution, status=status, benchmarks=(Benchmark(levels, region, moved),))


def _bad_days(plant: Plant) -> Staircase:
    """A benchmark with the plain decision's expected shortfall at its 5%, 10% and 25% quantiles.

    Its lowest level is a profit that no decision can fall below, so no one path decides anything.
    """
    profits, probability = plant.profits(plant.reference), plant.profit.probability
    lowest = min(plant.profit.extremes[0].min(), profits.min())
    levels = np.unique([lowest, *(quantile(profits, probability, alpha) for alpha in _BAD_DAYS)])
    levels = levels[np.diff(levels, prepend=-np.inf) > 1e-6]
    below = np.diff(expected_shortfall(profits, probability, levels)) / np.diff(levels)
    weights = np.diff([0, *below, 1]).clip(0, 1)
    return tuple((k, p) for k, p in zip(levels.tolist(), weights.tolist(), strict=True) if p > 0)


def _region(plant: Plant, search: Search) -> tuple[Region, Floats]:
    """The region, and the decision that has the best worst profit."""
    neutral, settings = best_mean(plant, search).decision, search.settings
    if settings.method == "smooth":  # One path decides here, so nothing can be pooled.
        settings = settings.model_copy(update={"method": "fast"})
    afresh = replace(search, settings=settings, starts=(neutral,))
    safest = plant.remember(("safest", search.most_rounds), lambda: MaxMin().solve(plant, afresh))
    left = MaxMin().value(plant, neutral)
    return Region(left, max(left, safest.objective), safest.status == "time_limit"), safest.decision


def _tolerance(level: float) -> float:
    return 1e-5 + 1e-9 * abs(level)


def _refusal(solution: Solution, region: Region) -> Exception:
    right = math.floor(region.right * 1000 + 1e-3) / 1000  # down, so that it can be typed back in
    if solution.bound > -np.inf:
        return ModelError(
            "The search ended before any offer met the benchmark. Raise the time limit, or keep "
            f"every level at or below {right:.3f}."
        )
    return InfeasibleError(
        "The benchmark is infeasible: no offer dominates it. Its feasible region runs from "
        f"{min(region.left, right):.3f} (the risk-neutral offer's worst profit) to "
        f"{right:.3f} (the best worst profit). Keep every level at or below the right edge."
    )


def build(strategy: Strategy) -> RiskModel:
    return Dominance(strategy)
