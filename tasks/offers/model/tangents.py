"""The rows that hold the model's variables down to the concave functions that they stand for.

A tangent lies above a concave function everywhere. So whichever tangents the model has, its
optimum is a proven upper bound, and it needs new ones only where its answer overrates profit.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from schemas.scenarios import Floats
from tasks.offers.model.highs import Programme
from tasks.offers.model.plant import Bools, Ints, Jumps, PathProfit, Plant, weighted_sum

_PATHS_A_ROUND = 6
_PLANES_FOR_A_FLOOR, _PLANES_FOR_A_TAIL = 2, 10


class Lines(NamedTuple):
    """The linear functions `intercept + Σ slope * decision[entry]`, one in each row."""

    intercept: Floats
    entry: Ints
    slope: Floats

    def at(self, decision: Floats) -> Floats:
        return self.intercept + (self.slope * decision[self.entry]).sum(axis=1)


def of_each_term(profit: PathProfit, paths: Ints | slice, decision: Floats) -> Lines:
    """One line for each term of these paths' profits, path after path."""
    intercept, entry, slope = np.broadcast_arrays(*profit.planes(decision, paths))
    return Lines(intercept.ravel(), entry.reshape(-1, 1), slope.reshape(-1, 1))


def of_the_mean(profit: PathProfit, decision: Floats) -> Lines:
    """Lines that add up to the mean profit, one for each entry of the decision.

    A function of one entry takes far fewer tangents than their sum over the day would.
    """
    planes, size = profit.planes(decision), len(decision)
    intercept, slope = (
        weighted_sum(values, profit.probability, planes.entry, size)
        for values in (planes.intercept, planes.slope)
    )
    return Lines(intercept, np.arange(size)[:, None], slope[:, None])


def of_a_weighted_sum(profit: PathProfit, decision: Floats, weights: Floats, less: float) -> Lines:
    """The one line of Σ weight·(profit − `less`) over the paths."""
    paths, size = np.flatnonzero(weights), len(decision)
    planes, weights = profit.planes(decision, paths), weights[paths]
    slope = weighted_sum(planes.slope, weights, planes.entry, size)
    intercept = weights @ (planes.intercept.sum(axis=1) - less)
    return Lines(np.array([intercept]), np.arange(size)[None], slope[None])


def of_the_jumps(jumps: Jumps, decision: Floats) -> Lines:
    """The cost of jumps with a minus sign: one line for all the jumps that end at each entry."""
    cost, rate = jumps.costs(decision)
    intercept = rate * (decision[jumps.after] - decision[jumps.before]) - cost
    ends, first, row = np.unique(jumps.after, return_index=True, return_inverse=True)
    place = np.arange(len(row)) - first[row]
    index = ends[:, None].repeat(place.max() + 2, axis=1)
    slope = np.zeros(index.shape)
    index[row, place], slope[row, place] = jumps.before, rate
    slope[:, -1] = -slope.sum(axis=1)
    return Lines(np.bincount(row, intercept).astype(float), index, slope)


@dataclass(eq=False)
class Tangents:
    """Holds each of some `columns` at or below its own concave function of the `decision`."""

    programme: Programme
    decision: Ints
    columns: Ints
    lines: Callable[[Floats], Lines]

    def touch(self, trial: Floats) -> None:
        """Add every tangent at a trial decision."""
        self._add(self.lines(trial), slice(None))

    def cut(self, trial: Floats) -> int:
        """Add the tangents at a trial decision that cut off the last answer, and count them."""
        lines, values = self.lines(trial), self.programme.values
        estimate = values[self.columns]
        overrated = np.flatnonzero(_exceeds(estimate, lines.at(values[self.decision])))
        if overrated.size:
            self._add(lines, overrated)
        return overrated.size

    def _add(self, lines: Lines, rows: Ints | slice) -> None:
        columns = np.column_stack([self.columns[rows], self.decision[lines.entry[rows]]])
        coefficients = np.column_stack([np.ones(len(columns)), -lines.slope[rows]])
        self.programme.add_rows(columns, coefficients, lines.intercept[rows])


@dataclass(eq=False)
class PathTangents:
    """Holds a `level` at or below each path's profit, plus that path's `excess` if it has one.

    Few paths matter, so a path gets a plane only once an answer has overrated it. Planes for a
    whole path close in slowly on a floor or a curve. There a path that is overrated again and
    again gets a column for each period, with tangents of its own.
    """

    programme: Programme
    decision: Ints
    level: Ints
    excess: Ints
    plant: Plant
    _planes: Counter[int] = field(default_factory=Counter)
    _periods: dict[int, Ints] = field(default_factory=dict)

    def touch(self, trial: Floats) -> None:
        """No path needs a row before an answer has overrated it."""

    def cut(self, trial: Floats) -> int:
        """Add rows for the paths that the last answer overrates most, and count them."""
        answer = self.programme.values[self.decision]
        excess = self.programme.values[self.excess] if self.excess.size else 0
        profits, estimate = self.plant.profits(answer), self.programme.values[self.level] - excess
        paths = np.flatnonzero(_exceeds(estimate, profits))
        most = max(_PATHS_A_ROUND, len(profits) // 7)
        if not self.excess.size:  # Then no more paths can bind than the decision has entries.
            most = min(most, _PATHS_A_ROUND + len(answer))
        paths, added = paths[np.argsort((profits - estimate)[paths], kind="stable")][:most], 0
        if self.plant.profit.is_curved or not self.excess.size:
            self._planes.update(paths.tolist())
            patience = _PLANES_FOR_A_TAIL if self.excess.size else _PLANES_FOR_A_FLOOR
            is_stubborn = np.array([self._planes[s] for s in paths.tolist()]) > patience
            paths, added = paths[~is_stubborn], self._cut_by_period(answer, paths[is_stubborn])
        if paths.size:
            intercept, entry, slope = np.broadcast_arrays(*self.plant.profit.planes(answer, paths))
            self._hold(paths, self.decision[entry], slope, intercept.sum(axis=1))
        return added + paths.size

    def _cut_by_period(self, answer: Floats, paths: Ints) -> int:
        def tangents(paths: Ints) -> Tangents:
            columns = np.concatenate([self._periods[path] for path in paths])
            lines = partial(of_each_term, self.plant.profit, paths)
            return Tangents(self.programme, self.decision, columns, lines)

        is_new = ~np.isin(paths, list(self._periods))
        added = 0 if is_new.all() else tangents(paths[~is_new]).cut(answer)
        if (new := paths[is_new]).size:
            shape = self.plant.profit.planes(answer, new).intercept.shape
            columns = self.programme.add_free_columns(shape[0] * shape[1]).reshape(shape)
            self._periods.update(zip(new.tolist(), columns, strict=True))
            self._hold(new, columns, np.ones(shape), np.zeros(new.size))
            for limit in self.plant.limits:
                tangents(new).touch(limit)
        return added + new.size

    def _hold(self, paths: Ints, columns: Ints, slope: Floats, intercept: Floats) -> None:
        """Add the rows level − excess ≤ intercept + Σ slope·column."""
        ones = np.ones(len(paths))
        own = [self.level.repeat(len(paths)), *([self.excess[paths]] if self.excess.size else [])]
        coefficients = np.column_stack([*[ones, -ones][: len(own)], -slope])
        self.programme.add_rows(np.column_stack([*own, columns]), coefficients, intercept, paths)


def _exceeds(estimate: Floats, truth: Floats) -> Bools:
    """Whether an estimate is too high by more than the solver's own tolerance."""
    return estimate - truth > 1e-7 + 1e-11 * np.abs(truth)
