"""prefect.yaml with a real worker, and `offerflow serve` with its own server."""

import asyncio
import datetime as dt
import re
import signal
from pathlib import Path

import httpx
import pytest
import yaml
from prefect import get_client
from prefect.server.schemas.schedules import CronSchedule
from prefect.workers.process import ProcessWorker

from flows._runtime.serving import catch_up, retire_others
from flows.schedules import deployments, locate_settings, timetables
from schemas.errors import InputError
from schemas.markets import MARKETS, PJM
from tests.support.command import offerflow, started, survivors
from tests.support.desk import FARM, PRODUCERS
from tests.support.services import publishers

_ROOT = Path(__file__).parents[2]
# 22:30 on 1 November in New York: already the 2nd in UTC, and long past by any clock.
_PLANNED = "2024-11-02T02:30:00Z"
_OWN_MARKET = """
[[market]]
name = "gb"
timezone = "Europe/Paris"
gate_closure = "09:20"
gate_timezone = "UTC"
currency = "GBP"
price_floor = -500
price_cap = 3000

[[farm]]
name = "bank"
market = "gb"
node = "GB"
capacity_mw = 10
wind = { series = "meter" }
"""


class _Api:
    def __init__(self, url):
        self._url = url

    def __call__(self, method, path, body=None):
        reply = httpx.request(method, self._url + path, json=body, timeout=300, trust_env=False)
        return reply.raise_for_status().json()

    def deployments(self):
        return {found["name"]: found for found in self("POST", "/deployments/filter", {})}

    def schedule(self, name, when, **parameters):
        state = {"type": "SCHEDULED", "state_details": {"scheduled_time": when}}
        path = f"/deployments/{self.deployments()[name]['id']}/create_flow_run"
        return self("POST", path, {"state": state, "parameters": parameters})["id"]

    def ending(self, run):
        state = self("GET", f"/flow_runs/{run}")["state"]
        return state["type"] in ("COMPLETED", "FAILED", "CRASHED") and state["name"]

    def of_run(self, run, things):
        return self("POST", f"/{things}/filter", {things: {"flow_run_id": {"any_": [run]}}})


def _check_the_days_offers(desk, api, run):
    assert desk.query(
        f"SELECT delivery_date, count(*) FROM offers JOIN (SELECT run_id, flow_run_id, late "
        f"FROM runs) USING (run_id) WHERE flow_run_id = '{run}' AND late GROUP BY ALL"
    ) == [(dt.date(2024, 11, 2), 2 * 24)]
    artifacts = {found["type"]: found["data"] for found in api.of_run(run, "artifacts")}
    assert "cautious" in artifacts["markdown"] and "table" in artifacts
    assert any(log["name"].startswith("offerflow.") for log in api.of_run(run, "logs"))


def _active(deployment):
    return [schedule["active"] for schedule in deployment["schedules"]]


def test_a_worker_completes_a_deployed_run(desk, prefect_server):
    api = _Api(prefect_server)
    pool = {"type": "process", "base_job_template": ProcessWorker.get_default_base_job_template()}
    api("POST", "/work_pools/", {"name": "offerflow", **pool})
    with publishers(dt.datetime.fromisoformat(_PLANNED)) as services:
        desk.configure(FARM, _OWN_MARKET, services.toml)
        relative = Path(*[".."] * len(_ROOT.parts), *desk.config.parts[1:])
        env = {"OFFERFLOW_CONFIG": relative}
        with started(_ROOT, "prefect", "--no-prompt", "deploy", "--all", env=env) as deploying:
            deploying.finish()
        pooled = [found for found in api.deployments().values() if found["work_pool_name"]]
        assert {found["name"]: _active(found) for found in pooled} == {
            "pjm": [True],
            "spp": [False],
            "rte": [False],
            "gb": [True],
            "settle": [True],
            "backfill": [],
        }
        own, listed = (api.deployments()[name] for name in ("gb", "pjm"))
        assert own["parameters"] == listed["parameters"] | {"market": "gb"}
        for key in ("entrypoint", "path", "job_variables", "work_pool_name"):
            assert own[key] == listed[key]
        assert not own["pull_steps"]

        run = api.schedule("pjm", _PLANNED)
        arguments = ("worker", "start", "--pool", "offerflow", "--run-once")
        with started(desk.folder, "prefect", *arguments, env=services.environment) as worker:
            output = worker.finish()
    assert api.ending(run) == "Overdue", output
    _check_the_days_offers(desk, api, run)


