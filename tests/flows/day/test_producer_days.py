"""The producers' history and settlement through a real warehouse, on synthetic demand."""

import datetime as dt

import pandas as pd
import pytest

from benchmarks.producers import PAPER_PRODUCERS
from flows._inputs.producer_days import demand_history
from flows._settle.settling import settle_days
from schemas.markets import RTE, DeliveryDay
from schemas.records.runs import AssetDay, Outcome, Run, RunStatus
from schemas.settings import Settings
from tasks.producers.day import bid_day
from tests.support.inputs import LONG_AFTER, demand, store
from tests.support.producers import synthetic_demand
from warehouse.runs.store import store_run
from warehouse.storage.connection import reading, writing

DAY = DeliveryDay(RTE, dt.date(2025, 2, 19))
SETTINGS = Settings(producer=PAPER_PRODUCERS)


@pytest.fixture
def connection(tmp_path):
    with writing(tmp_path / "offerflow.duckdb") as connection:
        yield connection


def load(connection, measure, mw, received_at=LONG_AFTER, **options):
    store(connection, demand(measure, mw.index, mw, **options), received_at=received_at)


def save(connection, day, outcome):
    run = Run(
        AssetDay("producers", "producers", day), outcome, "{}", None, {}, day.start, day.start
    )
    store_run(connection, run, flow="test", flow_run_id=None)


def bids_for(connection):
    history = demand_history(connection, SETTINGS, DAY)
    return bid_day(history, SETTINGS.producers, SETTINGS.bidding)


def test_only_what_was_known_at_noon_shapes_the_bids(connection):
    mw = synthetic_demand(dt.date(2025, 1, 10), DAY.date)
    for measure in ("actual", "forecast_j1", "forecast_j"):
        load(connection, measure, mw)
    before = bids_for(connection)
    load(connection, "actual", mw[DAY.gate_closure - dt.timedelta(hours=1) :] * 1.2)
    load(connection, "forecast_j1", mw[DAY.start :] * 1.2)
    load(connection, "forecast_j", mw[DAY.start :] * 1.2)
    for name, rows in bids_for(connection).tables.items():
        pd.testing.assert_frame_equal(rows, before.tables[name], check_exact=True)
    save(connection, DAY, before)
    counts = "SELECT (SELECT count(*) FROM dispatch), (SELECT count(*) FROM producer_bids)"
    assert connection.sql(counts).fetchall() == [(480, 480)]
    assert connection.sql("SELECT DISTINCT method FROM demand_forecasts").fetchall() == [("own",)]


def test_a_forecast_fetched_before_noon_beats_the_archive(connection):
    mw = synthetic_demand(dt.date(2025, 1, 10), DAY.date)
    load(connection, "actual", mw)
    morning = DAY.gate_closure - dt.timedelta(hours=2)
    load(connection, "forecast_j1", mw[DAY.start :] * 1.03, received_at=morning)
    load(connection, "forecast_j1", mw)
    forecasts = bids_for(connection).tables["demand_forecast_history"]
    assert set(forecasts["method"]) == {"rte_j1"}
    assert forecasts["p50_mw"][:96].to_numpy() == pytest.approx(1.03 * mw[DAY.start :].to_numpy())


def save_plain_bids(connection, day):
    """Coal supplies (price − 20) GW at a cost of 10q + 0.5q²; gas (price − 40)/2 at 30q + q²."""
    terms = ["producer", "bid_linear", "bid_quadratic", "cost_linear", "cost_quadratic"]
    curves = pd.DataFrame([("coal", 20, 0.5, 10, 0.5), ("gas", 40, 1, 30, 1)], columns=terms)
    rows = curves.merge(day.intervals.to_series(name="interval_start"), how="cross").assign(
        **dict.fromkeys(("assured_profit", "final_assured_profit", "expected_profit"), 100_000),
        confidence=0.9,
        certified_probability=0.9,
        remaining_gain=0,
        status="given",
    )
    save(connection, day, Outcome(RunStatus.OK, {"producer_bid_history": rows}))


@pytest.fixture
def settings(tmp_path):
    return Settings(warehouse=tmp_path / "w.duckdb")


def settle(settings, actual=None, **options):
    """Load the actual demand, settle, and return the settlements."""
    if actual is not None:
        with writing(settings.warehouse) as connection:
            load(connection, "actual", actual, **options)
    settle_days(settings)
    with reading(settings.warehouse) as connection:
        return connection.sql(
            "SELECT producer, produced_mwh, revenue, cost, profit, assured_share, revision"
            " FROM producer_settlements ORDER BY producer"
        ).fetchall()


@pytest.mark.parametrize(
    ("date", "hours"), [(DAY.date, 24), (dt.date(2025, 3, 30), 23), (dt.date(2025, 10, 26), 25)]
)
def test_settlement_agrees_with_a_day_worked_by_hand(settings, date, hours):
    day = DeliveryDay(RTE, date)
    with writing(settings.warehouse) as connection:
        save_plain_bids(connection, day)
    # 50 GW clears at 60 €/MWh: coal runs 40 GW at a mean cost of 30, gas 10 GW at 40.
    coal, gas = 40_000 * hours, 10_000 * hours
    assert settle(settings, pd.Series(50_000.0, day.intervals)) == [
        ("coal", coal, 60 * coal, 30 * coal, 30 * coal, 1, 1),
        ("gas", gas, 60 * gas, 40 * gas, 20 * gas, 0, 1),
    ]
    assert settle_days(settings).text() == "Days settled: 0. Days unchanged: 1."


def test_a_missing_quarter_waits_and_half_hourly_data_settles_again(settings):
    with writing(settings.warehouse) as connection:
        save_plain_bids(connection, DAY)
    real_time = pd.Series(50_000.0, DAY.intervals)
    assert settle(settings) == []
    assert settle(settings, real_time.drop(DAY.intervals[41])) == []
    assert settle_days(settings).waiting == [
        "producers 2025-02-19: no actual demand for 1 of 96 intervals"
    ]
    assert [row[-1] for row in settle(settings, real_time)] == [1, 1]
    # 10 GW clears at 30 €/MWh, below gas's first price.
    assert settle(settings, real_time[::2] / 5, minutes=30, revision=3) == [
        ("coal", 240_000, 7_200_000, 3_600_000, 3_600_000, 0, 2),
        ("gas", 0, 0, 0, 0, 0, 2),
    ]
    settle_days(settings, force=True)
    assert [row[-1] for row in settle(settings)] == [3, 3]
