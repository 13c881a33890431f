"""HiGHS, always on one thread and under one lock: it hangs when several threads call it."""

import threading
import time
from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import ArrayLike

from schemas.errors import ModelError
from schemas.scenarios import Floats
from tasks.offers.problem import Ints

LOCK = threading.RLock()

_OPTIONS: dict[str, int | str] = {
    "output_flag": False,
    "threads": 1,
    "solver": "simplex",
}
_Status = highspy.HighsModelStatus


@dataclass(frozen=True)
class Deadline:
    moment: float

    @classmethod
    def after(cls, seconds: float) -> "Deadline":
        return cls(time.monotonic() + seconds)

    @property
    def seconds_left(self) -> float:
        return max(self.moment - time.monotonic(), 0.0)

    def check(self) -> None:
        if not self.seconds_left:
            raise OutOfTime

    def share(self, parts: int) -> "Deadline":
        """A deadline for the next of `parts` equal jobs."""
        return Deadline.after(self.seconds_left / parts)


class OutOfTime(Exception):
    """The deadline passed before the work was done."""


def start_afresh() -> None:
    """Drop HiGHS's thread pool, which refuses one thread if other code started it with more."""
    with LOCK:
        highspy.Highs.resetGlobalScheduler(True)


class LinearProgramme:
    """A maximisation that grows by rows and columns, and restarts from its last basis."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        self.values: Floats = np.empty(0)
        self.objective = np.inf

    def add_columns(self, count: int, lower: ArrayLike, upper: ArrayLike) -> Ints:
        first = self._highs.getNumCol()
        self._highs.addVars(count, _floats(lower, count), _floats(upper, count))
        return np.arange(first, first + count)

    def add_rows(self, columns: Ints, coefficients: ArrayLike, upper: ArrayLike) -> Ints:
        """Rows Σ coefficient·column ≤ upper; `columns` has shape (rows, entries in a row)."""
        count, width = columns.shape
        first = self._highs.getNumRow()
        status = self._highs.addRows(
            count,
            np.full(count, -np.inf),
            _floats(upper, count),
            columns.size,
            np.arange(count, dtype=np.int32) * width,
            columns.astype(np.int32).ravel(),
            _floats(coefficients, columns.shape).ravel(),
        )
        if status == highspy.HighsStatus.kError:
            raise ModelError("HiGHS refused the model; check the size of the prices and the wind.")
        return np.arange(first, first + count)

    def set_costs(self, columns: Ints, costs: ArrayLike) -> None:
        count = len(columns)
        self._highs.changeColsCost(count, columns.astype(np.int32), _floats(costs, count))

    def set_bounds(self, columns: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        count = len(columns)
        self._highs.changeColsBounds(
            count, columns.astype(np.int32), _floats(lower, count), _floats(upper, count)
        )

    def set_row_limit(self, row: int, upper: float) -> None:
        self._highs.changeRowBounds(row, -np.inf, upper)

    def delete_rows(self, rows: Ints) -> None:
        self._highs.deleteRows(len(rows), rows.astype(np.int32))

    def row_duals(self) -> Floats:
        return np.array(self._highs.getSolution().row_dual)

    def row_values(self) -> Floats:
        return np.array(self._highs.getSolution().row_value)

    def solve(self, deadline: Deadline) -> bool:
        """Set `values` and `objective`, or return False if there is no feasible point."""
        status = self._run(deadline)
        # A warm start can stall on a nearly singular basis, and a cold one on a region with no
        # interior, such as that of a floor at the best worst profit.
        for presolve in ("off", "on"):
            if status not in (_Status.kOptimal, _Status.kInfeasible):
                self._highs.clearSolver()
                start_afresh()
                status = self._run(deadline, presolve)
        if status == _Status.kInfeasible:
            return False
        if status != _Status.kOptimal:
            raise ModelError(f"HiGHS gave no answer: {self._highs.modelStatusToString(status)}.")
        self.values = np.array(self._highs.getSolution().col_value)
        self.objective = self._highs.getObjectiveValue()
        return True

    def _run(self, deadline: Deadline, presolve: str = "off") -> highspy.HighsModelStatus:
        with LOCK:
            deadline.check()
            self._highs.setOptionValue("presolve", presolve)
            # HiGHS counts its limit over all runs of one model.
            self._highs.setOptionValue(
                "time_limit", self._highs.getRunTime() + deadline.seconds_left
            )
            self._highs.run()
        status = self._highs.getModelStatus()
        if status == _Status.kTimeLimit:
            raise OutOfTime
        return status


def _floats(values: ArrayLike, shape: int | tuple[int, ...]) -> Floats:
    return np.full(shape, values, dtype=float)
