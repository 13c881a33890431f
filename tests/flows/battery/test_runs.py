"""A battery's days from history to settlement, alone and beside a farm, on synthetic data."""

import pickle

import numpy as np
import pandas as pd
import pytest

from flows._assets import assets
from flows._daily.jobs import compute, prepare
from flows._daily.summary import summarise
from flows._settle.settling import settle_days
from schemas.errors import ModelError
from schemas.records.runs import RunStatus, StoredDay
from tasks.sample.pjm import PJM_NODE
from tests.support.desk import FARM, day
from warehouse.runs.store import held_back_of, store_run
from warehouse.storage.connection import reading, writing

ALONE = f"""
[[battery]]
name = "store"
market = "pjm"
node = "{PJM_NODE}"
power_mw = 10
energy_mwh = 20
wear_cost = 1
"""
BESIDE = ALONE + 'farm = "ridge"\ngrid_limit_mw = 25\n'
METHOD = FARM[FARM.index("[scenarios]") :]
LONG_DAY = day(2)


def frame(desk, sql):
    with reading(desk.settings.warehouse) as connection:
        return connection.execute(sql).df()


def computed(desk, date=LONG_DAY):
    with reading(desk.settings.warehouse) as connection:
        job = prepare(connection, desk.settings, assets(desk.settings, date, only="store")[0])
    return compute(pickle.loads(pickle.dumps(job)))


def stored(desk, run):
    with writing(desk.settings.warehouse) as connection:
        run_id = store_run(connection, run, flow="backfill", flow_run_id=None)
        held_back = held_back_of(connection, [run_id]).get(run_id)
    return StoredDay(run_id, run.asset, run.outcome, False, held_back)


def test_a_battery_alone_is_scheduled_and_settled_on_a_day_of_25_hours(desk):
    desk.configure(ALONE, METHOD)
    text = summarise(desk.settings, [stored(desk, computed(desk))]).text()
    assert "Send cautious" in text
    assert "--farm store --mark-sent" in text
    assert settle_days(desk.settings).settled == 1

    rows = frame(
        desk,
        "SELECT b.strategy, mw, stored_mwh, da_price FROM battery_schedules b"
        " JOIN interval_pnl USING (interval_start) ORDER BY interval_start",
    )
    results = frame(desk, "FROM battery_results").set_index("strategy")
    assert set(results.index) == {"neutral", "cautious"}
    for name, own in rows.groupby("strategy"):
        sold, bought = own["mw"].clip(lower=0), -own["mw"].clip(upper=0)
        assert len(own) == 25
        assert sold.sum() > 0
        expected = 10 + (0.9**0.5 * bought - sold / 0.9**0.5).cumsum()
        np.testing.assert_allclose(own["stored_mwh"], expected, atol=1e-6)
        profit = own["mw"] @ own["da_price"] - sold.sum()
        assert results.loc[name, "profit"] == pytest.approx(profit)
        assert (
            max(profit, results.loc[name, "mean_profile_profit"])
            < results["hindsight_profit"].min()
        )
    assert desk.query("SELECT farm, profit FROM daily_pnl") == [
        ("store", pytest.approx(results.loc["cautious", "profit"]))
    ]
    assert desk.query("FROM offers") == desk.query("FROM settlements") == []


def test_a_pair_is_one_run_with_one_risk_figure_and_stays_within_its_connection(desk):
    desk.configure(BESIDE, FARM)
    assert [asset.name for asset in assets(desk.settings, LONG_DAY)] == ["ridge"]
    text = summarise(desk.settings, [stored(desk, computed(desk))]).text()
    assert "the pair gains" in text
    [(most,)] = desk.query(
        "SELECT max(o.mw + b.mw) FROM offers o JOIN battery_schedules b"
        " USING (strategy, interval_start)"
    )
    assert most == pytest.approx(25)
    figures = "SELECT expected_profit, var, cvar FROM {} WHERE strategy = 'neutral'"
    pair, farm, fleet = (
        desk.query(figures.format(view))
        for view in ("battery_results", "risk_metrics", "fleet_risk")
    )
    assert pair == farm == fleet != []


