"""Running several assets' pipelines at once: Prefect's tasks in threads, their work in processes.

HiGHS hangs when threads share it, so a thread only waits while a process computes.
"""

import contextvars
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, Self, TypeVar

from flows._daily.pool import LocalPool, default_workers
from schemas.errors import reason
from schemas.records.runs import AssetDay
from warehouse.storage.group_commit import SharedWarehouse

_Result = TypeVar("_Result")


class SideBySide:
    """With one asset, or one worker, everything runs in the calling thread."""

    def __init__(self, assets: int, workers: int | None, warehouse: Path) -> None:
        # Two even on one core, so that a slow asset leaves the others a way past.
        self._pool = LocalPool(max(default_workers(), 2) if workers is None else workers)
        self._alone = min(assets, self._pool.workers) < 2
        # A few more assets than processes keeps those busy while one reads or stores.
        self._threads = ThreadPoolExecutor(2 * self._pool.workers)
        self._started: dict[AssetDay, Future[Any]] = {}
        self._cancelled = threading.Event()
        self.warehouse = SharedWarehouse(warehouse, self._cancelled)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._cancelled.set()
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._pool.__exit__(*error)
        self._threads.shutdown()

    def start(self, asset: AssetDay, pipeline: Callable[..., Any], *arguments: object) -> None:
        if self._alone:
            future: Future[Any] = Future()
            try:
                future.set_result(pipeline(*arguments))
            except Exception as error:
                future.set_exception(error)
        else:  # the context tells Prefect which flow run the thread's tasks belong to
            future = self._threads.submit(contextvars.copy_context().run, pipeline, *arguments)
        self._started[asset] = future

    def call(self, asset: AssetDay, step: Callable[..., _Result], *inputs: object) -> _Result:
        return step(*inputs) if self._alone else self._pool.call(asset, step, *inputs)

    def results(self) -> tuple[list[Any], list[str]]:
        """What the pipelines gave, in the order started, and a line for each that raised.

        If all of them raised, so does this.
        """
        errors = {asset: future.exception() for asset, future in self._started.items()}
        if errors and all(errors.values()):
            next(iter(self._started.values())).result()
        return (
            [self._started[asset].result() for asset, error in errors.items() if not error],
            [
                f"{asset} was not stored: {reason(error)}"
                for asset, error in errors.items()
                if error
            ],
        )
