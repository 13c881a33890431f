"""The terms from which a risk model writes its objective and constraints in Pyomo.

Each term is a linear expression that stands for a concave function of the decision, such as the
mean profit. The three classes offer the same terms, and differ in how much they write down:

- `Outcomes` gives a path rows of its own once it proves to matter. It ends at the exact optimum.
- `PooledOutcomes` has one variable for a whole tail, so that thousands of paths cost little.
- `LiteralOutcomes` writes out every path and period, as the papers do.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import pyomo.core as pyo

from schemas.scenarios import Floats
from tasks.offers.measures import tail_weights
from tasks.offers.model import tangents
from tasks.offers.model.highs import Programme
from tasks.offers.model.plant import Ints, Plant, Weigh
from tasks.offers.model.tangents import Lines, PathTangents, Tangents


class Outcomes:
    """A plant's profits in a Pyomo `block`, to which a risk model may add its own components."""

    def __init__(self, block: Any, plant: Plant, margin: Any) -> None:
        self.block, self.plant = block, plant
        self.margin = margin
        """The money by which a risk model's constraints should be tightened. It is mostly 0."""
        self._functions: list[tuple[Any, Callable[[Floats], Lines]]] = []
        self._levels: list[tuple[Any, Any, Plant]] = []

    def mean(self) -> Any:
        """The expected profit."""
        lines = partial(tangents.of_the_mean, self.plant.profit)
        return pyo.quicksum(self.concave("mean", lines, len(self.plant.reference)).values())

    def worst(self, excess: Any = None, plant: Plant | None = None) -> Any:
        """A level that each path's profit reaches, with its variable of `excess` added if given.

        The paths are those of `plant` if one is given, such as the kept scenarios.
        """
        plant = plant or self.plant
        level = self.variables("level", 1, (None, float(plant.profit.extremes[1].max())))
        self._levels.append((level, excess or {}, plant))
        return level[0]

    def shortfall(self, level: float) -> Any:
        """The expected amount by which profit falls short of a level."""
        reached, shortfall = self._level_and_shortfall()
        self.require("level_is_given", reached == level)
        return shortfall

    def cvar(self, alpha: float) -> Any:
        """The mean of the worst 1 − `alpha` of probability, in Rockafellar and Uryasev's form."""
        value_at_risk, shortfall = self._level_and_shortfall()
        return value_at_risk - shortfall / (1 - alpha)

    def weighted(self, weigh: Weigh, less: float = 0.0) -> Any:
        """Σ weight·(profit − `less`), for any concave measure whose gradient `weigh` gives."""
        plant = self.plant

        def line(decision: Floats) -> Lines:
            weights = weigh(plant.profits(decision), plant.profit.probability)
            return tangents.of_a_weighted_sum(plant.profit, decision, weights, less)

        return self.concave("measure", line, 1)[0]

    def concave(self, name: str, lines: Callable[[Floats], Lines], count: int) -> Any:
        """Variables that stand for `count` concave functions, whose tangents `lines` gives."""
        self._functions.append((self.variables(name, count), lines))
        return self._functions[-1][0]

    def variables(self, name: str, count: int, bounds: Any = None) -> Any:
        """Add `count` variables to the block. A name may be used more than once."""
        return self._add(name, pyo.Var(range(count), bounds=bounds))

    def require(self, name: str, constraint: Any) -> None:
        """Add a constraint to the block. A name may be used more than once."""
        self._add(name, pyo.Constraint(expr=constraint))

    def tangents(self, programme: Programme, decision: Ints) -> list[Tangents | PathTangents]:
        """What holds the terms' variables down, once the model has been loaded into HiGHS."""
        held: list[Tangents | PathTangents] = []
        for variables, lines in self._functions:
            held.append(Tangents(programme, decision, programme.columns(variables.values()), lines))
        for level, excess, plant in self._levels:
            columns = programme.columns(level.values()), programme.columns(excess.values())
            held.append(PathTangents(programme, decision, *columns, plant))
        return held

    def _level_and_shortfall(self) -> tuple[Any, Any]:
        probability = self.plant.profit.probability.tolist()
        excess = self.variables("shortfall", len(probability), (0, None))
        return self.worst(excess), pyo.quicksum(p * excess[s] for s, p in enumerate(probability))

    def _add(self, name: str, component: Any) -> Any:
        self.block.add_component(f"{name}_{len(self.block.component_map())}", component)
        return component


class PooledOutcomes(Outcomes):
    """Tails as one variable each, which gains one tangent a round for all its paths together."""

    def shortfall(self, level: float) -> Any:
        return -self.weighted(lambda profits, probability: probability * (profits < level), level)

    def cvar(self, alpha: float) -> Any:
        return self.weighted(partial(tail_weights, alpha=alpha))


class LiteralOutcomes(Outcomes):
    """A variable for each path's profit in each period, which the whole model is written in."""

    def __init__(self, block: Any, plant: Plant, margin: Any) -> None:
        super().__init__(block, plant, margin)
        self._profits = self._write_out(plant)

    def mean(self) -> Any:
        probability, profits = self.plant.profit.probability.tolist(), self._profits
        return pyo.quicksum(p * profits[s] for s, p in enumerate(probability))

    def worst(self, excess: Any = None, plant: Plant | None = None) -> Any:
        plant = plant or self.plant
        profits = self._profits if plant is self.plant else self._write_out(plant)
        level = self.variables("level", 1, (None, float(plant.profit.extremes[1].max())))[0]

        def is_reached(_: Any, s: int) -> Any:
            return level <= profits[s] + (excess[s] if excess else 0)

        self._add("is_reached", pyo.Constraint(range(len(profits)), rule=is_reached))
        return level

    def _write_out(self, plant: Plant) -> Any:
        """Each path's profit. A period's has one kink at most, so two tangents describe it."""
        count, periods = plant.profit.planes(plant.reference).intercept.shape
        lines = partial(tangents.of_each_term, plant.profit, slice(None))
        by_period = self.concave("period_profit", lines, count * periods)
        profits = self.variables("profit", count)

        def adds_up(_: Any, s: int) -> Any:
            return profits[s] == pyo.quicksum(by_period[s * periods + t] for t in range(periods))

        self._add("adds_up", pyo.Constraint(range(count), rule=adds_up))
        return profits


FORMS = {"auto": Outcomes, "fast": Outcomes, "smooth": PooledOutcomes, "literal": LiteralOutcomes}
"""The form of the model under each `solver.method`."""
