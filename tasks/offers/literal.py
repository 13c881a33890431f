"""The offer model in Pyomo as the papers write it: slow, readable, and the fast paths' check."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition

from schemas.errors import ModelError
from schemas.scenarios import Floats, ScenarioSet
from tasks.offers.highs import LOCK, Deadline, start_afresh
from tasks.offers.problem import Problem
from tasks.offers.profit import scenario_flows

_INFEASIBLE = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)


@dataclass(frozen=True, eq=False)
class Answer:
    """`mw` is None if the model is infeasible, or if time ran out before any offer was found."""

    mw: Floats | None
    bound: float
    finished: bool


def offer_model(problem: Problem) -> Any:
    """The offer and what it earns. A risk model adds its constraints and names an objective."""
    model = pyo.ConcreteModel()
    limit = problem.step_limit_mw.tolist()
    model.offer = pyo.Var(range(len(limit)), bounds=lambda _, step: (0, limit[step]))

    @model.Constraint(problem.steps_with_a_next.tolist())
    def never_falls(model: Any, step: int) -> Any:
        return model.offer[step] <= model.offer[step + 1]

    model.outcomes = outcomes(model, problem, problem.scenarios)
    return model


def outcomes(model: Any, problem: Problem, scenarios: ScenarioSet) -> Any:
    """A block with the `profit` of the model's offer in each scenario, and its mean."""
    economics, hours = problem.economics, scenarios.period_hours
    da_price, rt_price = scenarios.da_price.tolist(), scenarios.rt_price.tolist()
    produced = scenario_flows(economics, 0.0, scenarios).produced_mw.tolist()
    cleared = problem.cleared_step(scenarios).tolist()
    sold = [[model.offer[step] if step >= 0 else 0 for step in row] for row in cleared]

    block = pyo.Block(concrete=True)
    block.scenarios = pyo.RangeSet(0, len(scenarios) - 1)
    block.periods = pyo.RangeSet(0, scenarios.periods - 1)
    block.probability = pyo.Param(
        block.scenarios, initialize=dict(enumerate(scenarios.probability.tolist()))
    )
    block.surplus = pyo.Var(block.scenarios, block.periods, within=pyo.NonNegativeReals)
    block.shortfall = pyo.Var(block.scenarios, block.periods, within=pyo.NonNegativeReals)
    block.profit = pyo.Var(block.scenarios)

    @block.Constraint(block.scenarios, block.periods)
    def deviation(block: Any, s: int, t: int) -> Any:
        return produced[s][t] - sold[s][t] == block.surplus[s, t] - block.shortfall[s, t]

    @block.Constraint(block.scenarios)
    def settlement(block: Any, s: int) -> Any:
        return block.profit[s] == hours * sum(
            da_price[s][t] * sold[s][t]
            + rt_price[s][t] * (produced[s][t] - sold[s][t])
            + economics.production_credit * produced[s][t]
            - economics.surplus_penalty * block.surplus[s, t]
            - economics.shortfall_penalty * block.shortfall[s, t]
            for t in block.periods
        )

    block.expected_profit = pyo.Expression(
        expr=sum(block.probability[s] * block.profit[s] for s in block.scenarios)
    )
    return block


def maximise(model: Any, objective: Any, gap: float, deadline: Deadline) -> Answer:
    """Solve with HiGHS at its defaults, but for one thread."""
    model.objective = pyo.Objective(expr=objective, sense=pyo.maximize)
    solver = SolverFactory("highs")
    with LOCK:
        start_afresh()
        solver.set_instance(model)
        results = solver.solve(
            model,
            threads=1,
            rel_gap=gap,
            time_limit=deadline.seconds_left,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
        )
        ending = results.termination_condition
        if ending in _INFEASIBLE:
            return Answer(None, -np.inf, finished=True)
        finished = ending == TerminationCondition.convergenceCriteriaSatisfied
        if not finished and ending != TerminationCondition.maxTimeLimit:
            raise ModelError(f"HiGHS gave no answer: {ending.name}.")
        # An unfinished simplex run has no bound of its own.
        searched = any(v.is_binary() for v in model.component_data_objects(pyo.Var))
        bound = results.objective_bound if finished or searched else None
        mw = None
        if results.incumbent_objective is not None:
            results.solution_loader.load_vars()
            mw = np.array([step.value or 0.0 for step in model.offer.values()])
    return Answer(mw, np.inf if bound is None else bound, finished)
