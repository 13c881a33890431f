"""Settlement against a day worked by hand. Its three blocks of eight hours:

    day-ahead $/MWh   20    40    -5
    real-time $/MWh   10    70   -30
    wind MW           30    10    45

The farm has 50 MW, and pays 1 $/MWh on a surplus and 2 on a shortfall.
"""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from flows._settle.settling import settle_days
from schemas.errors import InputError
from schemas.markets import PJM, DeliveryDay
from schemas.offers import Offer, Step
from schemas.settings import Settings
from tasks.settlement.earnings import earnings
from tests.support.inputs import prices, store, wind
from tests.support.stored_runs import DAY, FARM, store_tables, tables_of
from warehouse.storage.connection import reading, writing

DA, RT, WIND = (
    np.repeat(block, 8).tolist() for block in ([20, 40, -5], [10, 70, -30], [30, 10, 45])
)
OFFERS = {
    "quantity": Offer.of_quantities(np.full(24, 25.0)),
    "curve": Offer(((Step(0, 5), Step(20, 15), Step(50, 40)),) * 24),
}


@pytest.fixture
def settings(tmp_path):
    return Settings(warehouse=tmp_path / "w.duckdb")


def stock(settings, farm=FARM, rt=RT, output=WIND):
    with writing(settings.warehouse) as connection:
        hours = DAY.intervals
        store(connection, prices("da", hours, DA), prices("rt", hours, rt), wind(hours, output))
        store_tables(connection, tables_of(OFFERS), farm=farm)


def rows(settings, query):
    with reading(settings.warehouse) as connection:
        return connection.execute(query).fetchall()


def profits(settings):
    return dict(rows(settings, "SELECT strategy, profit FROM settlements"))


def test_a_quantity_and_a_curve_make_the_profit_worked_by_hand(settings):
    stock(settings)
    assert settle_days(settings).settled == 1
    columns = "strategy, sold_mwh, da_revenue, rt_revenue, penalties, profit"
    assert rows(settings, f"SELECT {columns} FROM settlements ORDER BY 1") == [
        # 15 MW at exactly its second price, 15 MW at 40, and nothing below its first price.
        ("curve", 240, 8 * (300 + 600), 8 * (150 - 350 - 1350), 8 * (15 + 10 + 45), -5760),
        ("quantity", 600, 8 * (500 + 1000 - 125), 8 * (50 - 1050 - 600), 8 * (5 + 30 + 20), -2240),
    ]
    assert dict(rows(settings, "SELECT baseline, profit FROM baselines")) == {
        "real_time": 8 * (270 + 690 - 1395),
        "true_output": 8 * (600 + 400 - 225),
        "hindsight": 8 * (760 + 690 - 110),
    }


def test_credit_and_curtailment_follow_the_terms_of_the_run(settings):
    stock(settings, FARM.model_copy(update={"production_credit": 10, "curtail": True}))
    settle_days(settings)
    # In the last block the farm stops, and is paid 30 $/MWh to buy back its 25 MW.
    assert profits(settings)["quantity"] == 8 * ((545 + 300) + (-80 + 100) + (-125 + 750 - 50))


def test_a_revised_price_settles_the_day_again_and_nothing_else_does(settings):
    stock(settings)
    settle_days(settings)
    again = settle_days(settings)
    assert (again.settled, again.unchanged) == (0, 1)
    with writing(settings.warehouse) as connection:
        store(connection, prices("rt", DAY.intervals[:1], [110], revision=2))
    assert settle_days(settings).settled == 1
    assert profits(settings)["quantity"] == -2240 + (110 - 10) * (30 - 25)
    kept = "SELECT revision, profit FROM earning_history WHERE name = 'quantity' ORDER BY 1"
    assert rows(settings, kept) == [(1, -2240), (2, -1740)]


def test_a_settlement_that_is_overtaken_does_not_bring_back_the_old_price(settings, monkeypatch):
    stock(settings)

    def overtaken(path):
        monkeypatch.undo()
        with writing(path) as connection:
            store(connection, prices("rt", DAY.intervals[:1], [110], revision=2))
        settle_days(settings)
        return writing(path)

    monkeypatch.setattr("flows._settle.settling.writing", overtaken)
    assert settle_days(settings).settled == 0
    assert rows(settings, "SELECT revision, profit FROM settlements WHERE sold_mwh = 600") == [
        (1, -1740)
    ]


def test_a_missing_hour_leaves_the_day_unsettled_until_it_arrives(settings):
    stock(settings, rt=[*RT[:-1], None])
    assert settle_days(settings).waiting == [
        "ridge 2024-06-10: no real-time price for 1 of 24 intervals"
    ]
    assert profits(settings) == {}
    with writing(settings.warehouse) as connection:
        store(connection, prices("rt", DAY.intervals[-1:], RT[-1:]))
    settle_days(settings)
    assert profits(settings) == {"quantity": -2240, "curve": -5760}


def test_an_hour_with_part_of_its_readings_is_not_an_actual(settings):
    stock(settings, output=[None, *WIND[1:]])
    with writing(settings.warehouse) as connection:
        store(connection, wind(DAY.intervals[:1], [30], minutes=15))
    assert "no output for 1 of 24 intervals" in settle_days(settings).text()


