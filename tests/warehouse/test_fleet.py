"""The fleet views against NumPy, on synthetic profits."""

import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest

from schemas.markets import PJM, SPP, DeliveryDay
from schemas.records.runs import AssetDay, Outcome, Run, RunStatus
from schemas.settings.strategy import MetricSettings
from tasks.offers.measures import risk_metrics
from warehouse.reports.fleet import fleet_day, fleet_var_tests
from warehouse.runs.store import store_run
from warehouse.storage.connection import writing

DATE = dt.date(2024, 6, 10)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with writing(tmp_path_factory.mktemp("fleet") / "w.duckdb") as connection:
        yield connection


@pytest.fixture
def connection(shared):
    for (table,) in shared.execute("SHOW TABLES").fetchall():
        if table.endswith("_history"):
            shared.execute(f"DELETE FROM {table}")
    return shared


def noise(seed, paths=205):
    return np.random.default_rng(seed).normal(1000, 400, paths).astype(np.float32).astype(float)


def measured(profits, level=0.9):
    equal = np.full(len(profits), 1 / len(profits))
    metrics = risk_metrics(profits, equal, MetricSettings(var_level=level))
    return metrics.expected_profit, metrics.var, metrics.cvar


def store(connection, farm, profits, *, market=PJM, date=DATE, seed=1, level=0.9, **options):
    """`profits` holds each strategy's paths; without any, the run has failed."""
    fixed = {"status": "optimal", "var_level": level, "vab_level": 0.1, "out_of_sample": True}
    fixed |= {"risk": "cvar", "shape": "quantity", "scope": "day"}
    metrics = pd.DataFrame(
        [(name, *measured(paths, level)) for name, paths in profits.items()],
        columns=["strategy", "expected_profit", "var", "cvar"],
    )
    tables = {"risk_metric_history": metrics.assign(**fixed)}
    if options.get("fresh", True):
        tables["profit_path_history"] = pd.DataFrame(
            {"strategy": name, "delivery_date": date, "profits": paths.tolist()}
            for name, paths in profits.items()
        )
    outcome = Outcome(RunStatus.OK if profits else RunStatus.FAILED, tables, seed=seed)
    now, settings = dt.datetime.now(dt.UTC), json.dumps({"send": options.get("send")})
    run = Run(
        AssetDay("farm", farm, DeliveryDay(market, date)), outcome, settings, "", {}, now, now
    )
    return store_run(connection, run, flow="test", flow_run_id=None)


def total(connection, strategy="cvar", columns="expected_profit, var, cvar"):
    query = f"SELECT {columns} FROM fleet_risk WHERE strategy = ? AND market = 'pjm'"
    [row] = connection.execute(query, [strategy]).fetchall()
    return row


def settle(connection, run_id, profit):
    connection.execute(
        "INSERT INTO settlement_history (run_id, revision, settled_at, fingerprint)"
        " VALUES (?, 1, now(), 'x')",
        [run_id],
    )
    connection.execute(
        "INSERT INTO earning_history (run_id, revision, is_baseline, name, profit, da_revenue,"
        " rt_revenue, penalties, production_credit, sold_mwh, produced_mwh)"
        " VALUES (?, 1, false, 'cvar', ?, 0, 0, 0, 0, 0, 0)",
        [run_id, profit],
    )


@pytest.mark.parametrize(("paths", "level"), [(205, 0.9), (200, 0.9), (10, 0.8), (50, 0.999)])
def test_the_total_is_measured_path_by_path_and_its_tail_is_shared_out(connection, paths, level):
    farms = {"a": noise(1, paths), "b": noise(2, paths), "hedge": 500 - noise(1, paths) / 2}
    store(connection, "a", {"cvar": noise(9, paths)}, level=level)  # superseded
    store(connection, "west", {"cvar": noise(8, paths)}, market=SPP, level=level)
    for farm, profits in farms.items():
        store(connection, farm, {"cvar": profits}, level=level)
    fleet = sum(farms.values())
    assert total(connection) == pytest.approx(measured(fleet, level))
    singles = sum(measured(profits, level)[1] for profits in farms.values())
    assert total(connection, columns="farms, sum_of_vars") == pytest.approx((3, singles))

    day = fleet_day(connection, "pjm", DATE, farms)
    shares = day.shares[day.shares["to_send"]].set_index("farm")
    for farm, profits in farms.items():  # Euler's rule: the slope of CVaR in the farm's size
        slope = (measured(fleet + 1e-6 * profits, level)[2] - measured(fleet, level)[2]) / 1e-6
        assert shares.loc[farm, "tail_profit"] == pytest.approx(slope, abs=0.01)
    assert shares["tail_share"].sum() == pytest.approx(1)
    assert day.notes == ()


