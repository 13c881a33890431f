"""Fast ways to a farm's offer that use its simple shape: rising curves between two limits.

They know nothing of any other constraint, so `Problem` tests what they find before it is used.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from schemas.scenarios import Floats
from tasks.offers.curves.piecewise import CurveProfit
from tasks.offers.model.highs import Deadline
from tasks.offers.model.plant import Bools, Ints, Jumps, Plant, Solution, Weigh, weighted_sum
from tasks.one_thread import one_thread

if TYPE_CHECKING:
    from tasks.offers.curves.problem import Problem

_FINE_GRID = 2**32 - 1
_MOST_RESTARTS = 5
_TOLERANCE = 3e-8
"""A climb stops when an iteration gains less than this share of the day's stake."""


def best_weighted_offer(problem: "Problem", profit: CurveProfit, weights: Floats) -> Floats:
    """The offer with the largest Σ weight·profit, exactly. Of equal ones it is the smallest.

    Each step's best MW is a limit or a kink, or under price impact any point of a very fine grid.
    All steps bisect these candidates together. Of the steps that still share a range, those at
    the highest prices go above its middle, as many as gain most.
    """
    auction, (least, most) = problem.auction_of_step, problem.limits
    on_grid = profit.is_curved or problem.periods_per_offer > 1
    kinks = np.sort(profit.kink, axis=0) if profit.is_kinked and not on_grid else profit.kink[:0]
    corners = np.vstack([profit.limits[0], kinks, profit.limits[1]])
    last = _FINE_GRID if on_grid else len(corners) - 1

    def candidate(index: Ints) -> Floats:
        mw = most * (index / last) if on_grid else corners[index, auction]
        return np.maximum(mw, least)

    low, high = np.zeros_like(auction), np.full_like(auction, last)
    # Rounding errors grow with the terms of a slope, however nearly they cancel.
    tie = 1e-13 * (1 + np.abs(weights) @ np.abs(profit.slope).sum(axis=1))
    while (low < high).any():
        middle = (low + high) // 2
        rates = profit.rate(profit.sold(candidate(middle)))
        rising = weighted_sum(rates, weights, profit.step, len(auction))
        up = _best_suffixes(rising, auction * (last + 1) + low, tie) & (low < high)
        low, high = np.where(up, middle + 1, low), np.where(up, high, middle)
    return candidate(low)


def climb(
    problem: "Problem",
    weigh: Weigh,
    hourly: bool,
    jumps: Jumps | None,
    start: Floats,
    deadline: Deadline,
) -> Floats:
    """A local optimum of the weighted profit less the price of jumps, found by L-BFGS-B."""
    from scipy.optimize import minimize  # It is slow to import, and exact solves do not need it.

    box, size, stake = _RisingCurves(problem), len(start), problem.stake
    parts = problem.periods if hourly else [(problem, np.arange(size))]

    def objective(mw: Floats) -> tuple[float, Floats]:
        total, gradient = 0.0, np.zeros(size)
        for part, steps in parts:
            profit = part.profit.in_single_precision
            profits, rates = profit.at_with_rates(mw[steps])
            weights = weigh(profits, profit.probability)
            total += float(weights @ profits)
            gradient[steps] += weighted_sum(rates, weights, profit.step, len(steps))
        if jumps:
            costs, rates = jumps.costs(mw)
            total -= costs.sum()
            gradient += np.bincount(jumps.before, rates, size)
            gradient -= np.bincount(jumps.after, rates, size)
        return total, gradient

    def loss(shares: Floats, level: float) -> tuple[float, Floats]:
        value, gradient = objective(box.mw(shares))
        return (level - value) / stake, -box.gradient(shares, gradient) / stake

    def stop_in_time(intermediate_result: object) -> None:
        if not deadline.seconds_left:
            raise StopIteration

    # A curve's search can stall where it reaches its limit, so it starts again from there.
    mw, is_curve = start, size > len(problem.step_prices)
    with one_thread():  # Otherwise the sums would depend on the number of cores.
        for _ in range(_MOST_RESTARTS if is_curve else 1):
            level, slope = objective(mw)
            found = minimize(
                loss,
                box.shares(mw, slope),
                args=(level,),
                jac=True,
                method="L-BFGS-B",
                bounds=[(0, 1)] * size,
                callback=stop_in_time,
                options={"maxiter": 300, "ftol": _TOLERANCE, "gtol": 1e-9, "maxls": 8},
            )
            mw = np.clip(box.mw(found.x), *problem.limits)
            if -found.fun < 100 * _TOLERANCE or not deadline.seconds_left:
                break
    return mw


