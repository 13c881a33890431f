"""The model in Pyomo, and the rounds in which it gains tangents until its optimum is proven.

    maximise    the sum of the risk models' objectives, less the price of jumps
    subject to  the plant's limits and constraints, and the risk models' constraints

There is one risk model for the day, or with scope `hour` one for each period.
"""

import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pyomo.core as pyo

from schemas.scenarios import Floats
from tasks.offers.model.highs import Deadline, OutOfTime, Programme
from tasks.offers.model.outcomes import LiteralOutcomes, Outcomes, PooledOutcomes
from tasks.offers.model.plant import Solution
from tasks.offers.model.tangents import of_the_jumps

if TYPE_CHECKING:
    from tasks.offers.risks.base import Objective

_MOST_POOLED_ROUNDS = 200
_STEP = 0.3
"""A trial lies this far from the best decision towards the last answer, which saves rounds."""
_NUDGE = 0.01
"""The share of the limits by which the start is moved both ways, to learn its curvature."""
_LEEWAY = 5e-6
"""The money by which a constraint gives way if HiGHS finds no room although a decision has."""


class Model:
    """An objective as a Pyomo model, loaded into HiGHS with the tangents at the plant's limits."""

    def __init__(self, objective: "Objective", form: type[Outcomes], gap: float) -> None:
        plant, jumps = objective.plant, objective.jumps
        least, most = (limit.tolist() for limit in plant.limits)

        model = self.pyomo = pyo.ConcreteModel()
        model.decision = pyo.Var(range(len(most)), bounds=lambda _, n: (least[n], most[n]))
        model.margin = pyo.Var(bounds=(0, 0))  # The rounds may tighten the risk constraints.
        plant.constrain(model, list(model.decision.values()))
        model.risk = pyo.Block(range(len(objective.goals)))
        total, terms = 0, []
        for block, goal in zip(model.risk.values(), objective.goals, strict=True):
            outcomes = form(block, goal.plant, model.margin)
            total += goal.risk.formulate(outcomes)
            terms.append((outcomes, goal.entries))
        if jumps:
            outcomes = Outcomes(model, plant, model.margin)
            less_jumps = partial(of_the_jumps, jumps), len(set(jumps.after))
            total += pyo.quicksum(outcomes.concave("less_jumps", *less_jumps).values())
            terms.append((outcomes, np.arange(len(most))))
        model.objective = pyo.Objective(expr=total, sense=pyo.maximize)

        self.programme = programme = Programme(model, 0.9 * gap)
        self._objective, self._form, self._gap = objective, form, gap
        self._decision = programme.columns(model.decision.values())
        self._margin = programme.columns([model.margin])
        self._held = [
            (tangents, entries)
            for outcomes, entries in terms
            for tangents in outcomes.tangents(programme, self._decision[entries])
        ]
        self._cut_at: set[int] = set()
        for limit in plant.limits:
            self.touch(limit)

    @property
    def answer(self) -> Floats:
        """The decision of the last solve, without the hair by which HiGHS may miss a limit."""
        return np.clip(self.programme.values[self._decision], *self._objective.plant.limits) + 0.0

    def touch(self, decision: Floats) -> None:
        """Add the tangents at a decision near which the optimum may lie."""
        for tangents, entries in self._held:
            tangents.touch(decision[entries])

    def cut(self, trial: Floats) -> bool:
        """Add the tangents at a trial that cut off the last answer. False if there are none."""
        # Rounding errors can make a row that is already there look violated.
        attempt = hash((trial.tobytes(), self.programme.values.tobytes()))
        if attempt in self._cut_at:
            return False
        self._cut_at.add(attempt)
        return sum(tangents.cut(trial[entries]) for tangents, entries in self._held) > 0

    def forget_idle_tangents(self) -> None:
        """Keep the programme small over a long search. A tangent that is missed comes back."""
        self._cut_at.clear()
        self.programme.forget_idle_rows(beyond=80 + 4 * len(self._decision))

    def maximise(
        self, starts: Sequence[Floats], deadline: Deadline, most_rounds: int | None = None
    ) -> Solution:
        """The best decision with a proven bound. The starts must be within the limits.

        A pooled model stops at its gap, and the others once no tangent is missing. The status is
        `time_limit` after the deadline, and `smoothed` after `most_rounds`.
        """
        if self._form is LiteralOutcomes or self.programme.is_relaxed:
            return self._rounds(starts, deadline, most_rounds)
        # Integer variables seldom bind, and rounds are far cheaper without them.
        self.programme.relax(True)
        relaxed = self._rounds(starts, deadline, most_rounds)
        self.programme.relax(False)
        if self._allows(relaxed.decision):
            return relaxed
        allowed = [*filter(self._allows, starts), self._objective.plant.reference]
        return self._rounds(allowed, deadline, most_rounds)

    def _rounds(
        self, starts: Sequence[Floats], deadline: Deadline, most_rounds: int | None
    ) -> Solution:
        """Solve for a bound, try the answer on all paths, add the missing tangents, and repeat."""
        objective, programme = self._objective, self.programme
        is_pooled = self._form is PooledOutcomes
        values = [objective.value(x) if objective.plant.allows(x) else -np.inf for x in starts]
        best = Solution(starts[int(np.argmax(values))], max(values), np.inf)
        self._surround(best.decision)
        enough = self._gap if is_pooled or not programme.is_relaxed else 0
        needs_room = is_pooled and objective.risk.is_constrained
        if needs_room:  # No heuristic has pinned the decision down, and the objective is flat.
            enough /= 20
        try:
            for _ in range(most_rounds or (_MOST_POOLED_ROUNDS if is_pooled else sys.maxsize)):
                is_feasible = best.objective > -np.inf
                if not self._solve(deadline, is_feasible=is_feasible):
                    if is_feasible:
                        break
                    return replace(best, bound=-np.inf)
                best = replace(best, bound=min(best.bound, programme.bound))
                if best.gap <= enough:
                    return best
                if needs_room:
                    needs_room = self._move_inside(enough * max(abs(best.bound), 1) / 2, deadline)
                trials = [self.answer]
                if is_pooled and is_feasible and programme.is_relaxed:
                    trials.insert(0, best.decision + _STEP * (self.answer - best.decision))
                for trial in trials:
                    if (value := objective.value(trial)) > best.objective + 1e-9:
                        best = replace(best, decision=trial, objective=value)
                deadline.check()
                if is_pooled:
                    self.forget_idle_tangents()
                if best.gap <= enough or not any(map(self.cut, trials)):
                    return best
        except OutOfTime:
            return replace(best, status="time_limit")
        return replace(best, status="smoothed")

    def _surround(self, start: Floats) -> None:
        """Tangents at and around a good start often prove it best in a single round."""
        if self._form is not LiteralOutcomes:
            self.touch(start)
        if self._form is PooledOutcomes:
            least, most = self._objective.plant.limits
            direction = (most - least) * (-1) ** np.arange(len(start))
            for nudge in (_NUDGE, -_NUDGE):
                self.touch(np.clip(start + nudge * direction, least, most))

    def _solve(self, deadline: Deadline, *, is_feasible: bool) -> bool:
        """At the very edge of a benchmark's region HiGHS may miss a decision that is known."""
        if self.programme.solve(deadline):
            return True
        self.programme.set_bounds(self._margin, -_LEEWAY, -_LEEWAY)
        return is_feasible and self.programme.solve(deadline)

    def _move_inside(self, worth: float, deadline: Deadline) -> bool:
        """Solve again with tighter constraints, at a loss of at most `worth` if that is possible.

        Tangents close in on a constraint from outside, so without this no answer would meet it.
        """
        programme, bound, margin = self.programme, self.programme.bound, worth
        for _ in range(4):
            programme.set_bounds(self._margin, margin, margin)
            loss = bound - programme.bound if programme.solve(deadline) else 100 * worth
            programme.set_bounds(self._margin, 0, 0)
            if loss <= worth:
                return True
            margin *= 0.8 * worth / loss
        return not self._solve(deadline, is_feasible=True)

    def _allows(self, decision: Floats) -> bool:
        """Whether the integer variables can be chosen to suit this decision."""
        self.programme.set_bounds(self._decision, decision, decision)
        is_allowed = self.programme.solve(Deadline(np.inf))
        self.programme.set_bounds(self._decision, *self._objective.plant.limits)
        return is_allowed
