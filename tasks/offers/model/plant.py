"""What the model needs to know about a plant: its decision, its constraints and its profit.

A decision is one flat array, such as the MW of each step of an offer. The risk models and the
solvers see nothing else of a plant, so they serve a farm and a battery alike.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from schemas.offers import Benchmark
from schemas.scenarios import Floats

if TYPE_CHECKING:
    from tasks.offers.curves.quantile_bounds import Bounds
    from tasks.offers.model.highs import Deadline

Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]
Weigh: TypeAlias = Callable[[Floats, Floats], Floats]
"""From the paths' profits and probabilities to each path's weight in an objective."""


class Planes(NamedTuple):
    """Lines that touch each term of each path's profit, and nowhere lie below it.

    A term, such as one period's profit, is `intercept + slope * decision[entry]`. The arrays have
    shape (paths, terms), but `entry` has a single row if all paths share it.
    """

    intercept: Floats
    entry: Ints
    slope: Floats


class PathProfit(ABC):
    """Each path's profit: a sum of terms, each concave in one entry of the decision."""

    probability: Floats
    is_concave = True
    """If not, the tangents lead to a local optimum at best, and they prove nothing."""
    is_curved = False
    """Whether profit is smoothly curved, so that no finite set of planes describes it exactly."""

    @abstractmethod
    def at(self, decision: Floats) -> Floats:
        """Each path's total profit, with shape (paths,)."""

    @abstractmethod
    def planes(self, decision: Floats, paths: Ints | slice = slice(None)) -> Planes:
        """The tangents to these paths' profits at a decision."""

    @property
    @abstractmethod
    def extremes(self) -> tuple[Floats, Floats]:
        """For each path, a profit that no decision falls below, and one that none exceeds."""


@dataclass(frozen=True, eq=False)
class Jumps:
    """A price on the squared change between pairs of entries, in the order of `after`."""

    before: Ints
    after: Ints
    price: Floats
    free: tuple[Floats, Floats]
    """For each pair, the lowest and the highest change that cost nothing."""

    def costs(self, decision: Floats) -> tuple[Floats, Floats]:
        """Each pair's cost, and the slope of that cost in the pair's change."""
        change = decision[self.after] - decision[self.before]
        excess = change - np.clip(change, *self.free)
        return self.price * excess**2, 2 * self.price * excess


@dataclass(frozen=True, eq=False)
class Solution:
    """A decision with its objective, which is computed from the decision itself."""

    decision: Floats
    objective: float
    """Minus infinity if the decision breaks a risk model's constraint."""
    bound: float
    """Proven: no decision has a higher objective. Minus infinity if none is feasible."""
    status: str = "optimal"
    benchmarks: tuple[Benchmark, ...] = ()
    solver_gap: float | None = None
    """The proven relative gap of what was optimised, which includes the price of jumps."""
    weights: Floats | None = None
    """After an exact solve: weights on the paths under which `decision` has the best mean."""

    @property
    def gap(self) -> float:
        """How far the bound lies above the objective, as a share of it (or of 1, if larger)."""
        if self.objective == -np.inf:
            return np.inf
        return max(self.bound - self.objective, 0.0) / max(abs(self.objective), 1.0)


class Plant(ABC):
    """An asset's decision for one day. The five members that come first are all that it needs.

    The others are shortcuts, which make a solve faster or an offer steadier.
    """

    @property
    @abstractmethod
    def limits(self) -> tuple[Floats, Floats]:
        """The least and the most of each entry of the decision."""

    @abstractmethod
    def constrain(self, block: Any, decision: Sequence[Any]) -> None:
        """Add the plant's linear constraints, and any further variables, to a Pyomo block."""

    @property
    @abstractmethod
    def profit(self) -> PathProfit:
        """The profit on all paths."""

    @property
    @abstractmethod
    def reference(self) -> Floats:
        """A feasible, plain decision. It starts the solve and sets the default `ssd` benchmark."""

    @property
    @abstractmethod
    def reduced(self) -> "Plant":
        """The same decision on the kept scenarios, or this plant if there are no fewer."""

    def allows(self, decision: Floats) -> bool:
        """Whether a start within the limits meets the constraints, integer variables aside."""
        return True

    def by_period(self) -> list[tuple["Plant", Ints]]:
        """The parts whose risks scope `hour` manages apart, each with its entries of the decision.

        A plant whose periods depend on each other is a single part.
        """
        return [(self, np.arange(len(self.reference)))]

    def jumps(self, steadiness: float) -> Jumps | None:
        """The price that the smooth method puts on changes from one period to the next."""
        return None

    def best_weighted(self, weights: Floats) -> Solution | None:
        """The decision with the largest Σ weight·profit, if that is found without a solver.

        Its bound must hold. The decision may break a constraint, and is then not used.
        """
        return None

    def climb(
        self, weigh: Weigh, hourly: bool, jumps: Jumps | None, start: Floats, deadline: "Deadline"
    ) -> Floats | None:
        """A feasible local optimum of the weighted profit less the jumps, from a heuristic."""
        return None

    def solve_with(
        self, solve: Callable[["Plant", list[Floats]], Solution], known: list[Floats]
    ) -> Solution:
        """An exact concave `solve` from `known` starts, perhaps by way of smaller problems."""
        return solve(self, known)

    def quantile_bounds(self, beta: float) -> "Bounds | None":
        """Cheap bounds with which the search for a quantile closes its nodes early."""
        return None

    def profits(self, decision: Floats) -> Floats:
        """`profit.at`, which is asked for the same decision several times in a row."""
        return self._profits(np.asarray(decision, dtype=float).tobytes())

    @cached_property
    def _profits(self) -> Callable[[bytes], Floats]:
        profit = self.profit
        return lru_cache(maxsize=2)(lambda key: profit.at(np.frombuffer(key).copy()))

    @cached_property
    def neutral(self) -> Solution | None:
        """The risk-neutral optimum, if `best_weighted` finds it."""
        found = self.best_weighted(self.profit.probability)
        return found if found and self.allows(found.decision) else None

    def remember(self, key: Hashable, solve: Callable[[], Solution]) -> Solution:
        """Solve once for all the strategies that need the same result, unless time ran out."""
        if key not in self._solved or self._solved[key].status == "time_limit":
            self._solved[key] = solve()
        return self._solved[key]

    @cached_property
    def _solved(self) -> dict[Hashable, Solution]:
        return {}


def weighted_sum(values: Floats, weights: Floats, index: Ints, size: int) -> Floats:
    """Add up weighted values of shape (paths, periods) by the entry that `index` gives each."""
    if len(index) == 1:
        return np.bincount(index[0], weights.astype(values.dtype) @ values, size).astype(float)
    weighted = (values * weights[:, None]).ravel("F")
    return np.bincount(index.ravel("F"), weighted, size).astype(float)
