"""What a risk model must define, and what it gets for free."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from schemas.scenarios import Floats
from schemas.settings.strategy import SolverSettings, Strategy
from tasks.offers.highs import Deadline, OutOfTime
from tasks.offers.master import Master
from tasks.offers.workspace import Solution, Workspace


@dataclass(frozen=True)
class Search:
    """How hard to look, and until when."""

    settings: SolverSettings
    deadline: Deadline
    move_benchmark: bool = False
    """Move an infeasible dominance benchmark to the region's edge instead of refusing it."""


class RiskModel(ABC):
    """Define `value` and `formulate`; `solve_fast` is optional."""

    @abstractmethod
    def value(self, workspace: Workspace, mw: Floats) -> float:
        """The objective of a decision, from its profits alone; minus infinity if not allowed."""

    @abstractmethod
    def formulate(self, model: Any, workspace: Workspace) -> Any:
        """Add variables and constraints to `literal.offer_model` and return the objective."""

    def ceiling(self, workspace: Workspace) -> float:
        """A bound on the objective for when time runs out before the solver has one."""
        return float(workspace.profit.ceiling(workspace.problem.limit_mw).max())

    def solve(self, workspace: Workspace, search: Search) -> Solution:
        if search.settings.method == "literal":
            return self.solve_literal(workspace, search)
        return self.solve_fast(workspace, search)

    def solve_fast(self, workspace: Workspace, search: Search) -> Solution:
        return self.solve_literal(workspace, search)

    def solve_literal(self, workspace: Workspace, search: Search) -> Solution:
        from tasks.offers import literal  # Pyomo is slow to import, and the fast paths need none

        model = literal.offer_model(workspace.problem)
        objective = self.formulate(model, workspace)
        answer = literal.maximise(model, objective, search.settings.gap, search.deadline)
        mw = None if answer.mw is None else workspace.problem.legal(answer.mw)
        return self.conclude(workspace, mw, answer.bound, answer.finished)

    def solve_master(self, workspace: Workspace, master: Master, search: Search) -> Solution:
        """The fast path of a convex model, once it has set its master's costs and bounds."""
        try:
            if not master.solve(search.deadline):
                return self.conclude(workspace, None, float("-inf"), finished=True)
        except OutOfTime:
            return self.conclude(workspace, master.mw, master.bound, finished=False)
        return self.conclude(workspace, master.mw, master.bound, finished=True)

    def conclude(
        self, workspace: Workspace, mw: Floats | None, bound: float, finished: bool
    ) -> Solution:
        """The solver's decision, or the best one known if the solver has none or was cut short."""
        if mw is None or not finished:
            known = [workspace.neutral_mw, *workspace.found, *([] if mw is None else [mw])]
            mw = max(known, key=lambda decision: self.value(workspace, decision))
            bound = min(bound, self.ceiling(workspace))
        workspace.found.append(mw)
        status = "optimal" if finished else "time_limit"
        return Solution(mw, self.value(workspace, mw), bound, status)


def alpha_and_beta(strategy: Strategy) -> tuple[float, float]:
    if strategy.alpha is None or strategy.beta is None:
        raise ValueError(f"RISKS gives {strategy.risk!r} no default alpha and beta")
    return strategy.alpha, strategy.beta
