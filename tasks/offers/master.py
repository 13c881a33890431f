"""The small linear programme behind the fast paths: tangent planes in place of deviations."""

from dataclasses import dataclass, field

import numpy as np

from schemas.scenarios import Floats
from tasks.offers.highs import Deadline, LinearProgramme
from tasks.offers.piecewise import MeanProfit, ScenarioProfit
from tasks.offers.problem import Ints, Problem

_CUTS_A_ROUND = 150


@dataclass(frozen=True, eq=False)
class Tail:
    """Columns held to level − shortfall(s) ≤ profit(s) in every scenario s."""

    profit: ScenarioProfit
    level: Ints
    shortfall: Ints
    cuts: set[tuple[int, bytes]] = field(default_factory=set)


class Master:
    """Columns for the offer and its expected profit, to which a risk model adds tails.

    Tangents lie above concave profit, so every solve gives a proven bound. They hold whatever the
    costs and bounds, so a sweep keeps them all.
    """

    def __init__(self, problem: Problem, mean: MeanProfit, start: Floats) -> None:
        self.lp = LinearProgramme()
        self.mw = start
        """The offer of the last solve."""
        self.bound = np.inf
        self._problem, self._mean = problem, mean
        self._steps = self.lp.add_columns(len(start), 0, problem.step_limit_mw)
        self._gains = self.lp.add_columns(len(start), -np.inf, np.inf)
        self._mean_weight = 0.0
        self._tails: list[Tail] = []
        self._mean_cuts: set[tuple[int, float]] = set()
        self._tolerance = 1e-7 + 1e-11 * abs(mean.at(start))
        linked = problem.steps_with_a_next
        self.lp.add_rows(np.column_stack([linked, linked + 1]), [1, -1], 0)
        for mw in (start, 0 * start, problem.step_limit_mw):
            self._cut_mean(self._steps, mw)

    def weigh_mean(self, weight: float) -> None:
        self._mean_weight = weight
        self.lp.set_costs(self._gains, weight)

    def add_tail(self, profit: ScenarioProfit) -> Tail:
        """A new tail, with no cost, and with its level below a bound that cuts off nothing."""
        highest = profit.ceiling(self._problem.limit_mw).max()
        level = self.lp.add_columns(1, -np.inf, highest)
        self._tails.append(Tail(profit, level, self.lp.add_columns(len(profit), 0, np.inf)))
        return self._tails[-1]

    def solve(self, deadline: Deadline) -> bool:
        """Add tangents until the answer is exact. False if infeasible; may raise `OutOfTime`."""
        self.bound = np.inf
        while self.solve_once(deadline):
            if not self.refine():
                return True
        return False

    def solve_once(self, deadline: Deadline) -> bool:
        if not self.lp.solve(deadline):
            return False
        self.mw = self._problem.legal(self.lp.values[self._steps])
        self.bound = self.lp.objective + self._mean_weight * self._mean.base
        return True

    def refine(self) -> bool:
        """Add tangents where the last solve overrated profit; False if it did so nowhere."""
        values, added = self.lp.values, 0
        if self._mean_weight:
            overrated = values[self._gains] - self._mean.gain(self._steps, self.mw)
            steps = np.flatnonzero(overrated > self._tolerance)
            added += self._cut_mean(steps, self.mw[steps])
        for tail in self._tails:
            overrated = values[tail.level] - values[tail.shortfall] - tail.profit.at(self.mw)
            scenarios = np.flatnonzero(overrated > self._tolerance)
            worst = np.argsort(-overrated[scenarios], kind="stable")
            most = max(_CUTS_A_ROUND, len(tail.profit) // 7)
            added += self.cut_tail(tail, scenarios[worst[:most]], self.mw)
        return added > 0

    def cut_tail(self, tail: Tail, scenarios: Ints, mw: Floats) -> int:
        if not len(scenarios):
            return 0
        intercept, gradient = tail.profit.tangents(scenarios, mw)
        new = _unseen(tail.cuts, list(zip(scenarios.tolist(), map(bytes, gradient), strict=True)))
        scenarios, ones = scenarios[new], np.ones(len(new))
        self.lp.add_rows(
            np.column_stack(
                [
                    tail.level.repeat(len(new)),
                    tail.shortfall[scenarios],
                    tail.profit.step[scenarios],
                ]
            ),
            np.column_stack([ones, -ones, -gradient[new]]),
            intercept[new],
        )
        return len(new)

    def _cut_mean(self, steps: Ints, mw: Floats) -> int:
        if not len(steps):
            return 0
        intercept, slope = self._mean.tangents(steps, mw)
        new = _unseen(self._mean_cuts, list(zip(steps.tolist(), slope.tolist(), strict=True)))
        self.lp.add_rows(
            np.column_stack([self._gains[steps[new]], steps[new]]),
            np.column_stack([np.ones(len(new)), -slope[new]]),
            intercept[new],
        )
        return len(new)


def _unseen(seen: set, cuts: list) -> Ints:
    """Record the cuts and index the new ones. Rounding can make an old one look violated."""
    new = [index for index, cut in enumerate(cuts) if cut not in seen]
    seen.update(cuts)
    return np.array(new, dtype=np.intp)