def test_a_failure_to_settle_never_withdraws_a_settlement(settings):
    stock(settings)
    settle_days(settings)
    with writing(settings.warehouse) as connection:
        connection.execute("DELETE FROM input_rows WHERE value = 70")
    summary = settle_days(settings, force=True)
    assert summary.kept == ["ridge 2024-06-10: no real-time price for 8 of 24 intervals"]
    assert profits(settings) == {"quantity": -2240, "curve": -5760}


def test_new_offers_for_a_day_do_not_inherit_the_old_ones_settlement(settings):
    stock(settings)
    settle_days(settings)
    with writing(settings.warehouse) as connection:
        store_tables(connection, tables_of({"quantity": Offer.of_quantities(np.zeros(24))}))
    assert profits(settings) == {}
    settle_days(settings)
    assert profits(settings) == {"quantity": -3480}


@pytest.mark.parametrize(("date", "hours"), [("2024-03-10", 23), ("2024-11-03", 25)])
def test_every_hour_of_a_clock_change_day_counts(settings, date, hours):
    day = DeliveryDay(PJM, dt.date.fromisoformat(date))
    start, many = f"{day.date - dt.timedelta(1)}", 72
    with writing(settings.warehouse) as connection:
        actuals = prices("da", start, [20] * many), prices("rt", start, [5] * many)
        store(connection, *actuals, wind(start, [10] * many))
        offer = Offer.of_quantities(np.full(hours, 10.0))
        store_tables(connection, tables_of({"flat": offer}, day), day=day)
    settle_days(settings)
    assert profits(settings) == {"flat": hours * 200}


def test_only_the_days_asked_for_are_settled(settings):
    stock(settings)
    assert settle_days(settings, DAY.date + dt.timedelta(1)).settled == 0
    assert settle_days(settings, DAY.date, DAY.date).settled == 1
    with pytest.raises(InputError, match="before START"):
        settle_days(settings, DAY.date, DAY.date - dt.timedelta(1))


def test_a_nearly_complete_hour_settles_as_estimated_and_again_when_whole(settings):
    slots = pd.date_range(DAY.start, periods=12, freq="5min")
    stock(settings, rt=[None, *RT[1:]])

    def settle_with(starts, price):
        with writing(settings.warehouse) as connection:
            store(connection, prices("rt", starts, [price] * len(starts), minutes=5))
        return settle_days(settings)

    marks = "SELECT estimated_intervals, revision FROM estimated_settlements"
    assert len(settle_with(slots[:7], 10).waiting) == 1
    assert settle_with(slots[7:11], 10).estimated == ["ridge 2024-06-10: 1 interval"]
    assert (profits(settings)["quantity"], rows(settings, marks)) == (-2240, [(1, 1)])
    assert settle_with(slots[11:], 130).estimated == []
    assert (profits(settings)["quantity"], rows(settings, marks)) == (-2240 + 10 * 5, [])


def test_corrected_code_reaches_stored_days(settings, monkeypatch):
    stock(settings)

    def doubled(*arguments):
        return earnings(*arguments).eval("profit = 2 * profit")

    def revisions():
        return rows(settings, "SELECT revision, profit FROM settlements WHERE sold_mwh = 600")

    with monkeypatch.context() as faulty:
        faulty.setattr("flows._assets.farm.settle.earnings", doubled)
        settle_days(settings)
    assert (settle_days(settings).unchanged, revisions()) == (1, [(1, -4480)])
    assert (settle_days(settings, force=True).settled, revisions()) == (1, [(2, -2240)])

    monkeypatch.setattr("flows._settle.settling.code_digest", lambda work: "same figures")
    assert (settle_days(settings).unchanged, revisions()) == (1, [(2, -2240)])
    monkeypatch.setattr("flows._assets.farm.settle.earnings", doubled)
    assert settle_days(settings).settled == 0
    monkeypatch.setattr("flows._settle.settling.code_digest", lambda work: "other figures")
    assert (settle_days(settings).settled, revisions()) == (1, [(3, -4480)])


def test_a_run_is_settled_in_its_own_market_whatever_its_rules_are_now(settings):
    market = replace(PJM, name="spp", currency="DKK", interval_minutes=15)
    day = DeliveryDay(market, DAY.date)
    with writing(settings.warehouse) as connection:
        hours, where = DAY.intervals, {"market": "spp"}
        store(connection, prices("da", hours, DA, **where), prices("rt", hours, RT, **where))
        store(connection, wind(hours, WIND))
        tables = tables_of({"flat": Offer.of_quantities(np.full(96, 25.0))}, day)
        store_tables(connection, tables, day=day, farm=FARM.model_copy(update=where))
    settle_days(settings)
    assert rows(settings, "SELECT profit, currency FROM book_results") == [(-2240, "DKK")]


def test_a_day_that_cannot_be_computed_does_not_stop_the_others(settings):
    stock(settings)
    with writing(settings.warehouse) as connection:
        broken = tables_of(OFFERS)
        broken["offer_history"] = broken["offer_history"][1:]
        store_tables(connection, broken, farm=FARM.model_copy(update={"name": "other"}))
    summary = settle_days(settings)
    assert summary.settled == 1
    assert "other 2024-06-10: the stored offers of 'quantity' do not cover" in summary.failed[0]
