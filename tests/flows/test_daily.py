"""The daily flow and the settlement flow, against a real Prefect server."""

import datetime as dt
import json
import time

import pytest
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import FlowRunFilter

from flows._daily.pool import WorkerError
from flows._daily.side_by_side import SideBySide
from flows._results.status import status_text
from flows.daily import daily_offers
from flows.ingest import ingest
from flows.settle import settle
from schemas.errors import IncompleteError, WarehouseError
from schemas.markets import PJM, DeliveryDay
from tasks.farm import day as farm_day
from tasks.sample.pjm import PJM_NODE, write_pjm
from tests.support.desk import FARM, HISTORY, PRODUCERS, Desk, day
from tests.support.reports import command
from tests.support.services import publishers
from warehouse.runs.store import store_run

pytestmark = pytest.mark.usefixtures("prefect_server")

NAME = "A&B <i>{x}</i> '; --"
BROKEN_FARM = FARM.split("[scenarios]")[0].replace("ridge", "lost").replace(PJM_NODE, "404")


@pytest.fixture(scope="module")
def stocked(tmp_path_factory):
    return Desk.stocked(tmp_path_factory.mktemp("daily"))


@pytest.fixture
def desk(stocked, tmp_path):
    return stocked.copy(tmp_path / "desk")


@pytest.fixture
def services(monkeypatch):
    with publishers() as services:
        for name, value in services.environment.items():
            monkeypatch.setenv(name, value)
        yield services


def test_farms_and_producers_are_offered_published_reported_and_settled(desk):
    named = FARM.replace("ridge", NAME).replace("cautious", NAME)
    desk.configure(named, PRODUCERS, '[operations]\nreport = "reports/{date}.html"')
    summary = daily_offers(day(2), config=str(desk.config))

    assert desk.query("SELECT farm, count(*) FROM offers GROUP BY ALL") == [(NAME, 2 * 25)]
    assert desk.query("SELECT count(*) FROM producer_bids") == [(3 * 96,)]
    assert desk.query("SELECT DISTINCT status, late FROM runs") == [("ok", False)]
    assert desk.query(
        "SELECT seed > 0, len(fingerprint), versions ->> 'highspy' IS NOT NULL,"
        " (timings ->> 'forecast')::DOUBLE > 0, settings -> 'farm' ->> 'name'"
        " FROM runs WHERE kind = 'farm'"
    ) == [(True, 64, True, True, NAME)]
    assert (desk.folder / "reports" / f"{day(2)}.html").stat().st_size > 10_000
    with get_client(sync_client=True) as client:
        published = [str(artifact.data) for artifact in client.read_artifacts()]
    assert any(f"    {summary.text().splitlines()[3]}" in text for text in published)

    assert settle(config=str(desk.config)).settled == 2
    assert desk.query("SELECT count(*) FROM settlements") == [(2,)]
    assert desk.query("SELECT count(*) FROM baselines") == [(4,)]
    assert desk.query("SELECT count(*) FROM forecast_scores WHERE baseline_crps > 0") == [(3,)]
    assert desk.query("SELECT count(*) FROM producer_settlements") == [(3,)]


def test_one_failing_farm_loses_no_other(desk):
    desk.configure(BROKEN_FARM, FARM)
    with pytest.raises(IncompleteError, match=r"lost .* failed: .*404") as caught:
        daily_offers(day(0), config=str(desk.config), workers=1)
    assert caught.value.exit_code == 1
    assert desk.query("SELECT DISTINCT farm FROM offers") == [("ridge",)]
    assert "404" in status_text(desk.settings).partition("Failed, fallback and late runs")[2]
    with pytest.raises(IncompleteError) as caught:
        daily_offers(day(0), config=str(desk.config), farm="lost")
    assert caught.value.exit_code == 2
    assert "older" not in caught.value.summary.text() + status_text(desk.settings)

    desk.configure(BROKEN_FARM.replace("lost", "ridge"))
    with pytest.raises(IncompleteError) as caught:
        daily_offers(day(0), config=str(desk.config))
    assert "still show the results of an older run" in caught.value.summary.text()
    assert "failed, older results shown" in status_text(desk.settings)


