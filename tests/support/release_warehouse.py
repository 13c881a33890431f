"""A working folder whose warehouse was written by the first release's own code.

Run as a script in the release's environment, this file is what writes it. On synthetic data:

| day | farms `ridge` and `mill` (wind speeds and `curve.csv`), and three producers |
|---|---|
| `day(0)` | a live run that was on time |
| `day(1)` | the same, and then a backfill, which displaced it |
| `day(2)` | a backfill |

All three are settled. `day(2)` has 25 hours.
"""

import datetime as dt
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import duckdb

from tests.support.desk import FARM, HISTORY, PRODUCERS, Desk, day

MILL = (
    FARM.partition("[scenarios]")[0]
    .replace("ridge", "mill")
    .replace('"pjm:RTO", rated_mw = 10300', '"nrel:1", power_curve = "curve.csv"')
)
CURVE = "wind speed (m/s),power (kW)\n3,0\n7,600\n11,1500\n25,1500\n"


def release_desk(folder):
    """Write the folder, which takes some seconds. Skips the test if git lacks the release."""
    import pytest

    from benchmarks.release import release_environment

    environment = release_environment(folder / "release")
    if environment is None:
        pytest.skip("this copy of the project lacks the first release's commit")
    (folder / "desk").mkdir()
    subprocess.run([sys.executable, "-P", __file__, folder / "desk"], env=environment, check=True)
    return Desk(folder / "desk")


def contents(desk, released=None):
    """Each view's columns and rows. With `released`, only as many columns as it has for each."""
    found = {}
    with duckdb.connect(desk.settings.warehouse, read_only=True) as plain:
        listed = plain.execute("SELECT view_name FROM duckdb_views() WHERE NOT internal").fetchall()
        for view in released or [name for (name,) in listed]:
            columns = [column[:2] for column in plain.execute(f"DESCRIBE {view}").fetchall()]
            columns = columns[: len(released[view][0])] if released else columns
            row = ", ".join(f'"{name}"' for name, _ in columns)
            rows = plain.execute(f"SELECT md5(row({row})::VARCHAR) FROM {view} ORDER BY 1")
            found[view] = columns, rows.fetchall()
    return found


def _write(folder):
    # isort: off
    import numpy as np
    from flows._day.subjects import subjects

    from flows._day.jobs import compute, prepare
    from flows._day.settling import settle_days
    from tests.support.inputs import speeds, store
    from warehouse.connection import writing
    from warehouse.runs import store_run

    desk = Desk.stocked(folder)
    (folder / "curve.csv").write_text(CURVE)
    desk.configure(MILL, FARM, PRODUCERS)
    settings = desk.settings
    with writing(settings.warehouse) as connection:
        hours = 24 * (HISTORY[1] - HISTORY[0]).days
        store(connection, speeds(str(HISTORY[0]), np.random.default_rng(0).uniform(4, 12, hours)))
        for offset, flows in enumerate(
            [["daily-offers"], ["daily-offers", "backfill"], ["backfill"]]
        ):
            for asset in subjects(settings, day(offset)):
                run = compute(prepare(connection, settings, asset))
                assert run.outcome.status == "ok", run.outcome.notes
                morning = asset.day.gate_closure - dt.timedelta(hours=1)
                live = replace(run, started_at=morning, finished_at=morning)
                for flow in flows:
                    stored = run if flow == "backfill" else live
                    store_run(connection, stored, flow=flow, flow_run_id=None)
    assert settle_days(settings).settled == 9


if __name__ == "__main__":
    _write(Path(sys.argv[1]))