def test_a_battery_that_joins_a_farm_counts_once(desk):
    desk.configure(ALONE, FARM)
    desk.run_one_by_one([LONG_DAY])
    counted = "SELECT farm_names FROM fleet_risk WHERE to_send"
    assert desk.query(counted) == [(["ridge", "store"],)]
    assert desk.query("SELECT coherent FROM fleet_risk WHERE to_send") == [(True,)]
    desk.configure(BESIDE, FARM)
    desk.run_one_by_one([LONG_DAY])
    assert desk.query(counted) == [(["ridge"],)]
    assert desk.query("SELECT farm FROM desk_days") == [("ridge",)]
    assert desk.query("SELECT count(*) FROM battery_schedules") == [(2 * 25,)]


def test_a_pairs_replay_does_not_displace_what_its_battery_sent_alone(desk):
    desk.configure(ALONE, FARM)
    sent = stored(desk, computed(desk))
    with writing(desk.settings.warehouse) as connection:
        connection.execute(
            "INSERT INTO sending_history (sequence, run_id, name, sent_at, file_sha256, written)"
            " VALUES (99, ?, 'neutral', now(), '', '[]')",
            [sent.run_id],
        )
    desk.configure(BESIDE, FARM)
    assert stored(desk, computed(desk)).held_back == "sent"
    assert desk.query("SELECT run_id FROM battery_days") == [(sent.run_id,)]


@pytest.mark.parametrize("parts", [(ALONE, METHOD), (BESIDE, FARM)], ids=["alone", "pair"])
@pytest.mark.parametrize(
    "broken", ["tasks.battery.solve.solve_plant", "tasks.farm.day.draw_scenarios"]
)
def test_a_failure_gives_a_labelled_idle_day(desk, monkeypatch, parts, broken):
    def fail(*_, **__):
        raise ModelError("No answer.")

    monkeypatch.setattr(broken, fail)
    desk.configure(*parts)
    outcome = computed(desk).outcome
    assert outcome.status is RunStatus.FALLBACK
    assert all("stays idle" in note for note in outcome.tables["risk_metric_history"]["note"])
    schedule = outcome.tables["battery_schedule_history"]
    assert (len(schedule), set(schedule["mw"]), set(schedule["stored_mwh"])) == (50, {0}, {10})
    assert outcome.tables.get("offer_history", pd.DataFrame({"mw": [0]}))["mw"].max() <= 25

    desk.configure(*parts, "[operations]\nfallbacks = false")
    assert computed(desk).outcome.status is RunStatus.FAILED


def test_a_farm_that_sends_its_median_has_a_schedule_to_go_with_it(desk):
    desk.configure(BESIDE, FARM.replace("capacity_mw", 'send = "median_forecast"\ncapacity_mw'))
    outcome = computed(desk).outcome
    offer, schedule = (
        outcome.tables[name].query("strategy == 'median_forecast'")["mw"].to_numpy()
        for name in ("offer_history", "battery_schedule_history")
    )
    assert outcome.status is RunStatus.OK
    assert schedule.any()
    assert (offer + schedule).max() <= 25 + 1e-9


def test_the_fingerprint_follows_the_battery(desk):
    def digest(*parts, only=None):
        desk.configure(*parts)
        with reading(desk.settings.warehouse) as connection:
            return prepare(
                connection, desk.settings, assets(desk.settings, day(0), only=only)[0]
            ).fingerprint

    assert digest(ALONE, METHOD) == digest(ALONE, FARM.replace("ridge", "other"), only="store")
    assert digest(ALONE, METHOD) != digest(ALONE + "level = 0.4", METHOD)
    assert digest(FARM) == digest(ALONE, FARM) != digest(BESIDE, FARM)
