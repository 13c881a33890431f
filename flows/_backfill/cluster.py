"""Computing a backfill's days on an existing Dask cluster. Jobs carry their own inputs."""

import importlib.metadata
import logging
import pickle
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager

import distributed
import httpx
from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.settings import get_current_settings
from prefect_dask import DaskTaskRunner

from flows._daily.jobs import Job, compute, failed_run
from schemas.errors import InputError, OfferflowError
from schemas.records.runs import Run

# HiGHS hangs when two threads of one process call it, and Dask's workers have several.
_ONE_AT_A_TIME = threading.Lock()
_log = logging.getLogger("offerflow.backfill")


def _compute(job: bytes) -> Run:
    """The job comes pickled, so that neither Prefect nor the scheduler takes it apart."""
    with _ONE_AT_A_TIME:
        return compute(pickle.loads(job))


_compute_task = task(name="compute-day", cache_policy=NO_CACHE, persist_result=False)(_compute)


@contextmanager
def dask_pool(address: str) -> Iterator["_DaskPool"]:
    with DaskTaskRunner(address=address) as runner:
        try:
            client = runner.client
        except ValueError as error:
            raise InputError(
                f"{address!r} is not a Dask scheduler's address ({error}). Write it as "
                "tcp://HOST:PORT."
            ) from None
        except (OSError, RuntimeError) as error:
            raise OfferflowError(
                f"Cannot reach a Dask scheduler at {address} ({error}). Start it, or leave out "
                "--scheduler to use local processes."
            ) from None
        yield _DaskPool(client, address)


class _DaskPool:
    def __init__(self, client: distributed.Client, address: str) -> None:
        self._client, self._address = client, address
        self._running: set[distributed.Future] = set()
        self._check_installations()
        # A day is a Prefect task run where workers can report it, which they cannot from other
        # machines to a server on this one's loopback.
        reach = client.run(_reaches, get_current_settings().api.url)
        self._as_tasks = bool(reach) and all(reach.values())
        if not reach:
            _log.warning("The cluster at %s has no workers yet; waiting for them.", address)

    @property
    def workers(self) -> int:
        """Asked each time, since a cluster grows and shrinks."""
        try:
            return max(1, len(self._client.nthreads()))
        except (OSError, RuntimeError, AttributeError):
            raise self._lost() from None

    def submit(self, job: Job) -> Future[Run]:
        result: Future[Run] = Future()
        name = str(job.asset)
        work = _compute_task.with_options(task_run_name=lambda: name)
        try:
            remote = self._client.submit(
                work if self._as_tasks else _compute, pickle.dumps(job), pure=False
            )
        except distributed.client.ClosedClientError:
            raise self._lost() from None
        self._running.add(remote)  # Dask forgets a task whose future is dropped
        remote.add_done_callback(lambda _: self._collect(job, remote, result))
        return result

    def _collect(self, job: Job, remote: distributed.Future, result: Future[Run]) -> None:
        try:
            result.set_result(remote.result())
        except distributed.KilledWorker:
            result.set_result(failed_run(job, "Every Dask worker that tried this day died."))
        except BaseException as error:  # Dask's cancellations are no `Exception`s
            if remote.status == "error":
                result.set_result(failed_run(job, f"The Dask worker failed: {error!r}"))
            else:
                result.set_exception(self._lost())
        finally:
            self._running.discard(remote)

    def _check_installations(self) -> None:
        wanted = importlib.metadata.version("offerflow")
        found = self._client.run(importlib.metadata.version, "offerflow", on_error="return")
        for worker, version in found.items():
            if version != wanted:
                has = f"offerflow {version}" if isinstance(version, str) else "no offerflow"
                raise OfferflowError(
                    f"The Dask worker {worker} has {has}. Install offerflow {wanted}, with its "
                    "`dask` extra, on every worker."
                )

    def _lost(self) -> OfferflowError:
        return OfferflowError(
            f"The Dask scheduler at {self._address} was lost. Finished days are stored; repeat "
            "the backfill to continue."
        )


def _reaches(api_url: str | None) -> bool:
    try:
        return bool(api_url) and httpx.get(f"{api_url}/health", timeout=5).is_success
    except httpx.HTTPError:
        return False
