import datetime as dt
import math

import duckdb
import numpy as np
import pandas as pd
import pytest

from schemas.markets import PJM, DeliveryDay
from schemas.offers import Offer
from schemas.records.runs import RunStatus
from tasks.books.figures import mean_interval
from tests.support.stored_runs import DAY, store_tables, tables_of
from warehouse.runs.settlements import Settlement, store_settlements
from warehouse.storage.connection import writing


@pytest.fixture
def connection(tmp_path):
    with writing(tmp_path / "w.duckdb") as connection:
        yield connection


def flat(mw, name="flat", day=DAY):
    return tables_of({name: Offer.of_quantities(np.full(24, mw))}, day)


def offered(connection):
    return connection.execute("SELECT DISTINCT strategy, mw FROM offers").fetchall()


def test_views_show_the_newest_run_that_did_not_fail(connection):
    store_tables(connection, flat(1, "old"))
    store_tables(connection, flat(2))
    store_tables(connection, {}, status=RunStatus.FAILED)
    assert offered(connection) == [("flat", 2)]
    history = connection.execute("SELECT status, is_current FROM runs ORDER BY sequence")
    assert history.fetchall() == [("ok", False), ("ok", True), ("failed", False)]


def test_a_day_is_stored_whole_or_not_at_all(connection):
    store_tables(connection, flat(1))
    tables = flat(2)
    tables["risk_metric_history"] = pd.concat([tables["risk_metric_history"]] * 2)
    with pytest.raises(duckdb.ConstraintException):
        store_tables(connection, tables)
    assert offered(connection) == [("flat", 1)]
    assert connection.execute("SELECT count(*) FROM offer_history").fetchall() == [(24,)]


def settle_history(connection, profits, var, expected):
    """One strategy's days, each beside a baseline that earns 100."""
    earned = []
    for offset, profit in enumerate(profits):
        day = DeliveryDay(PJM, DAY.date + dt.timedelta(offset))
        metrics = {"strategy": ["flat"], "var": var, "expected_profit": expected, "status": "-"}
        terms = {"var_level": 0.9, "vab_level": 0.1, "out_of_sample": True}
        row = pd.DataFrame(metrics | terms | dict.fromkeys(("risk", "shape", "scope"), "-"))
        run_id = store_tables(connection, {"risk_metric_history": row}, day=day)
        earned += [(run_id, False, "flat", profit), (run_id, True, "real_time", 100.0)]
    rows = pd.DataFrame(earned, columns=["run_id", "is_baseline", "name", "profit"])
    parts = "da_revenue rt_revenue penalties production_credit sold_mwh produced_mwh"
    rows[parts.split()] = 0.0
    days = rows.groupby("run_id")
    store_settlements(
        connection,
        [Settlement(run, "-", "-", tables={"earning_history": day}) for run, day in days],
    )


def test_backtest_views_agree_with_plain_arithmetic(connection):
    profits = 110 + np.repeat(np.random.default_rng(3).normal(0, 30, 10), 7)
    settle_history(connection, profits, var=90.0, expected=120.0)

    def one(query):
        [row] = connection.execute(query).fetchall()
        return row

    running = connection.execute("SELECT cumulative_gain FROM gain_over_baseline ORDER BY 1")
    assert running.df().iloc[:, 0].tolist() == pytest.approx(sorted(np.cumsum(profits - 100)))
    assert one("SELECT arg_max(cumulative_profit, delivery_date) FROM cumulative_profit") == (
        pytest.approx(profits.sum()),
    )
    assert one("SELECT promised_over_earned, worst_profit FROM promised_vs_earned") == (
        pytest.approx((120 / profits.mean(), profits.min()))
    )

    breaches = int((profits < 90).sum())

    def likelihood(rate):
        return breaches * math.log(rate) + (70 - breaches) * math.log(1 - rate)

    kupiec = 2 * (likelihood(breaches / 70) - likelihood(0.1))
    assert one("SELECT breaches, kupiec_statistic, rejected FROM var_tests") == (
        pytest.approx((breaches, kupiec, kupiec > 3.841))
    )


@pytest.mark.parametrize(("days", "sign"), [(28, 1), (64, -1), (40, 0)])
def test_the_view_gives_the_same_interval_of_a_gain_as_compare(connection, days, sign):
    gains = 5 + sign * np.random.default_rng(3).lognormal(3, 1, days)
    settle_history(connection, 100 + gains, var=90.0, expected=120.0)
    query = "SELECT mean_gain, gain_low, gain_high FROM gain_intervals"
    assert connection.execute(query).fetchall() == [
        pytest.approx((gains.mean(), *mean_interval(gains)), abs=1e-3 * gains.std() + 1e-9)
    ]


def test_a_few_days_give_no_interval(connection):
    settle_history(connection, [150.0, 130.0], var=90.0, expected=120.0)
    query = "SELECT days, mean_gain, gain_low FROM gain_intervals"
    assert connection.execute(query).fetchall() == [(2, 40, None)]
