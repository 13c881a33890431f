"""Computing days, or steps of a day, in local processes.

Each thread tends a loky executor of one process, so that a worker's death costs only its own call.
Unlike the standard library's workers, loky's do not run the user's script again.
"""

import contextvars
import gc
import logging
import multiprocessing
import os
import re
import signal
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Future, ThreadPoolExecutor
from typing import Any, Protocol, Self, TypeVar

from loky import ProcessPoolExecutor, cpu_count

from flows._daily.jobs import Job, compute, failed_run
from flows._runtime.worker import import_models, start_worker
from schemas.errors import InputError, OfferflowError
from schemas.records.runs import AssetDay, Run

_ATTEMPTS = 3
_MOST_BY_DEFAULT = 8  # each holds a few hundred MB
_ENVIRONMENT = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
        "PYTHONSAFEPATH",  # keeps a user's own tasks.py or flows/ off the import path
    ),
    "1",
)
# Otherwise glibc hands each large array back to the system, which costs a tenth of a day's time.
_ENVIRONMENT |= {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**27)}
_AHEAD: list[ProcessPoolExecutor] = []
_Result = TypeVar("_Result")

_log = logging.getLogger("offerflow.pool")


class WorkerError(OfferflowError):
    """A call that ended its process each time that it was tried."""


class Pool(Protocol):
    """Where a backfill's days are computed."""

    @property
    def workers(self) -> int: ...

    def submit(self, job: Job) -> Future[Run]:
        """A day that cannot be computed gives a failed run; only a lost pool gives an error."""


def default_workers() -> int:
    return min(cpu_count(), _MOST_BY_DEFAULT)


def start_ahead(workers: int) -> None:
    """Start the next pool's processes now, so that they import while Prefect's server starts."""
    with ThreadPoolExecutor(1) as thread:  # the main one must not block Ctrl-C
        _AHEAD.extend(thread.submit(_new_worker).result() for _ in range(workers))


def _new_worker() -> ProcessPoolExecutor:
    executor = ProcessPoolExecutor(
        1, initializer=start_worker, initargs=(os.getpid(),), env=_ENVIRONMENT
    )
    # The process inherits this, which leaves Ctrl-C for the parent to handle.
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    executor.submit(_warm_up)
    return executor


def _warm_up() -> None:
    # Pyomo makes a lock on import. Under any other start method its semaphore has a name, which
    # Python reports as leaked once the worker has been killed.
    method = multiprocessing.get_start_method()
    multiprocessing.set_start_method("fork", force=True)
    import_models()
    multiprocessing.set_start_method(method, force=True)
    gc.freeze()  # Later collections then skip the libraries' own objects, and take milliseconds.


def _collecting(step: Callable[..., _Result], *inputs: object) -> _Result:
    """Solved models refer to themselves, so they keep a day's paths until garbage is collected."""
    try:
        return step(*inputs)
    finally:
        gc.collect()


class LocalPool:
    """Up to `workers` processes, started as they are needed. Default: one a core."""

    def __init__(self, workers: int | None = None) -> None:
        if workers is not None and workers < 1:
            raise InputError(f"workers must be at least 1 (got {workers}).")
        self.workers = workers or default_workers()
        self._threads = ThreadPoolExecutor(self.workers)
        self._executors: dict[int, ProcessPoolExecutor] = {}
        self._waiting: dict[Future[Run], Job] = {}
        self._week_of_thread: dict[int, object] = {}
        self._lock = threading.Lock()
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._closed = True
        for executor in list(self._executors.values()):
            executor.shutdown(kill_workers=True)
        self._threads.shutdown(cancel_futures=True)

    def submit(self, job: Job) -> Future[Run]:
        """Queue a day. Days of one asset and week go to one process, which fits them once."""
        result: Future[Run] = Future()
        with self._lock:
            self._waiting[result] = job
        self._in_thread(self._compute_next)
        return result

    def call(self, asset: AssetDay, step: Callable[..., _Result], *inputs: object) -> _Result:
        """One step of a day, in the next free process. Raises CancelledError once closed."""
        return self._in_thread(self._in_process, asset, step, *inputs).result()

    def _in_thread(self, work: Callable[..., Any], *arguments: object) -> Future[Any]:
        with self._lock:
            self._require_open()
            # The context tells Prefect which flow run a thread's log lines belong to.
            return self._threads.submit(contextvars.copy_context().run, work, *arguments)

    def _compute_next(self) -> None:
        """Take a day of this thread's week, or else of a week that no thread has, or else any."""
        thread, weeks = threading.get_ident(), self._week_of_thread

        def preference(result: Future[Run]) -> tuple[bool, bool]:
            week = self._waiting[result].asset.week
            return week != weeks.get(thread), week in weeks.values()

        with self._lock:
            job = self._waiting.pop(result := min(self._waiting, key=preference))
            weeks[thread] = job.asset.week
        try:
            result.set_result(self._in_process(job.asset, compute, job))
        except WorkerError as error:
            result.set_result(failed_run(job, str(error)))
        except Exception as error:
            result.set_exception(error)

    def _in_process(
        self, asset: AssetDay, step: Callable[..., _Result], *inputs: object
    ) -> _Result:
        for _ in range(_ATTEMPTS):
            try:
                return self._start(_collecting, step, *inputs).result()
            except Exception as error:
                self._require_open()
                if not isinstance(error, BrokenExecutor):
                    raise
                self._executors.pop(threading.get_ident()).shutdown(kill_workers=True)
                code = re.search(r"\((-?\d+)\)\}", str(error))
                cause = f"exit code {code[1]}" if code else str(error).partition(".")[0]
                _log.warning("A worker died (%s) while computing %s.", cause, asset)
        raise WorkerError(
            f"The worker died {_ATTEMPTS} times on this day ({cause}). If memory ran out, use "
            "fewer workers or fewer scenarios."
        )

    def _start(self, *call: Any) -> Future[Any]:
        with self._lock:
            self._require_open()
            thread = threading.get_ident()
            if thread not in self._executors:
                self._executors[thread] = _AHEAD.pop() if _AHEAD else _new_worker()
            return self._executors[thread].submit(*call)

    def _require_open(self) -> None:
        if self._closed:
            raise CancelledError from None