def test_the_offers_to_send_follow_each_farms_choice_and_then_what_was_sent(connection):
    sent = store(connection, "a", {"bold": noise(1), "cvar": noise(2)})
    store(connection, "a", {"bold": noise(3), "cvar": noise(4)})
    store(connection, "b", {"bold": noise(5), "cvar": noise(6)}, send="bold")
    store(connection, "c", {"z": noise(7), "bold": noise(8)})
    assert total(connection, "to_send") == pytest.approx(measured(noise(4) + noise(5) + noise(7)))
    connection.execute(
        "INSERT INTO sending_history (sequence, run_id, name, sent_at, file_sha256, written)"
        " VALUES (99, ?, 'bold', now(), '', '{}')",
        [sent],
    )
    assert total(connection, "to_send") == pytest.approx(measured(noise(1) + noise(5) + noise(7)))
    assert total(connection, columns="farms, missing_farms") == (2, ["c"])


@pytest.mark.parametrize(
    ("paths", "difference"), [(205, {"seed": 2}), (205, {"fresh": False}), (100, {})]
)
def test_unrelated_paths_give_no_var_and_say_so(connection, paths, difference):
    store(connection, "a", {"cvar": noise(1, paths)}, **difference)
    assert total(connection) == pytest.approx(measured(noise(1, paths)))
    store(connection, "b", {"cvar": noise(2)})
    mean = noise(1, paths).mean() + noise(2).mean()
    assert total(connection) == (pytest.approx(mean), None, None)
    day = fleet_day(connection, "pjm", DATE, ["a", "b"])
    assert day.shares.empty
    assert "cannot be added" in day.notes[0]


def test_farms_that_failed_were_not_run_or_are_gone_are_named(connection):
    store(connection, "forgotten", {"cvar": noise(1)}, date=DATE - dt.timedelta(1))
    store(connection, "failed", {})
    store(connection, "old name", {"cvar": noise(2)})
    day = fleet_day(connection, "pjm", DATE, ["failed"])
    assert list(day.risk["missing_farms"][0]) == ["failed", "forgotten"]
    assert [note.split(",")[0] for note in day.notes] == [
        "failed has no risk figures",
        "old name is counted",
    ]
    assert fleet_day(connection, "spp", DATE, []) is None


def test_the_backtest_counts_only_days_on_which_every_farm_is_settled(connection):
    joint, summed = measured(noise(1) + noise(2))[1], measured(noise(1))[1] + measured(noise(2))[1]
    for day, profit in enumerate([joint + 1, joint + 1, joint - 1, summed - 1, None]):
        date = DATE + dt.timedelta(day)
        settle(connection, store(connection, "a", {"cvar": noise(1)}, date=date), 100)
        other = store(connection, "b", {"cvar": noise(2)}, date=date)
        if profit is not None:
            settle(connection, other, profit - 100)
    [test] = fleet_var_tests(connection, "pjm").itertuples()
    assert (test.days, test.breach_rate, test.summed_breach_rate) == (4, 0.5, 0.25)
    assert test.kupiec_statistic == pytest.approx(4 * np.log(0.5 / 0.1) + 4 * np.log(0.5 / 0.9))


def test_a_plant_sent_again_under_a_new_name_counts_once(connection):
    for sequence, (farm, former_name) in enumerate([("old", None), ("new", "old")], start=98):
        connection.execute(
            "INSERT INTO sending_history"
            " (sequence, run_id, name, former_name, sent_at, file_sha256, written)"
            " VALUES (?, ?, 'cvar', ?, now(), '', '{}')",
            [sequence, store(connection, farm, {"cvar": noise(1)}), former_name],
        )
    assert total(connection, "to_send", "farm_names") == (["new"],)
