"""HiGHS, always on one thread and under one lock, because it hangs when threads share it."""

import threading
import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike

from schemas.errors import ModelError
from schemas.scenarios import Floats
from tasks.offers.model.plant import Bools, Ints

LOCK = threading.RLock()

_Status = highspy.HighsModelStatus
_INFEASIBLE = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)
_FEASIBLE_SOLUTION = 2


class OutOfTime(Exception):
    """The deadline passed before the work was done."""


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


class Programme:
    """A Pyomo model in a persistent HiGHS, which gains rows and restarts from its last basis.

    Pyomo loads the model and makes the first solve. Tangents come as arrays, so they go straight
    to Pyomo's HiGHS instance, which is many times faster than making an expression of each. That
    needs private attributes of Pyomo's interface, and only this class uses them.
    """

    def __init__(self, model: Any, gap: float) -> None:
        from pyomo.contrib.solver.solvers.highs import Highs
        from pyomo.core import Var

        self._unsolved, self._solver = model, Highs()
        for scan in self._solver.config.auto_updates:
            self._solver.config.auto_updates[scan] = False
        self._solver._reinit = lambda: None  # A new solver needs no reset, which is slow.
        with LOCK:
            self._solver.set_instance(model)
        self._highs: Any = self._solver._solver_model
        self._column_of = self._solver._pyomo_var_to_solver_var_map
        variables = list(model.component_data_objects(Var))
        self._solver.add_variables([each for each in variables if id(each) not in self._column_of])
        for option, value in (("output_flag", False), ("threads", 1), ("mip_rel_gap", gap)):
            self._highs.setOptionValue(option, value)
        self.integers = self.columns(each for each in variables if each.is_integer())
        self.is_relaxed = not self.integers.size
        self.values: Floats = np.empty(0)
        self.bound = np.inf
        self._first_row = self._highs.getNumRow()
        self._row_limits: Floats = np.empty(0)
        self._row_paths: Ints = np.empty(0, dtype=np.intp)

    def columns(self, variables: Iterable[Any]) -> Ints:
        """Where these Pyomo variables stand in `values`."""
        return np.array([self._column_of[id(each)] for each in variables], dtype=np.intp)

    def add_free_columns(self, count: int) -> Ints:
        first = self._highs.getNumCol()
        self._highs.addVars(count, np.full(count, -np.inf), np.full(count, np.inf))
        return np.arange(first, first + count)

    def add_rows(
        self, columns: Ints, coefficients: Floats, limits: Floats, paths: Ints | int = -1
    ) -> None:
        """Add the rows Σ coefficient·column ≤ limit, from arrays of shape (rows, entries).

        A column may occur twice in a row. `paths` says which path each row belongs to, if any.
        """
        count, width = len(limits), self._highs.getNumCol()
        cells, place = np.unique(columns + width * np.arange(count)[:, None], return_inverse=True)
        starts = np.searchsorted(cells, width * np.arange(count))
        entries = np.bincount(place.ravel(), coefficients.ravel())
        matrix = len(cells), starts.astype(np.int32), (cells % width).astype(np.int32), entries
        status = self._highs.addRows(count, np.full(count, -np.inf), limits, *matrix)
        if status == highspy.HighsStatus.kError:
            raise ModelError("HiGHS refused the model. Check the size of the prices and the wind.")
        self._row_limits = np.append(self._row_limits, limits)
        self._row_paths = np.append(self._row_paths, np.full(count, paths))

    def forget_idle_rows(self, beyond: int) -> None:
        """If more than `beyond` rows were added, delete those that the last solve did not need.

        All rows stay once columns were added, since some of them define those columns.
        """
        if len(self._row_limits) > beyond and self._highs.getNumCol() == len(self._column_of):
            reached = np.array(self._highs.getSolution().row_value[self._first_row :])
            idle: Bools = self._row_limits - reached > 1e-5
            self._highs.deleteRows(int(idle.sum()), self._first_row + np.flatnonzero(idle))
            self._row_limits, self._row_paths = self._row_limits[~idle], self._row_paths[~idle]

    def path_duals(self, paths: int) -> Floats:
        """What one more unit of profit on each path would add through that path's own rows."""
        duals = np.abs(self._highs.getSolution().row_dual[self._first_row :])
        return np.bincount(self._row_paths + 1, duals, paths + 1)[1:].astype(float)

    def set_bounds(self, columns: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        bounds = (np.full(len(columns), each, dtype=float) for each in (lower, upper))
        self._highs.changeColsBounds(len(columns), columns, *bounds)

    def relax(self, is_relaxed: bool) -> None:
        """Let the integer variables take any value between their bounds, or no longer."""
        kinds = np.full(len(self.integers), not is_relaxed, dtype=np.uint8)
        self._highs.changeColsIntegrality(len(self.integers), self.integers, kinds)
        self.is_relaxed = is_relaxed

    def solve(self, deadline: Deadline) -> bool:
        """Set `values` and `bound`, or return False if no point is feasible.

        An integer search that reaches the deadline sets both if it has found a point. Any other
        solve that reaches it raises `OutOfTime`.
        """
        status = self._run(deadline, presolve=not self.is_relaxed)
        # A warm start can stall on a nearly singular basis, and a cold one on a region without an
        # interior. HiGHS also refuses one thread if other code has started its pool with more.
        for presolve in (False, True):
            if status not in (_Status.kOptimal, _Status.kTimeLimit, *_INFEASIBLE):
                with LOCK:
                    self._highs.clearSolver()
                    highspy.Highs.resetGlobalScheduler(True)
                status = self._run(deadline, presolve=presolve)
        if status in _INFEASIBLE:
            return False
        search = None if self.is_relaxed else self._highs.getInfo()
        if status == _Status.kTimeLimit:
            if not search or search.primal_solution_status != _FEASIBLE_SOLUTION:
                raise OutOfTime
        elif status != _Status.kOptimal:
            raise ModelError(f"HiGHS gave no answer: {self._highs.modelStatusToString(status)}.")
        self.values = np.array(self._highs.getSolution().col_value)
        self.bound = search.mip_dual_bound if search else self._highs.getObjectiveValue()
        return True

    def _run(self, deadline: Deadline, *, presolve: bool) -> highspy.HighsModelStatus:
        with LOCK:
            deadline.check()
            self._highs.setOptionValue("presolve", "on" if presolve else "off")
            # HiGHS counts a linear programme's time limit over all runs of the model.
            spent = self._highs.getRunTime() if self.is_relaxed else 0
            self._highs.setOptionValue("time_limit", spent + deadline.seconds_left)
            if self._unsolved is None:
                self._highs.run()
            else:
                quietly = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
                self._solver.solve(self._unsolved, **quietly)
                # Pyomo turns on a call back into Python at every iteration of the simplex method.
                self._unsolved, self._highs.HandleKeyboardInterrupt = None, False
        return self._highs.getModelStatus()