def test_a_market_that_nobody_sells_in_is_no_failure(desk):
    assert daily_offers(config=str(desk.config), market="spp").days == ()


def test_an_outage_falls_back_on_the_history_at_hand_or_fails_if_told_to(desk, services):
    services.pjm.fail(503)
    desk.configure(FARM, services.toml)
    state = daily_offers(day(0), config=str(desk.config), fetch=True, return_state=True)
    assert (state.name, state.is_completed()) == ("Fallback", True)
    assert desk.query("SELECT count(*) FROM offers") == [(48,)]
    assert "history at hand" in status_text(desk.settings)
    with pytest.raises(IncompleteError, match="could not be downloaded"):
        settle(day(0), day(0), config=str(desk.config), fetch=True)
    assert desk.query("SELECT count(*) FROM settlements") == [(2,)]

    desk.configure(FARM, services.toml, "[operations]\nfallbacks = false")
    with pytest.raises(IncompleteError, match="fallbacks are off"):
        daily_offers(day(1), config=str(desk.config), fetch=True)
    assert desk.query("SELECT count(*) FROM offers") == [(48,)]


def test_offers_for_a_day_under_way_are_marked_late(tmp_path, services):
    desk = Desk(tmp_path)
    desk.configure(FARM, "[forecast]\nwindow_days = 30", services.toml)
    # A quarter of an hour ahead, so that midnight cannot end the day during the test.
    now = dt.datetime.now(dt.UTC)
    today = PJM.date_at(now + dt.timedelta(minutes=15))
    state = daily_offers(today, config=str(desk.config), fetch=True, return_state=True)
    assert state.name == "Overdue", state
    assert desk.query("SELECT status, late FROM runs") == [("ok", True)]
    assert "late: after gate closure" in status_text(desk.settings)


def test_farms_side_by_side_get_the_offers_of_one_by_one_in_a_connected_graph(desk, tmp_path):
    second = FARM.split("[scenarios]")[0].replace("ridge", "knoll").replace("= 80", "= 45")
    desk.configure(second, FARM)
    plain = desk.copy(tmp_path / "plain")
    plain.run_one_by_one([day(0)])
    state = daily_offers(day(0), config=str(desk.config), workers=2, return_state=True)
    assert desk.results() == plain.results()
    lines = state.result().text().splitlines()
    assert lines[1].startswith("Send cautious, ")
    assert lines[4].startswith("cautious ")

    this_run = FlowRunFilter(id={"any_": [state.state_details.flow_run_id]})
    deadline = time.monotonic() + 120
    with get_client(sync_client=True) as client:
        [table] = [a for a in client.read_artifacts(flow_run_filter=this_run) if a.type == "table"]
        while len(runs := client.read_task_runs(flow_run_filter=this_run)) < 12 or not all(
            run.state.is_completed() for run in runs
        ):
            assert time.monotonic() < deadline
            time.sleep(0.2)
    names = {run.id: run.name for run in runs}
    upstream = {
        run.name: {names[each.id] for given in run.task_inputs.values() for each in given}
        for run in runs
    }
    assert upstream["scenarios knoll"] == {"read history knoll", "forecast knoll"}
    assert upstream["solve ridge"] == {"read history ridge", "scenarios ridge"}
    assert "solve ridge" in upstream["validate ridge"]
    assert "validate knoll" in upstream["store knoll"]
    assert [row["MW"] for row in json.loads(table.data)] == [
        mw
        for (mw,) in desk.query(
            "SELECT mw FROM offers WHERE strategy = 'cautious' ORDER BY farm, interval_start"
        )
    ]


def test_a_slow_farm_does_not_hold_up_anothers_stored_offer(desk, monkeypatch):
    desk.configure(FARM.split("[scenarios]")[0].replace("ridge", "slow"), FARM)
    call = SideBySide.call

    def held_up(pool, asset, *work):
        deadline = time.monotonic() + 120
        while asset.name == "slow" and not desk.runs():
            assert time.monotonic() < deadline
            time.sleep(0.1)
        return work[0](*work[1:]) if asset.name == "slow" else call(pool, asset, *work)

    monkeypatch.setattr(SideBySide, "call", held_up)
    summary = daily_offers(day(0), config=str(desk.config))
    assert [each.asset.name for each in summary.days] == ["slow", "ridge"]
    assert desk.query("SELECT subject FROM runs ORDER BY sequence") == [("ridge",), ("slow",)]


