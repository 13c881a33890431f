"""The interface of a risk model, and the objective that is put together from risk models."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from schemas.offers import Benchmark
from schemas.scenarios import Floats
from schemas.settings.strategy import SolverSettings, Strategy
from tasks.offers.model.highs import Deadline
from tasks.offers.model.plant import Ints, Jumps, Plant, Solution

if TYPE_CHECKING:
    from tasks.offers.model.outcomes import Outcomes
    from tasks.offers.model.pyomo_model import Model


@dataclass(frozen=True, eq=False)
class Search:
    """How hard to look, and until when."""

    settings: SolverSettings
    deadline: Deadline
    move_benchmark: bool = False
    """Whether an infeasible benchmark is moved to its region's edge instead of being refused."""
    proves: bool = True
    """Whether the smooth method proves its gap, or may trust a plant's heuristic."""
    starts: tuple[Floats, ...] = ()
    """Feasible decisions that may be good, such as those of a sweep's earlier points."""
    most_rounds: int | None = None
    """If given, a solve that needs more rounds of tangents gives only an estimate."""


class RiskModel(ABC):
    """A concave measure of profit needs only `weights`. It must be hashable, like a frozen record.

    Other objectives, and those with a better formulation, also define `value` and `formulate`.
    """

    is_concave = True
    is_constrained = False
    """Whether it is the risk-neutral model with constraints on the distribution of profit."""

    @property
    def mean_weight(self) -> float | None:
        """The weight of the mean in `formulate`, if all its other terms are path by path."""
        return None

    @abstractmethod
    def weights(self, profits: Floats, probability: Floats) -> Floats:
        """Each path's weight in the objective, which is `weights @ profits`."""

    def value(self, plant: Plant, decision: Floats) -> float:
        """The objective of a decision, or minus infinity if it breaks the model's constraints."""
        profits = plant.profits(decision)
        return float(self.weights(profits, plant.profit.probability) @ profits)

    def unsmoothed(self, plant: Plant, decision: Floats) -> float:
        """The objective to report, if `value` is a smoothed one."""
        return self.value(plant, decision)

    def formulate(self, outcomes: "Outcomes") -> Any:
        """Add any variables and constraints to `outcomes.block`, and return the objective."""
        return outcomes.weighted(self.weights)

    def ceiling(self, plant: Plant, search: Search) -> float:
        """A bound on the objective that takes no search: each path chooses its own decision."""
        best = plant.profit.extremes[1]
        return float(self.weights(best, plant.profit.probability) @ best)

    def goal(self, plant: Plant, entries: Ints, search: Search) -> "Goal":
        """What the smooth method optimises for this model, and where it starts."""
        return Goal(self, plant, entries, (plant.reference,))

    def solve(self, plant: Plant, search: Search) -> Solution:
        """The optimum without a price on jumps, or the best decision found by the deadline."""
        mean_weight = self.mean_weight if search.settings.method in ("auto", "fast") else None

        def solve(plant: Plant, starts: list[Floats]) -> Solution:
            model, probability = Objective.of(self, plant).model(search), plant.profit.probability
            found = model.maximise(starts, search.deadline, search.most_rounds)
            if mean_weight is None or found.status != "optimal" or found.objective == -np.inf:
                return found
            duals = model.programme.path_duals(len(probability))
            return replace(found, weights=mean_weight * probability + duals)

        neutral = [plant.neutral.decision] if plant.neutral else []
        starts = [*neutral, *search.starts, plant.reference]
        found = solve(plant, starts) if mean_weight is None else plant.solve_with(solve, starts)
        if found.status == "optimal":
            return found
        return replace(found, bound=min(found.bound, self.ceiling(plant, search)))


@dataclass(frozen=True, eq=False)
class Goal:
    """A risk model on the whole of a plant or on one period, whose decision is `entries` of it."""

    risk: RiskModel
    plant: Plant
    entries: Ints
    starts: tuple[Floats, ...] = ()
    benchmarks: tuple[Benchmark, ...] = ()


@dataclass(frozen=True, eq=False)
class Objective:
    """The sum of some goals, less the price of jumps."""

    plant: Plant
    goals: tuple[Goal, ...]
    jumps: Jumps | None = None

    @classmethod
    def of(cls, risk: RiskModel, plant: Plant) -> "Objective":
        return cls(plant, (Goal(risk, plant, np.arange(len(plant.reference))),))

    @property
    def risk(self) -> RiskModel:
        """The first goal's model. The others differ from it at most in their benchmarks."""
        return self.goals[0].risk

    def model(self, search: Search) -> "Model":
        """The Pyomo model of this objective, in the form that the solver method asks for."""
        # Pyomo is slow to import, and settlement's best offer in hindsight does not need it.
        from tasks.offers.model.outcomes import FORMS
        from tasks.offers.model.pyomo_model import Model

        return Model(self, FORMS[search.settings.method], search.settings.gap)

    def value(self, decision: Floats) -> float:
        total = sum(goal.risk.value(goal.plant, decision[goal.entries]) for goal in self.goals)
        return total - float(self.jumps.costs(decision)[0].sum()) if self.jumps else total


def alpha_and_beta(strategy: Strategy) -> tuple[float, float]:
    if strategy.alpha is None or strategy.beta is None:
        raise ValueError(f"RISKS gives {strategy.risk!r} no default alpha and beta")
    return strategy.alpha, strategy.beta
