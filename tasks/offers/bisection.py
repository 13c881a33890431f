"""The offer with the best weighted profit, found exactly and without a solver."""

import numpy as np

from schemas.scenarios import Floats
from tasks.offers.piecewise import ScenarioProfit
from tasks.offers.problem import Bools, Ints, Problem


def best_weighted_offer(problem: Problem, profit: ScenarioProfit, weights: Floats) -> Floats:
    """Maximise Σ weight·profit; of equally good offers, the smallest.

    Each step's best MW is 0, the limit or a kink. All steps bisect these candidates together: of
    the steps that still share a range, the dearest few go above its middle, as many as gain most.
    """
    period = problem.period_of_step
    limits = problem.limit_mw[None]
    kinks = np.sort(profit.kink, axis=0) if profit.bend else profit.kink[:0]
    candidates = np.vstack([0 * limits, kinks, limits])
    low, high = np.zeros_like(period), np.full_like(period, len(candidates) - 1)
    step = profit.step.ravel()
    slope = np.bincount(step, (weights[:, None] * profit.slope).ravel(), len(period))
    bend = profit.bend * weights[:, None]
    # Rounding grows with the terms of a slope, however nearly they cancel.
    tie = 1e-13 * (1 + np.abs(weights) @ np.abs(profit.slope).sum(axis=1))
    while (low < high).any():
        middle = (low + high) // 2
        passed = profit.kink <= candidates[middle, period][profit.step]
        rising = (slope - np.bincount(step, (bend * passed).ravel(), len(period))).astype(float)
        up = _best_suffixes(rising, period * len(candidates) + low, tie) & (low < high)
        low, high = np.where(up, middle + 1, low), np.where(up, high, middle)
    return candidates[low, period]


def _best_suffixes(gain: Floats, block: Ints, tie: float) -> Bools:
    """In each run of equal `block`, mark the shortest suffix with the largest positive sum."""
    opens = np.diff(block, prepend=-1) != 0
    first, run = np.flatnonzero(opens), np.cumsum(opens) - 1
    total = np.append(0, np.cumsum(gain))
    suffix = total[np.append(first[1:], len(gain))][run] - total[:-1]
    best = np.maximum.reduceat(suffix, first)[run]
    index = np.arange(len(gain))
    start = np.maximum.reduceat(np.where(suffix >= best - tie, index, -1), first)[run]
    return (index >= start) & (best > tie)
