"""Rounding a farm's offer to the market's MW without losing dominance over its benchmark."""

import numpy as np

from schemas.markets import Market
from schemas.offers import Benchmark
from schemas.scenarios import Floats
from schemas.settings.strategy import Staircase
from tasks.offers.curves.problem import Problem
from tasks.offers.measures import dominance_deficit, expected_shortfall
from tasks.offers.rules import round_mw

_NEGLIGIBLE = 1e-4


def round_decision(
    problem: Problem, mw: Floats, benchmarks: tuple[Benchmark, ...], market: Market
) -> tuple[Floats, float]:
    """The rounded decision, and the most money by which it still misses a benchmark."""
    mw, worst = round_mw(mw, problem.limits[1], market), 0.0
    for benchmark in benchmarks:
        whole = problem, np.arange(len(mw))
        part, steps = whole if benchmark.period is None else problem.periods[benchmark.period]
        profit = part.profit
        # More moves than steps would no longer be rounding. The periods of one auction could
        # undo each other's moves, so they get none.
        is_shared = part is not problem and problem.periods_per_offer > 1
        for moves_left in reversed(range(1 if is_shared else len(steps) + 10)):
            deficit = dominance_deficit(profit.at(mw[steps]), profit.probability, benchmark.levels)
            if deficit <= _NEGLIGIBLE or not moves_left:
                break
            if (better := _best_move(part, mw[steps], benchmark.levels, market)) is None:
                break
            mw[steps] = better
        worst = max(worst, deficit)
    return mw, worst


def _best_move(problem: Problem, mw: Floats, benchmark: Staircase, market: Market) -> Floats | None:
    """Move one step by one tick, taking along those it would pass, to cut the shortfall most."""
    profit, (least, most) = problem.profit, problem.limits
    levels, weights = np.array(benchmark).T
    allowed, profits = expected_shortfall(levels, weights, levels), profit.at(mw)
    moves, outcomes = [], [profits]
    for sign in (1, -1):
        moved = round_mw(np.maximum(mw + sign * market.mw_step, least), most, market)
        change = profit.gain(profit.sold(moved)) - profit.gain(profit.sold(mw))
        for step in np.flatnonzero(moved != mw):
            auction = problem.auction_of_step[step]
            along = (problem.auction_of_step == auction) & (mw == mw[step])
            along &= sign * (np.arange(len(mw)) - step) >= 0
            now = problem.auction_of_period == auction
            moves.append(np.where(along, moved, mw))
            outcomes.append(profits + (change[:, now] * along[profit.step[:, now]]).sum(axis=1))
    below = np.array([np.maximum(level - np.array(outcomes), 0) for level in levels])
    excess = np.maximum(below @ profit.probability - allowed[:, None], 0).sum(axis=0)
    best = int(excess.argmin())
    return moves[best - 1] if best else None
