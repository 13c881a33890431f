"""Group commit: threads that are waiting to write to the warehouse share one write."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from warehouse.storage.connection import Connection, reading, writing

_Result = TypeVar("_Result")
_Change = Callable[[Connection], Any]


class SharedWarehouse:
    """One flow run's access to the warehouse, from several threads. None waits for a later one."""

    def __init__(self, path: Path, cancelled: threading.Event | None = None) -> None:
        self._path, self._cancelled = path, cancelled
        self._turn = threading.Lock()
        self._waiting: deque[_Change] = deque()
        self._results: dict[_Change, Any] = {}

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """It takes a turn too: a reader that stays open across two writes costs a whole copy."""
        with self._turn, reading(self._path) as connection:
            yield connection

    def write(self, change: Callable[[Connection], _Result]) -> _Result:
        """Return what `change` gave, once it is safely stored.

        If a shared write fails, each change is made again alone, so an error is only its own.
        """
        self._waiting.append(change)
        with self._turn:
            if change not in self._results:
                waiting = [self._waiting.popleft() for _ in range(len(self._waiting))]
                group = list(dict.fromkeys([change, *waiting]))
                try:
                    self._commit(group)
                except Exception:
                    if len(group) == 1:
                        raise
                    self._commit([change])
            result: _Result = self._results.pop(change)
        return result

    def _commit(self, changes: Sequence[_Change]) -> None:
        with writing(self._path, cancelled=self._cancelled) as connection:
            results = {change: change(connection) for change in changes}
        self._results |= results
