import dataclasses
import datetime as dt
import os
import subprocess
import sys
import threading
from collections import defaultdict
from types import SimpleNamespace

import psutil

from flows._assets import assets
from flows._daily import pool as local_pool
from flows._daily.jobs import prepare
from flows._daily.pool import LocalPool
from schemas.markets import MARKETS, DeliveryDay
from schemas.records.runs import AssetDay, RunStatus
from tests.support.command import survivors
from tests.support.desk import PRODUCERS, day
from warehouse.storage.connection import reading


class _Fatal:
    """Ends the process that unpickles it, as a crash in a solver would."""

    def __reduce__(self):
        return os._exit, (70,)


def _workers():
    children = psutil.Process().children()
    # Once scikit-learn has been imported, joblib's copy of loky starts them.
    return [child for child in children if "backend.popen_loky_posix" in " ".join(child.cmdline())]


def test_a_killed_worker_loses_no_day_and_a_fatal_day_fails_alone(desk, monkeypatch):
    monkeypatch.setattr(local_pool, "_ATTEMPTS", 2)
    desk.configure(PRODUCERS)
    with reading(desk.settings.warehouse) as connection:
        job = prepare(connection, desk.settings, *assets(desk.settings, day(0)))

    with LocalPool(1) as pool:
        first = pool.submit(job)
        while not (workers := _workers()):
            assert not first.done()
        workers[0].kill()
        fatal = pool.submit(dataclasses.replace(job, history=_Fatal()))
        last = pool.submit(job)
        assert first.result().outcome.status is last.result().outcome.status is RunStatus.OK
        assert fatal.result().outcome.status is RunStatus.FAILED
        assert "died 2 times on this day (exit code 70)" in fatal.result().outcome.notes[0]
        workers = _workers()
    assert workers
    assert not survivors(workers)


def test_the_days_of_a_week_stay_with_one_worker(monkeypatch):
    market = MARKETS["pjm"]
    days = [DeliveryDay(market, dt.date(2025, 6, 2) + dt.timedelta(n)) for n in range(14)]
    all_queued, in_step, weeks = threading.Event(), threading.Barrier(2), defaultdict(set)

    def computed(self, asset, step, job):
        all_queued.wait()
        in_step.wait(30)
        weeks[threading.get_ident()].add(asset.day.date.isocalendar().week)
        return asset

    monkeypatch.setattr(LocalPool, "_in_process", computed)
    assets = [AssetDay("farm", "ridge", days[n // 2 + 7 * (n % 2)]) for n in range(14)]
    assets[2:] = sorted(assets[2:], key=lambda asset: asset.day.date)
    with LocalPool(2) as pool:
        results = [pool.submit(SimpleNamespace(asset=asset)) for asset in assets]
        all_queued.set()
        assert [each.result() for each in results] == assets
    assert sorted(map(sorted, weeks.values())) == [[23], [24]]


def test_a_closed_pool_leaves_no_warning_on_stderr():
    code = "from flows._daily.pool import LocalPool\nwith LocalPool(1) as p: p.call(None, abs, 1)"
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (ended.returncode, ended.stderr) == (0, "")
