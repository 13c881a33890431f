"""Value at risk and value at best: (1 − β)·mean + β·(the profit reached with probability α).

A quantile is not concave. Its exact model needs an integer variable for each scenario, so it is
solved on the kept scenarios. The smooth method then refines that decision on all paths.
"""

from dataclasses import dataclass, replace
from typing import Any

import pyomo.core as pyo

from schemas.scenarios import Floats
from schemas.settings.strategy import Strategy
from tasks.offers.measures import PROBABILITY_TOLERANCE, quantile, quantile_weights
from tasks.offers.model.outcomes import LiteralOutcomes, Outcomes
from tasks.offers.model.plant import Ints, Plant, Solution
from tasks.offers.risks.base import Goal, RiskModel, Search, alpha_and_beta
from tasks.offers.risks.neutral import Neutral, best_mean
from tasks.offers.solvers.quantile_search import QuantileSearch

_FOR_A_START = {"node_limit": 1, "gap": 0.003}
"""A longer search mostly fits the kept scenarios' noise, which the refinement then removes."""
_MOST_KEPT = 500
"""On more scenarios than this, even one node takes seconds."""


@dataclass(frozen=True)
class SmoothedQuantile(RiskModel):
    """The quantile of all paths as a bell-shaped mean of the profits near it."""

    alpha: float
    beta: float
    is_concave = False

    def weights(self, profits: Floats, probability: Floats) -> Floats:
        near = quantile_weights(profits, probability, self.alpha)
        return (1 - self.beta) * probability + self.beta * near

    def formulate(self, outcomes: Outcomes) -> Any:
        near = outcomes.weighted(SmoothedQuantile(self.alpha, 1).weights)
        return (1 - self.beta) * outcomes.mean() + self.beta * near

    def unsmoothed(self, plant: Plant, decision: Floats) -> float:
        profits, probability = plant.profits(decision), plant.profit.probability
        reached = quantile(profits, probability, self.alpha)
        return (1 - self.beta) * float(probability @ profits) + self.beta * reached

    def ceiling(self, plant: Plant, search: Search) -> float:
        return self._ceiling(plant, plant, search)

    def _ceiling(self, plant: Plant, measured_on: Plant, search: Search) -> float:
        profit = measured_on.profit
        best = quantile(profit.extremes[1], profit.probability, self.alpha)
        return (1 - self.beta) * best_mean(plant, search).bound + self.beta * best


@dataclass(frozen=True)
class Quantile(SmoothedQuantile):
    """The exact model, with the mean over all paths and the quantile over the kept scenarios."""

    def value(self, plant: Plant, decision: Floats) -> float:
        kept = plant.reduced
        reached = quantile(kept.profits(decision), kept.profit.probability, self.alpha)
        return (1 - self.beta) * Neutral().value(plant, decision) + self.beta * reached

    def formulate(self, outcomes: Outcomes) -> Any:
        block, kept = outcomes.block, outcomes.plant.reduced
        probability, (lowest, highest) = kept.profit.probability.tolist(), kept.profit.extremes
        block.scenarios = pyo.RangeSet(0, len(probability) - 1)
        block.miss = pyo.Var(block.scenarios, within=pyo.NonNegativeReals)
        level = outcomes.worst(block.miss, kept)
        # `QuantileSearch` branches on `miss` itself, and so needs neither binaries nor a big M.
        if isinstance(outcomes, LiteralOutcomes):
            big_m = (highest.max() - lowest).tolist()
            block.reaches = pyo.Var(block.scenarios, within=pyo.Binary)

            @block.Constraint(block.scenarios)
            def misses_only_if_excused(block: Any, s: int) -> Any:
                return block.miss[s] <= big_m[s] * (1 - block.reaches[s])

            # This row is scaled so that HiGHS's tolerance cannot excuse a real scenario.
            reached = sum(probability[s] * block.reaches[s] for s in block.scenarios)
            needed = max(self.alpha - PROBABILITY_TOLERANCE, min(probability))
            block.often_enough = pyo.Constraint(expr=1000 * reached >= 1000 * needed)
        return (1 - self.beta) * outcomes.mean() + self.beta * level

    def ceiling(self, plant: Plant, search: Search) -> float:
        return self._ceiling(plant, plant.reduced, search)

    def solve(self, plant: Plant, search: Search) -> Solution:
        if search.settings.method == "literal":
            return super().solve(plant, search)
        return QuantileSearch(self, plant, search).run()

    def goal(self, plant: Plant, entries: Ints, search: Search) -> Goal:
        settings, kept, starts = search.settings, plant.reduced, [plant.reference]
        if not settings.exact_start:
            settings = settings.model_copy(update=_FOR_A_START)
        if settings.exact_start or len(kept.profit.probability) <= _MOST_KEPT:
            brief = replace(search, settings=settings, deadline=search.deadline.share(2))
            starts = [self.solve(kept, brief).decision]
        # A gamble on good days has local optima near both all and nothing.
        extremes = plant.limits if self.alpha <= 0.5 else ()
        return Goal(SmoothedQuantile(self.alpha, self.beta), plant, entries, (*starts, *extremes))


def build(strategy: Strategy) -> RiskModel:
    alpha, beta = alpha_and_beta(strategy)
    return Quantile(alpha, beta) if beta else Neutral()