def test_a_refused_write_is_tried_again_and_a_lost_one_hides_no_other_farm(desk, monkeypatch):
    desk.configure(FARM.split("[scenarios]")[0].replace("ridge", "lost"), FARM)
    faults = {"lost": [ValueError("no luck")], "ridge": [WarehouseError("the disk is full")]}

    def flaky(connection, run, **keywords):
        if faults[run.asset.name]:
            raise faults[run.asset.name].pop()
        return store_run(connection, run, **keywords)

    def deadly(_pool, _asset, step, *inputs):
        if step is farm_day.solve and inputs[-1][0].name == "neutral":
            raise WorkerError("The worker died.")
        return step(*inputs)

    monkeypatch.setattr("flows.daily.store_run", flaky)
    monkeypatch.setattr(SideBySide, "call", deadly)
    with pytest.raises(IncompleteError, match=r"lost .* was not stored: .*no luck") as caught:
        daily_offers(day(0), config=str(desk.config))
    assert "Send cautious" in caught.value.summary.text()
    assert desk.query("SELECT farm, strategy FROM risk_metrics WHERE status = 'fallback'") == [
        ("ridge", "neutral")
    ]


def test_the_inbox_is_loaded_first_and_a_bad_file_notifies_once_but_stops_nothing(
    webhook, tmp_path
):
    desk = Desk(tmp_path)
    write_pjm(tmp_path / "drop", *HISTORY)
    (tmp_path / "drop" / "broken.csv").write_text("time,price\nsoon,cheap\n")
    desk.configure(FARM, f'[operations]\nnotify = "{webhook.slug}"', '[[inbox]]\npath = "drop"')
    summary = daily_offers(day(0), config=str(desk.config))
    assert (summary.label, "broken.csv" in summary.text()) == ("Completed", True)
    assert settle(config=str(desk.config)).settled == 1
    with pytest.raises(IncompleteError, match=r"broken\.csv"):
        ingest(config=str(desk.config))
    assert ["broken.csv" in message["body"] for message in webhook.received] == [True]
    with get_client(sync_client=True) as client:
        assert any(run.name.startswith("load inbox") for run in client.read_task_runs())


def test_a_second_run_remakes_only_changed_offers_and_never_replaces_a_sent_one(desk, webhook):
    other = FARM.partition("[scenarios]")[0].replace("ridge", "other")
    with_vendor = FARM.replace("[scenarios]", 'wind_forecast.series = "vendor"\n[scenarios]', 1)
    inbox = """[[inbox]]
        path = "vendor.csv"
        series = "vendor"
        issued = "05:00"
        timezone = "UTC"
    """
    desk.configure(other, with_vendor, inbox, f'[operations]\nnotify = "{webhook.slug}"')

    def run(mw, **options):
        rows = [f"{start.isoformat()},{mw}" for start in DeliveryDay(PJM, day(0)).intervals]
        (desk.folder / "vendor.csv").write_text("\n".join(["time,forecast (MW)", *rows]))
        return daily_offers(day(0), config=str(desk.config), workers=1, **options)

    run(50)
    command(desk, "export", "--date", day(0), "--farm", "ridge", "--mark-sent")
    sent = desk.query("SELECT * FROM offers ORDER BY ALL")
    assert "No input has changed" in run(50, only_changed=True).text()
    assert (desk.runs(), webhook.received) == (2, [])

    summary = run(20, only_changed=True)
    assert (summary.label, [each.asset.name for each in summary.days]) == ("Revised", ["ridge"])
    assert desk.query("SELECT * FROM offers ORDER BY ALL") == sent
    [message] = webhook.received
    assert "forecast vendor" in message["subject"] and "sent offer still" in message["subject"]
