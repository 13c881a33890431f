"""Bounds on the objective while certain scenarios reach the quantile, many at a time.

Call h(s) = (1 − β)·mean + β·profit(s). If the scenarios of a set all reach the quantile, the
objective is at most any weighted average of their h, and so at most that average's maximum over
offers. That maximum separates by period and is read off a grid of MW.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from schemas.scenarios import Floats
from tasks.offers.curves.piecewise import CurveProfit
from tasks.offers.model.plant import Ints

_Table = NDArray[np.float32]
_GRID = 10


@dataclass(frozen=True, eq=False)
class Blend:
    """A weighted average of scenarios' β·profit: a constant, and a table (grid, period, step)."""

    constant: float
    table: _Table


class Bounds:
    """For the mean over `paths` and the quantile over `kept`. Periods start at `first_step`."""

    def __init__(
        self, paths: CurveProfit, kept: CurveProfit, first_step: Ints, beta: float
    ) -> None:
        def step_in_period(profit: CurveProfit) -> Ints:
            return np.broadcast_to(profit.step - first_step, profit.slope.shape).T

        grid, self._step = _grid(kept), step_in_period(kept)
        self._steps = 1 + int(max(self._step.max(), (paths.step - first_step).max()))
        self.most_rows = int(np.clip(4000 // self._steps, 4, 200))
        """More rows at once in `pairs` would take too much memory."""
        self._gain = (beta * _majorant(kept, grid)).astype(np.float32)
        self._base = beta * kept.unsold
        weighted = (1 - beta) * paths.probability * _majorant(paths, grid)
        self._mean = self._by_step(weighted, step_in_period(paths))
        # Single precision doubles the speed; this margin covers its rounding.
        size = np.abs(self._mean).max(axis=0).sum() + np.abs(self._gain).max(axis=(0, 2)).sum()
        margin = 1e-7 * (8 + self._steps + len(grid.T)) * float(size)
        self._constant = (1 - beta) * float(paths.probability @ paths.unsold) + margin

    def blend(self, weights: Floats) -> Blend:
        """`weights` has one entry a scenario and sums to 1."""
        used = np.flatnonzero(weights)
        table = self._by_step(self._gain[:, :, used] * weights[used], self._step[:, used])
        return Blend(float(weights @ self._base), table)

    def singles(self, blend: Blend, scenarios: Ints, shares: Floats) -> Floats:
        """For each scenario, the least bound from giving it one of `shares` beside the blend."""
        share = shares.astype(np.float32)
        tables = self._mean[..., None] + blend.table[..., None] * (1 - share)
        best = self._given_step(tables, scenarios)
        gain = self._gain[:, :, None, scenarios] * share[:, None]
        constant = np.outer(shares, self._base[scenarios]) + (1 - shares[:, None]) * blend.constant
        return (_best_total(best, gain) + constant).min(axis=0) + self._constant

    def pairs(self, blend: Blend, rows: Ints, columns: Ints, first: float, second: float) -> Floats:
        """Bounds (rows, columns), with shares `first` and `second` and the rest on the blend."""
        rest = 1 - first - second
        gain = first * self._gain[:, :, None, rows]
        if self._steps > 1:
            gain = gain * (self._step[:, None, rows] == np.arange(self._steps)[:, None])
        best = self._given_step((self._mean + rest * blend.table)[..., None] + gain, columns)
        added = second * self._gain[:, :, None, columns]
        constant = first * self._base[rows, None] + second * self._base[columns]
        return _best_total(best, added) + constant + (rest * blend.constant + self._constant)

    def _given_step(self, tables: _Table, scenarios: Ints) -> _Table:
        """From (grid, period, step, table) to (grid, period, table, scenario).

        Each entry is the table's best total over a rising curve whose step for that scenario is
        held at that point of the grid.
        """
        if self._steps == 1:
            return tables[:, :, 0, :, None]
        before, after = tables.copy(), tables.copy()
        for step in range(1, self._steps):
            before[:, :, step] += np.maximum.accumulate(before[:, :, step - 1])
            after[::-1, :, -1 - step] += np.maximum.accumulate(after[::-1, :, -step])
        periods = np.arange(len(self._step))[:, None]
        return (before + after - tables)[:, periods, self._step[:, scenarios]].swapaxes(2, 3)

    def _by_step(self, gain: Floats, step: Ints) -> _Table:
        """Sum (grid, period, scenario) over the scenarios of each step."""
        if self._steps == 1:
            return gain.sum(axis=2, keepdims=True).astype(np.float32)
        points, periods, _ = gain.shape
        cells = np.arange(points * periods).reshape(points, periods, 1) * self._steps + step
        total = np.bincount(cells.ravel(), gain.ravel(), points * periods * self._steps)
        return total.reshape(points, periods, -1).astype(np.float32)


def _best_total(first: _Table, second: _Table) -> _Table:
    """The sum over periods of the best grid point; one point at a time stays within the cache."""
    highest = first[0] + second[0]
    for point in range(1, len(first)):
        np.maximum(highest, first[point] + second[point], out=highest)
    return highest.sum(axis=0)


def _grid(profit: CurveProfit) -> Floats:
    """MW of shape (points, periods): both limits, and more points where the kinks crowd."""
    points = 3 * _GRID if profit.is_curved else _GRID if profit.is_kinked else 2
    grid = np.linspace(*profit.limits, points)
    if points == _GRID:
        kinks = np.quantile(profit.kink.clip(*profit.limits), np.linspace(0, 1, points), axis=0)
        grid[1:-1] = ((2 * kinks + grid) / 3)[1:-1]
    return grid


def _majorant(profit: CurveProfit, grid: Floats) -> Floats:
    """Gains (grid, period, scenario), raised so that lines between points lie above the gain."""
    gain = profit.gain(grid[:, None])
    left, right = grid[:-1, None], grid[1:, None]
    inside = np.maximum((profit.kink - left) * (right - profit.kink), 0)
    lift = profit.bend * inside / np.maximum(right - left, 1e-12)
    gain[:-1] += lift
    gain[1:] += lift
    if profit.impact:
        gain += profit.impact.weight * np.diff(grid, axis=0).max(axis=0) ** 2 / 4
    return np.ascontiguousarray(gain.swapaxes(1, 2))
