"""Convex models on curves with very many steps, solved on the few steps that matter.

A best curve jumps at few prices. So solve with steps at the prices where a curve has jumped so
far. That solve's dual weights on the scenarios give, by `best_weighted_offer` on all steps, both a
proven bound and the prices still worth a step.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from schemas.scenarios import Floats
from tasks.offers.bisection import best_weighted_offer
from tasks.offers.problem import Bools, Problem
from tasks.offers.workspace import Solution, Workspace, relative_gap

MANY_STEPS = 1500
_EXACT = 1e-8


def solve_coarsely(workspace: Workspace, solve: Callable[[Workspace], Solution]) -> Solution | None:
    """None if no offer on the few steps is feasible, although one on all steps may be."""
    problem, profit = workspace.problem, workspace.profit
    known = [workspace.neutral_mw, *workspace.found]
    opens = np.any([_jumps(problem, mw) for mw in known], axis=0)
    bound = np.inf
    while True:
        prices = tuple(
            prices[used]
            for prices, used in zip(problem.step_prices, problem.by_period(opens), strict=True)
        )
        coarse = Workspace(replace(problem, step_prices=prices))
        coarse.found += [mw[opens] for mw in known]
        solution = solve(coarse)
        if -np.inf in (solution.objective, solution.bound):
            return None
        mw = solution.mw[np.cumsum(opens) - 1]
        if solution.weights is None:
            return replace(solution, mw=mw, bound=bound)
        better = best_weighted_offer(problem, profit, solution.weights)
        gain = float(solution.weights @ (profit.at(better) - profit.at(mw)))
        bound = min(bound, solution.bound + gain)
        wanted = _jumps(problem, better)
        if relative_gap(solution.objective, bound) <= _EXACT or opens[wanted].all():
            return replace(solution, mw=mw, bound=bound)
        opens |= wanted
        known = [*known[:1], mw]


def _jumps(problem: Problem, mw: Floats) -> Bools:
    jumps = np.diff(mw, prepend=0) > 1e-9
    jumps[problem.first_step[:-1]] = True
    return jumps
