"""A real Dask scheduler and real workers, each a process on loopback."""

import json
import socket
import sys
from contextlib import ExitStack

import dask
import distributed
import pytest
from prefect import get_client
from prefect.client.schemas.filters import FlowRunFilter

from flows._assets import assets
from flows._backfill.cluster import dask_pool
from flows._daily.jobs import prepare
from flows.backfill import backfill
from schemas.errors import InputError, OfferflowError
from schemas.records.runs import RunStatus
from tests.support.command import started
from tests.support.desk import PRODUCERS, day
from warehouse.storage.connection import reading

pytestmark = pytest.mark.usefixtures("prefect_server")
_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class _Cluster:
    def __init__(self, folder, stack):
        self._folder, self._stack = folder, stack
        file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", 0, "--scheduler-file", file)
        self.scheduler.wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        self.client = stack.enter_context(distributed.Client(self.address, set_as_default=False))

    def add_workers(self, *names):
        workers = {
            name: self._start("worker", self.address, "--no-nanny", "--nthreads", 2, "--name", name)
            for name in names
        }
        self.client.wait_for_workers(len(names), timeout=300)
        return workers

    def busy_worker(self):
        workers = self.client.scheduler_info()["workers"]
        busy = [address for address, tasks in self.client.processing().items() if tasks]
        return workers[busy[0]]["name"] if busy else None

    def _start(self, *arguments):
        return self._stack.enter_context(started(self._folder, "dask", *arguments, *_LOOPBACK))


@pytest.fixture
def cluster(tmp_path):
    with ExitStack() as stack:
        yield _Cluster(tmp_path, stack)


def test_a_lost_worker_loses_no_day_and_a_lost_scheduler_is_explained(desk, cluster, tmp_path):
    desk.configure(PRODUCERS)
    plain = desk.copy(tmp_path / "plain")
    plain.run_one_by_one(map(day, range(6)))
    workers = cluster.add_workers("a", "b")

    arguments = ("backfill", day(0), day(5), "--scheduler", cluster.address)
    with started(desk.folder, "offerflow", *arguments) as command:
        workers[command.wait_until(cluster.busy_worker)].process.kill()
        assert "6 runs: 6 computed" in command.finish()
    assert desk.results() == plain.results()
    flow_run = FlowRunFilter(id={"any_": desk.query("SELECT flow_run_id FROM runs")[0]})
    with get_client(sync_client=True) as client:
        filters = {"flow_runs": flow_run.model_dump(mode="json")}
        days = client.request("POST", "/task_runs/filter", json=filters).json()
    assert days
    computed = {task_run["name"] for task_run in days} - {"replay days", "settle days"}
    assert computed and computed <= {f"producers {day(n)}" for n in range(6)}

    settings = desk.settings
    with reading(settings.warehouse) as connection:
        job = prepare(connection, settings, *assets(settings, day(0)))
    settings.warehouse.unlink()
    with dask_pool(cluster.address) as pool:
        assert pool.submit(job).result().outcome.status is RunStatus.OK

        for worker in workers.values():
            worker.process.kill()
        stranded = pool.submit(job)
        cluster.client.close()
        cluster.scheduler.process.kill()
        with pytest.raises(OfferflowError, match="was lost"):
            stranded.result(timeout=120)


def test_an_unreachable_scheduler_is_explained(desk):
    with socket.socket() as reserved, dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(OfferflowError, match=f"Cannot reach a Dask scheduler at {address}"):
            backfill(day(0), day(0), config=str(desk.config), scheduler=address)


def test_a_missing_extra_is_explained(desk, monkeypatch):
    monkeypatch.delitem(sys.modules, "flows._backfill.cluster")
    monkeypatch.setitem(sys.modules, "prefect_dask", None)
    with pytest.raises(InputError, match=r"\.\[dask\]"):
        backfill(day(0), day(0), config=str(desk.config), scheduler="tcp://127.0.0.1:0")
