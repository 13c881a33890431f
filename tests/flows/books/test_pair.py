"""A farm and the battery beside it are settled as one plant, on a day worked by hand.

The battery buys 10 MW at 01:00, when the price is 20, and sells them at 02:00 for 40. The
connection carries 35 MW, so that sale leaves room for only 25 of the farm's 30 MW.
"""

import csv
import io
import json

import numpy as np
import pytest

from flows._settle.settling import settle_days
from schemas.errors import InputError
from schemas.records.runs import AssetDay, Outcome, Run, RunStatus
from tasks.battery.schedule import BatteryDay
from tests.support.reports import command
from warehouse.runs.store import append, store_run
from warehouse.storage.connection import writing

BATTERY = """
[[battery]]
name = "store"
market = "dk1"
node = "1"
power_mw = 10
energy_mwh = 20
efficiency = 1
wear_cost = 3
farm = "bank"
grid_limit_mw = 35
"""
FARM_ALONE = 24 * 1400 - 20 * 20
BATTERY_ALONE = 400 - 200 - 30


@pytest.fixture
def pair(desk):
    desk.set_up(BATTERY).happen(da=[40, 20] + [40] * 22)
    desk.offer()
    [battery], mw = desk.settings.batteries, np.array([0, -10, 10] + [0.0] * 21)
    with writing(desk.settings.warehouse) as connection:
        [(run_id,)] = connection.execute(
            "UPDATE run_history SET settings = json_merge_patch(settings, ?) RETURNING run_id",
            [json.dumps({"battery": battery.model_dump(mode="json"), "send": "cvar"})],
        ).fetchall()
        connection.execute("UPDATE offer_history SET mw = 5 WHERE strategy = 'neutral'")
        for strategy in ("neutral", "cvar"):
            rows = BatteryDay(battery, desk.day()).rows(strategy, mw).assign(run_id=run_id)
            append(connection, "battery_schedule_history", rows)
    settle_days(desk.settings)
    return desk


def edited(desk, name, changes):
    rows = [*csv.DictReader(io.StringIO(command(desk, "export", "--to-send").stdout))]
    own = [row for row in rows if row["farm"] == name]
    for hour, mw in changes.items():
        own[hour]["mw"] = str(mw)
    return "\n".join(",".join(list(cells)[:13]) for cells in (rows[0], *map(dict.values, rows)))


def test_a_backtest_clips_the_farm_and_a_sent_day_keeps_its_meter(pair):
    figures = (
        "SELECT profit, curtailed_mwh, operating_cost FROM settlements WHERE strategy = 'cvar'"
    )
    assert pair.query(figures) == [(FARM_ALONE + BATTERY_ALONE - 5 * 60, 5, 30)]
    assert pair.profit() == FARM_ALONE + BATTERY_ALONE - 5 * 60
    best = pair.query("SELECT arg_max(baseline, profit), max(profit) FROM baselines")[0]
    assert (
        best[0] == "hindsight" and best[1] > pair.query("SELECT max(profit) FROM settlements")[0][0]
    )
    command(pair, "export", "--mark-sent")
    [row] = pair.statement("2024-06-10", "2024-06-10", "--farm", "store")
    assert (row["farm"], row["profit"]) == ("bank", FARM_ALONE + BATTERY_ALONE)
    assert row["imbalance_cost"] == -10 * (23 * 20 + 40)


def test_a_farm_and_a_battery_on_its_own_are_settled_together(pair):
    alone = pair.settings.batteries[0].model_dump(exclude={"farm", "grid_limit_mw"})
    rows = BatteryDay(pair.settings.batteries[0], pair.day()).rows("cvar", np.zeros(24))
    outcome, now = Outcome(RunStatus.OK, {"battery_schedule_history": rows}), pair.day().start
    recorded = json.dumps({"battery": alone | {"name": "cell"}, "send": "cvar"})
    run = Run(AssetDay("battery", "cell", pair.day()), outcome, recorded, "-", {}, now, now)
    with writing(pair.settings.warehouse) as connection:
        store_run(connection, run, flow="test", flow_run_id=None)
    assert settle_days(pair.settings, force=True).settled == 2
    assert [(row["farm"], row["days"]) for row in pair.statement()] == [("bank", 1), ("cell", 1)]


def test_the_batterys_awards_and_trades_go_under_its_own_name(pair):
    awards = "interval_start,mw\n2024-06-10T01:00+02:00,-4\n2024-06-10T02:00+02:00,4\n"
    pair.take("awards", awards, "--farm", "store")
    assert pair.profit() == FARM_ALONE + 4 * (20 - 3)
    trade = "interval_start,mw,price\n2024-06-10T05:00+02:00,{},100\n"
    pair.take("trades", trade.format(2), "--farm", "store")
    pair.take("trades", trade.format(1), "--farm", "bank")
    assert pair.profit() == FARM_ALONE + 4 * (20 - 3) + 2 * (100 - 3) + (100 - 60)
    pair.take("trades", trade.format(15), "--farm", "store")
    assert "overdrawn" in pair.query("SELECT note FROM estimated_settlements")[0][0]


def test_an_edited_schedule_is_checked_judged_and_settled_with_the_farms_offer(pair):
    with pytest.raises(InputError, match="store cannot be run"):
        pair.take("offers", edited(pair, "store", {1: 0}))
    with pytest.raises(InputError, match=r"line 4: .*grid_limit_mw"):
        pair.take("offers", edited(pair, "bank", {2: 26}))
    pair.take("offers", edited(pair, "store", {1: -5, 2: 5}), "--mark-sent")
    # In the scenarios the day-ahead price is flat, so the battery only wears.
    expected = "SELECT expected_profit FROM risk_metrics WHERE strategy = 'manual'"
    assert pair.query(expected) == [(24 * 1100 - 15,)]
    assert pair.profit() == FARM_ALONE + BATTERY_ALONE / 2
