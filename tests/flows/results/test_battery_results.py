"""A battery in the export and the report, alone and beside a farm."""

import json
from collections import Counter

import numpy as np
import pytest

from flows._settle.settling import settle_days
from flows.report import write_report
from schemas.errors import OfferflowError
from tests.flows.battery.test_runs import ALONE, BESIDE
from tests.support.desk import FARM, day
from tests.support.reports import command, words_of


def ran(stocked, folder, battery):
    desk = stocked.copy(folder / "desk")
    desk.configure(battery, FARM)
    desk.run_one_by_one([day(2)])
    settle_days(desk.settings)
    return desk


@pytest.fixture(scope="module")
def alone(_stocked_desk, tmp_path_factory):
    return ran(_stocked_desk, tmp_path_factory.mktemp("alone"), ALONE)


@pytest.fixture(scope="module")
def beside(_stocked_desk, tmp_path_factory):
    return ran(_stocked_desk, tmp_path_factory.mktemp("beside"), BESIDE)


def mw_of(desk, view):
    query = f"SELECT mw FROM {view} WHERE strategy = 'cautious' ORDER BY interval_start"
    return np.array(desk.query(query)).ravel()


def page(desk):
    return words_of(write_report(desk.settings, desk.folder / "report.html").read_text())


@pytest.mark.parametrize("which", ["alone", "beside"])
def test_purchases_are_signed_in_the_rows_and_in_nord_pools_orders(request, which, tmp_path):
    desk = request.getfixturevalue(which).copy(tmp_path / "desk")
    schedule, offer = mw_of(desk, "battery_schedules"), mw_of(desk, "offers")

    rows = json.loads(command(desk, "export", "--mark-sent", "--format", "json").stdout)["offers"]
    (order,) = json.loads(command(desk, "export", "--layout", "nordpool").stdout)

    store = [row for row in rows if row["farm"] == "store"]
    assert Counter(row["farm"] for row in rows) == {"ridge": 25, "store": 25}
    assert [row["mw"] for row in store] == list(schedule) == list(mw_of(desk, "sent_schedules"))
    terms = {(row["mw"] < 0, row["side"], row["offer_price"]) for row in store}
    assert terms == {(True, "buy", 1000), (False, "sell", -500)}
    for curve, mw in zip(order["curves"], schedule + offer, strict=True):
        assert [point["volume"] for point in curve["curvePoints"]] == pytest.approx([-mw, -mw])


@pytest.mark.parametrize(
    ("battery", "why"),
    [
        (BESIDE.replace("energy_mwh = 20", "energy_mwh = 5"), "schedule cannot be run"),
        (BESIDE.replace("= 25", "= 10"), "together exceed grid_limit_mw"),
        ("", "removed from it"),
    ],
)
def test_a_pair_that_no_longer_suits_the_settings_is_left_out_whole(beside, tmp_path, battery, why):
    desk = beside.copy(tmp_path / "desk")
    desk.configure(battery, FARM)

    with pytest.raises(OfferflowError, match=f"(?s)nothing to export.*{why}"):
        command(desk, "export", "--to-send")


def test_the_report_shows_the_schedule_and_its_backtest(alone):
    mw = mw_of(alone, "battery_schedules")
    [(share,)] = alone.query(
        "SELECT profit / hindsight_profit FROM battery_results WHERE strategy = 'cautious'"
    )

    text = page(alone)

    assert f"Sells {mw[mw > 0].sum():.1f} MWh" in text and f"Buys {-mw[mw < 0].sum():.1f}" in text
    assert "Actual Power" in text and "Stored energy" in text
    assert f" {share:.0%} " in text.partition("store backtest")[2]


def test_the_report_shows_what_a_pair_gains(beside):
    [(gain,)] = beside.query(
        "SELECT expected_profit - apart_expected_profit FROM battery_results"
        " WHERE strategy = 'cautious'"
    )

    text = page(beside)

    assert f"${abs(gain):,.0f} in expected profit" in text
    assert "The profit and risk of ridge include this battery" in text
