"""The offer model in Pyomo as the papers write it: slow, readable, and the fast paths' check."""

from collections.abc import Iterator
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
from tasks.offers.profit import Tariff

_INFEASIBLE = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)


@dataclass(frozen=True, eq=False)
class Answer:
    """`mw` is None if the model is infeasible, or if time ran out before any offer was found."""

    mw: Floats | None
    bound: float
    finished: bool


def offer_model(problem: Problem) -> Any:
    """The offer and its profit. A risk model adds its constraints and names an objective."""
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
    economics, rule, hours = problem.economics, problem.rule, scenarios.period_hours
    prices, wind = (scenarios.da_price, scenarios.rt_price), scenarios.wind_mw
    da_price = scenarios.da_price.tolist()
    tariff = Tariff.of(economics, rule, hours, *prices, scenarios.imbalance_gap)
    surplus_price, shortfall_price = tariff.surplus_price.tolist(), tariff.shortfall_price.tolist()
    value, hedge = (
        np.broadcast_to(each, wind.shape) for each in (tariff.output_value, tariff.hedge_payment)
    )
    step, sells = problem.cleared_step(scenarios.da_price)
    cleared = np.where(sells, step, -1).tolist()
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
    if economics.curtail:
        block.produced = pyo.Var(
            block.scenarios, block.periods, bounds=lambda _, s, t: (min(wind[s, t], 0), wind[s, t])
        )
        produced = [[block.produced[s, t] for t in block.periods] for s in block.scenarios]
    else:
        produced = wind.tolist()
    if rule.price_impact:
        block.impact = pyo.Var(block.scenarios, block.periods, within=pyo.NonNegativeReals)
        block.impact_weight = pyo.Param(initialize=rule.price_impact * hours**2)
        block.impact_tangents = pyo.ConstraintList()

    @block.Constraint(block.scenarios, block.periods)
    def imbalance(block: Any, s: int, t: int) -> Any:
        return produced[s][t] - sold[s][t] == block.surplus[s, t] - block.shortfall[s, t]

    @block.Constraint(block.scenarios)
    def settlement(block: Any, s: int) -> Any:
        impact = sum(block.impact[s, t] for t in block.periods) if rule.price_impact else 0
        return block.profit[s] + impact == hours * sum(
            da_price[s][t] * sold[s][t]
            + value[s, t] * produced[s][t]
            + hedge[s, t] / hours
            + (surplus_price[s][t] - economics.surplus_penalty) * block.surplus[s, t]
            - (shortfall_price[s][t] + economics.shortfall_penalty) * block.shortfall[s, t]
            for t in block.periods
        )

    block.expected_profit = pyo.Expression(
        expr=sum(block.probability[s] * block.profit[s] for s in block.scenarios)
    )
    return block


def maximise(model: Any, objective: Any, gap: float, deadline: Deadline) -> Iterator[Answer]:
    """Solve with HiGHS at its defaults, but for one thread. Yields one answer.

    HiGHS takes no quadratic constraint, so under price impact it yields ever better answers, each
    with a true bound, as tangents close in on the square.
    """
    model.objective = pyo.Objective(expr=objective, sense=pyo.maximize)
    solver = SolverFactory("highs")
    tolerance = 2e-6 if _has_binaries(model) else 2e-7  # twice HiGHS's own
    while True:
        answer = _solve(solver, model, gap, deadline)
        yield answer
        if answer.mw is None or not answer.finished:
            return
        if not sum(_add_impact_tangents(block, tolerance) for block in model.block_data_objects()):
            return


def _add_impact_tangents(block: Any, tolerance: float) -> int:
    added = 0
    for index, impact in getattr(block, "impact", {}).items():
        weight, imbalance = block.impact_weight.value, block.surplus[index] - block.shortfall[index]
        now = pyo.value(imbalance)
        if weight * now**2 * (1 - 1e-11) - impact.value > tolerance:
            block.impact_tangents.add(impact >= weight * now * (2 * imbalance - now))
            added += 1
    return added


def _has_binaries(model: Any) -> bool:
    return any(variable.is_binary() for variable in model.component_data_objects(pyo.Var))


def _solve(solver: Any, model: Any, gap: float, deadline: Deadline) -> Answer:
    with LOCK:
        start_afresh()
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
        bound = results.objective_bound if finished or _has_binaries(model) else None
        mw = None
        if results.incumbent_objective is not None:
            results.solution_loader.load_vars()
            mw = np.array([step.value or 0.0 for step in model.offer.values()])
    return Answer(mw, np.inf if bound is None else bound, finished)