def test_serve_schedules_runs_and_shares_its_server_then_stops_cleanly(desk, tmp_path):
    desk.configure(FARM, '[operations.serve]\nfetch = false\npjm = "10:59"')
    env = {"PREFECT_API_URL": None, "PREFECT_HOME": tmp_path, "PREFECT_RUNNER_POLL_FREQUENCY": 1}
    with started(desk.folder, "offerflow", "serve", "--port", 0, env=env) as serve:
        address = serve.wait_until(lambda: re.search(r"Prefect: (\S+)", serve.output))[1]
        api = _Api(f"{address}/api")
        assert "pjm: daily at 10:59 America/New_York" in serve.output
        assert "<html" in httpx.get(address, follow_redirects=True, trust_env=False).text

        run = api.schedule("pjm", _PLANNED)
        assert serve.wait_until(lambda: api.ending(run), every=1) == "Overdue", serve.output
        mistaken = api.schedule("backfill", _PLANNED, start="2024-11-02", end="2024-11-01")
        assert serve.wait_until(lambda: api.ending(mistaken), every=1) == "Failed"
        _check_the_days_offers(desk, api, run)

        only = {"flow_runs": {"state": {"type": {"any_": ["SCHEDULED"]}}}}
        planned = serve.wait_until(lambda: api("POST", "/flow_runs/filter", only), every=1)
        assert any(flow_run["auto_scheduled"] for flow_run in planned)

        other = desk.copy(tmp_path / "other")
        refused = offerflow(other.folder, "serve", env=env, expect=2)
        assert f"already serving {desk.config}. Add --name" in refused.stderr

        children = serve.descendants()
        serve.process.send_signal(signal.SIGTERM)
        assert "is before START" in serve.finish()
    assert not survivors(children)


def test_a_start_between_the_planned_time_and_the_gate_makes_up_the_run_once(desk, prefect_server):
    deployment = deployments(desk.settings, desk.config, "late-")[0].apply()
    only = {"deployments": {"id": {"any_": [str(deployment)]}}}

    async def start_at(hour, minute):
        now = dt.datetime(2024, 7, 1, hour, minute, tzinfo=PJM.zone)
        async with get_client() as client:
            await catch_up(client, deployment, PJM, timetables(desk.settings)["pjm"], now)
        runs = _Api(prefect_server)("POST", "/flow_runs/filter", only)
        return [run["expected_start_time"] for run in runs]

    assert asyncio.run(start_at(8, 59)) == asyncio.run(start_at(11, 0)) == []
    assert asyncio.run(start_at(10, 0)) == asyncio.run(start_at(10, 30)) == ["2024-07-01T13:00:00Z"]


def test_a_users_market_is_served_until_it_leaves_the_settings(desk, prefect_server):
    desk.configure(FARM, _OWN_MARKET)
    served = {each.name: each for each in deployments(desk.settings, desk.config, "own-")}
    kept, _ = served["own-pjm"].apply(), served["own-gb"].apply()
    api = _Api(prefect_server)
    found = api.deployments()["own-gb"]
    assert (found["parameters"]["market"], _active(found)) == ("gb", [True])
    when = found["schedules"][0]["schedule"]
    assert (when["cron"], when["timezone"]) == ("20 7 * * *", "UTC")

    async def restart():
        async with get_client() as client:
            await retire_others(client, desk.config, [kept])

    asyncio.run(restart())
    assert [_active(api.deployments()[name]) for name in ("own-pjm", "own-gb")] == [[True], [False]]


def test_prefect_yaml_holds_the_deployments_of_serve(desk):
    desk.configure(FARM, PRODUCERS)
    written = yaml.safe_load((_ROOT / "prefect.yaml").read_text())["deployments"]
    assert [
        (
            entry["name"],
            entry["entrypoint"],
            entry["parameters"],
            [(when["cron"], when["timezone"]) for when in entry.get("schedules", [])],
        )
        for entry in written
    ] == [
        (
            served.name,
            served.entrypoint,
            served.parameters,
            [(when.schedule.cron, when.schedule.timezone) for when in served.schedules or []],
        )
        for served in deployments(desk.settings, "{{ settings.path }}")
    ]


@pytest.mark.parametrize("market", MARKETS.values(), ids=MARKETS)
def test_offers_are_planned_well_before_the_gate_across_clock_changes(desk, market):
    [served] = [d for d in deployments(desk.settings, desk.config) if d.name == market.name]
    cron = CronSchedule(**served.schedules[0].schedule.model_dump())
    planned = list(cron._get_dates_generator(366, dt.datetime(2024, 1, 1, tzinfo=dt.UTC)))
    days = [market.tomorrow(moment) for moment in planned]
    assert [day.date for day in days] == [dt.date(2024, 1, 2) + dt.timedelta(n) for n in range(366)]
    margins = {
        day.gate_closure.timestamp() - moment.timestamp()
        for day, moment in zip(days, planned, strict=True)
    }
    assert len(margins) == 1
    assert margins.pop() >= 90 * 60


def test_deploying_without_settings_leaves_them_to_the_worker(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert locate_settings() == {"path": None, "pjm": True, "spp": True, "rte": True}
    assert "worker's OFFERFLOW_CONFIG" in capsys.readouterr().err


def test_a_second_run_is_scheduled_before_each_used_markets_gate(desk):
    desk.configure(FARM, _OWN_MARKET, "[operations.serve]\nrerun_minutes = 25")
    reruns = {
        each.name: (each.schedules[0].schedule.cron, each.schedules[0].schedule.timezone)
        for each in deployments(desk.settings, desk.config)
        if each.parameters.get("only_changed")
    }
    assert reruns == {
        "pjm-rerun": ("35 10 * * *", "America/New_York"),
        "gb-rerun": ("55 8 * * *", "UTC"),
    }
    desk.configure(FARM, "[operations.serve]\nrerun_minutes = 120")
    with pytest.raises(InputError, match="would not be after its first, at 09:00"):
        _ = desk.settings