def solve_coarsely(
    problem: "Problem", solve: Callable[[Plant, list[Floats]], Solution], known: list[Floats]
) -> Solution | None:
    """Solve a concave model on curves with very many steps, using the few steps that matter.

    A best curve jumps at few prices, so this solves with steps only where a curve has jumped so
    far. That solve's weights on the paths give, through `best_weighted_offer` on all steps, both
    a proven bound and the prices still worth a step. The result is None if no offer on the few
    steps is feasible, although one on all steps may be.
    """

    def rises(mw: Floats) -> Bools:
        return (np.diff(mw, prepend=0) > 1e-9) | (np.diff(problem.auction_of_step, prepend=-1) > 0)

    is_used, profit, bound = np.any(list(map(rises, known)), axis=0), problem.profit, np.inf
    while True:
        pairs = zip(problem.step_prices, problem.by_auction(is_used), strict=True)
        coarse = replace(problem, step_prices=tuple(prices[used] for prices, used in pairs))
        found = solve(coarse, [mw[is_used] for mw in known])
        if found.objective == -np.inf:
            return None
        mw = found.decision[np.cumsum(is_used) - 1]
        if found.weights is None:
            return replace(found, decision=mw, bound=bound)
        better = best_weighted_offer(problem, profit, found.weights)
        gain = float(found.weights @ (profit.at(better) - profit.at(mw)))
        found = replace(found, decision=mw, bound=(bound := min(bound, found.bound + gain)))
        if found.gap <= 1e-8 or is_used[rises(better)].all():
            return found
        is_used |= rises(better)
        known = [mw]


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


class _RisingCurves:
    """Maps the unit box onto legal offers: each step takes a share of the MW that are left."""

    def __init__(self, problem: "Problem") -> None:
        counts = np.diff(problem.first_step)
        self._used = np.arange(counts.max()) < counts[:, None]
        self._least, most = problem.limits
        self._room = most - self._least

    def mw(self, shares: Floats) -> Floats:
        left = np.cumprod(1 - self._table(shares), axis=1)[self._used]
        return self._least + self._room * (1 - left)

    def shares(self, mw: Floats, slope: Floats) -> Floats:
        """Shares after a step at the limit are free: they let the steps that lose most go down."""
        filled = self._table((mw - self._least) / np.maximum(self._room, 1e-9))
        added = np.diff(filled, prepend=0)
        shares = (added / np.maximum(1 - filled + added, 1e-9)).clip(0, 1)
        is_full = filled > 1 - 1e-9
        last_down = np.where(is_full, np.cumsum(self._table(slope) * is_full, axis=1), np.inf)
        shares[is_full & (np.arange(filled.shape[1]) > last_down.argmin(axis=1)[:, None])] = 1
        return shares[self._used]

    def gradient(self, shares: Floats, by_mw: Floats) -> Floats:
        left, total = 1 - self._table(shares), self._table(by_mw * self._room)
        for step in reversed(range(1, left.shape[1])):
            total[:, step - 1] += left[:, step] * total[:, step]
        total[:, 1:] *= np.cumprod(left[:, :-1], axis=1)
        return total[self._used]

    def _table(self, by_step: Floats) -> Floats:
        table = np.zeros(self._used.shape)
        table[self._used] = by_step
        return table
