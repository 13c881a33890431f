"""Three mornings in western Denmark with no command but `init` and `serve`. All data are synthetic.

The days lie just behind the present, and the loopback services publish only what was out on each.
"""

import datetime as dt
import re

import pandas as pd
import pytest
from prefect.client.orchestration import SyncPrefectClient
from prefect.states import Scheduled

from schemas.markets import DeliveryDay
from tests.support.command import offerflow, started
from tests.support.desk import Desk
from tests.support.europe_services import day_ahead, imbalance, noise, steps
from tests.support.services import publishers

_DAY = dt.timedelta(days=1)


def _output(starts):
    weather = 14 * noise(starts.floor("D"), 4) + 6 * noise(starts.floor("h"), 5)
    return pd.Series(22 + weather, starts).round(2)


def _drop_meter(desk, first, last):
    """Whole days, on the Danish clock without offsets, as a meter's portal exports them."""
    readings = _output(steps(pd.Timestamp(first.start), pd.Timestamp(last.end), 15))
    local = readings.tz_convert("Europe/Copenhagen").tz_localize(None)
    path = desk.folder / f"drop/meter_{last.date}.csv"
    (1000 * local).round().to_csv(path, index_label="time", header=["power (kW)"])


def _drop_forecast(desk, day):
    forecast = (_output(day.intervals) + noise(day.intervals, 6)).round(2).to_frame("forecast_mw")
    forecast["issued_at"] = day.scheduled_run - dt.timedelta(hours=2)
    forecast.to_csv(desk.folder / f"drop/vendor_{day.date}.csv", index_label="interval_start")


def test_three_days_are_offered_and_settled_from_dropped_files(tmp_path):
    desk = Desk(tmp_path / "desk")
    desk.folder.mkdir()
    offerflow(desk.folder, "init", "--market", "dk1")
    market, today = desk.settings.markets["dk1"], dt.datetime.now(dt.UTC).date()
    day = {n: DeliveryDay(market, today + (n - 5) * _DAY) for n in range(-30, 5)}
    env = {"PREFECT_API_URL": None, "PREFECT_HOME": tmp_path, "PREFECT_RUNNER_POLL_FREQUENCY": 1}

    with publishers(day[1].scheduled_run) as services:
        edited = desk.config.read_text().replace('name = "farm"', 'name = "klit"')
        edited = edited.replace("capacity_mw = 60", "capacity_mw = 45")
        desk.configure(edited, services.toml_with(history_days=40))
        _drop_meter(desk, day[-30], day[-1])
        _drop_forecast(desk, day[1])
        with started(desk.folder, "offerflow", "serve", "--port", 0, env=env) as serve:
            address = serve.wait_until(lambda: re.search(r"Prefect: (\S+)", serve.output))[1]
            # Prefect's own client tries again when the server's database is busy.
            api = SyncPrefectClient(f"{address}/api", httpx_settings={"trust_env": False})

            def falls_due(name, moment):
                """Do as the scheduler does at `moment`, and wait for the run to end."""
                services.set_time(moment)
                [deployment] = [each for each in api.read_deployments() if each.name == name]
                assert [schedule.active for schedule in deployment.schedules] == [True]
                planned = Scheduled(scheduled_time=moment)
                run = api.create_flow_run_from_deployment(deployment.id, state=planned).id
                serve.wait_until(lambda: api.read_flow_run(run).state.is_final(), every=0.5)
                assert api.read_flow_run(run).state.is_completed(), serve.output

            falls_due("dk1", day[1].scheduled_run)

            # Yesterday's meter file is late, and Energinet is down.
            services.energinet.fail(503)
            _drop_forecast(desk, day[2])
            falls_due("dk1", day[2].scheduled_run)

            services.energinet.recover()
            _drop_meter(desk, day[0], day[0])
            _drop_meter(desk, day[1], day[1])
            _drop_forecast(desk, day[3])
            falls_due("dk1", day[3].scheduled_run)

            _drop_meter(desk, day[2], day[2])
            falls_due("settle", day[4].scheduled_run + dt.timedelta(hours=9))

    # `serve` also makes the offers that really fall due while the test runs.
    ours = f"delivery_date <= '{day[3].date}'"
    runs = desk.query(f"SELECT status, message FROM runs WHERE {ours} ORDER BY delivery_date")
    assert [status for status, _ in runs] == ["ok", "fallback", "ok"]
    assert "HTTP 503" in runs[1][1] and "wind meter is stale" in runs[1][1]
    assert "stale" not in runs[2][1]
    assert desk.query(
        f"SELECT delivery_date, count(DISTINCT interval_start) FROM offers WHERE {ours}"
        " AND farm = 'klit' GROUP BY ALL ORDER BY ALL"
    ) == [(day[n].date, len(day[n].intervals)) for n in (1, 2, 3)]

    starts = day[1].intervals.append(day[2].intervals)
    settled = desk.query("SELECT sold_mw, profit FROM interval_pnl ORDER BY interval_start")
    sold, profit = pd.DataFrame(settled[: len(starts)], starts).T.to_numpy(float)
    expected = (sold * day_ahead(starts) + (_output(starts) - sold) * imbalance(starts)) / 4
    assert profit == pytest.approx(expected.to_numpy())
    assert desk.query(
        f"SELECT count(*) FROM forecast_models WHERE {ours} AND diagnostics LIKE '%weight:vendor%'"
    ) == [(3,)]
