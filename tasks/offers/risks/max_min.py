"""The best worst profit, which is the right edge of the dominance benchmark's region."""

from typing import Any

from schemas.scenarios import Floats
from tasks.offers.risks.base import RiskModel, Search
from tasks.offers.workspace import Solution, Workspace


class MaxMin(RiskModel):
    def value(self, workspace: Workspace, mw: Floats) -> float:
        return float(workspace.profit.at(mw).min())

    def formulate(self, model: Any, workspace: Workspace) -> Any:
        import pyomo.environ as pyo

        model.worst_profit = pyo.Var()

        @model.Constraint(model.outcomes.scenarios)
        def is_the_worst(model: Any, s: int) -> Any:
            return model.worst_profit <= model.outcomes.profit[s]

        return model.worst_profit

    def solve_fast(self, workspace: Workspace, search: Search) -> Solution:
        master = workspace.new_master()
        tail = master.add_tail(workspace.profit)
        master.lp.set_costs(tail.level, 1)
        master.lp.set_bounds(tail.shortfall, 0, 0)
        return self.solve_master(workspace, master, search)
