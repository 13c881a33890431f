"""The rows that hold the model's variables down to the concave functions that they stand for.

A tangent lies above a concave function everywhere. So whichever tangents the model has, its
optimum is a proven upper bound, and it needs new ones only where its answer overrates profit.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from schemas.scenarios import Floats
from tasks.offers.model.highs import Programme
from tasks.offers.model.plant import Ints, Jumps, PathProfit, Planes, Plant, weighted_sum

_PATHS_A_ROUND = 6
_MANY_PATHS, _MANY_PERIODS = 2000, 25


class Lines(NamedTuple):
    """The linear functions `intercept + Σ slope * decision[index]`, one in each row."""

    intercept: Floats
    index: Ints
    slope: Floats

    def at(self, decision: Floats) -> Floats:
        return self.intercept + (self.slope * decision[self.index]).sum(axis=1)


def of_each_period(planes: Planes) -> Lines:
    """One line for each path and period, path after path."""
    shape = planes.intercept.shape
    index = np.column_stack([np.broadcast_to(index, shape).ravel() for index, _ in planes.slopes])
    slope = np.column_stack([slope.ravel() for _, slope in planes.slopes])
    return Lines(planes.intercept.ravel(), index, slope)


def of_each_path(planes: Planes) -> Lines:
    """One line for each path's total."""
    count, lines = len(planes.intercept), of_each_period(planes)
    totals = planes.intercept.sum(axis=1)
    return Lines(totals, lines.index.reshape(count, -1), lines.slope.reshape(count, -1))


def of_the_mean(profit: PathProfit, decision: Floats) -> Lines:
    """Lines that add up to the mean profit: one for each entry that leads a period's profit.

    A function of one or two entries takes far fewer tangents than their sum over the day would.
    """
    planes, size = profit.planes(decision), len(decision)
    leading = planes.slopes[0][0]
    parts = np.flatnonzero(np.bincount(leading.ravel("F")))
    entries = np.zeros((size, len(planes.slopes)), dtype=np.intp)
    entries[:, 0] = np.arange(size)
    for place, (index, _) in enumerate(planes.slopes[1:], start=1):
        entries[leading, place] = index
    intercept, *slopes = (
        weighted_sum(values, profit.probability, leading, size)[parts]
        for values in (planes.intercept, *(slope for _, slope in planes.slopes))
    )
    return Lines(intercept, entries[parts], np.column_stack(slopes))


def of_a_weighted_sum(profit: PathProfit, decision: Floats, weights: Floats, less: float) -> Lines:
    """The one line of Σ weight·(profit − `less`) over the paths."""
    paths, size = np.flatnonzero(weights), len(decision)
    planes, weights = profit.planes(decision, paths), weights[paths]
    slope = sum(weighted_sum(slope, weights, index, size) for index, slope in planes.slopes)
    intercept = weights @ (planes.intercept.sum(axis=1) - less)
    return Lines(np.array([intercept]), np.arange(size)[None], np.atleast_2d(slope))


def of_the_jumps(jumps: Jumps, decision: Floats) -> Lines:
    """One line for each pair's cost, with a minus sign."""
    cost, rate = jumps.costs(decision)
    intercept = rate * (decision[jumps.after] - decision[jumps.before]) - cost
    return Lines(intercept, np.column_stack([jumps.before, jumps.after]), np.outer(rate, [1, -1]))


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
        columns = np.column_stack([self.columns[rows], self.decision[lines.index[rows]]])
        coefficients = np.column_stack([np.ones(len(columns)), -lines.slope[rows]])
        self.programme.add_rows(columns, coefficients, lines.intercept[rows])


@dataclass(eq=False)
class PathTangents:
    """Holds a `level` at or below each path's profit, plus that path's `excess` if it has one.

    Few paths matter, so a path gets rows only once an answer has overrated it.
    """

    programme: Programme
    decision: Ints
    level: Ints
    excess: Ints
    plant: Plant
    _in_detail: dict[int, Ints] = field(default_factory=dict)
    """For the paths that are described period by period: a column for each period's profit."""

    def touch(self, trial: Floats) -> None:
        """No path needs a row before an answer has overrated it."""

    def cut(self, trial: Floats) -> int:
        """Add rows for the paths that the last answer overrates most, and count them."""
        profit, values = self.plant.profit, self.programme.values
        answer = values[self.decision]
        estimate = values[self.level] - (values[self.excess] if self.excess.size else 0)
        profits = profit.at(answer)
        paths = np.flatnonzero(_exceeds(estimate, profits))
        if not paths.size:
            return 0
        paths = paths[np.argsort((profits - estimate)[paths], kind="stable")]
        most = max(_PATHS_A_ROUND, len(profits) // 7)
        if not self.excess.size:  # Then no more paths can bind than the decision has entries.
            most = min(most, _PATHS_A_ROUND + len(answer))
        planes = profit.planes(answer, paths[:most])
        periods = planes.intercept.shape[1]
        is_large = len(profits) >= _MANY_PATHS or periods > _MANY_PERIODS
        if profit.is_curved or (profit.is_kinked and is_large and not self.excess.size):
            return self._cut_by_period(answer, paths, periods)
        lines = of_each_path(planes)
        self._hold(paths[:most], self.decision[lines.index], lines.slope, lines.intercept)
        return len(lines.intercept)

    def _cut_by_period(self, answer: Floats, overrated: Ints, periods: int) -> int:
        """One plane a path would take too many rounds, so each period gets its own tangents."""

        def tangents(paths: Ints, columns: Ints) -> Tangents:
            def lines(trial: Floats) -> Lines:
                return of_each_period(self.plant.profit.planes(trial, paths))

            return Tangents(self.programme, self.decision, columns.ravel(), lines)

        is_known = np.isin(overrated, list(self._in_detail))
        known, added = overrated[is_known], 0
        new = overrated[~is_known][: max(_PATHS_A_ROUND, self.excess.size // 20)]
        if known.size:
            columns = np.array([self._in_detail[path] for path in known])
            added = tangents(known, columns).cut(answer)
        if new.size:
            columns = self.programme.add_free_columns(new.size * periods).reshape(-1, periods)
            self._in_detail.update(zip(new.tolist(), columns, strict=True))
            self._hold(new, columns, np.ones(columns.shape), np.zeros(new.size))
            for limit in self.plant.limits:
                tangents(new, columns).touch(limit)
        return added + new.size

    def _hold(self, paths: Ints, columns: Ints, slope: Floats, intercept: Floats) -> None:
        """Add the rows level − excess ≤ intercept + Σ slope·column."""
        ones = np.ones(len(paths))
        own = [self.level.repeat(len(paths)), *([self.excess[paths]] if self.excess.size else [])]
        coefficients = np.column_stack([*[ones, -ones][: len(own)], -slope])
        self.programme.add_rows(np.column_stack([*own, columns]), coefficients, intercept, paths)


def _exceeds(estimate: Floats, truth: Floats) -> Floats:
    """Whether an estimate is too high by more than the solver's own tolerance."""
    return estimate - truth > 1e-7 + 1e-11 * np.abs(truth)
