"""RTE's real 2017 file, through ingest and the as-of function."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from benchmarks.producers import (
    FILE_2017,
    breach_rate,
    mean_error,
    midweek_at_ten,
    replay,
    rising_ramps,
    warehouse_of,
)
from flows._inputs.producer_days import demand_history
from schemas.markets import RTE, DeliveryDay
from schemas.settings.producers import BiddingSettings
from tasks.producers.demand_forecast import forecast_demand, moment_fit
from tests.support.producers import TABLE_1
from warehouse.inputs.demand import latest_demand
from warehouse.storage.connection import reading


@pytest.fixture(scope="module")
def settings(shared, tmp_path_factory):
    return warehouse_of(shared / FILE_2017, tmp_path_factory.mktemp("rte"))


@pytest.fixture(scope="module")
def midweek_gw(settings):
    start, end = (DeliveryDay(RTE, dt.date(year, 1, 1)).start for year in (2017, 2018))
    with reading(settings.warehouse) as connection:
        rows = latest_demand(connection, start, end).tz_convert(RTE.zone)
    names = {"forecast_j1_mw": "j1", "forecast_j_mw": "j", "actual_mw": "actual"}
    return midweek_at_ten(rows).rename(columns=names) / 1000


def test_the_papers_25_days_give_its_producers_distribution(settings):
    with reading(settings.warehouse) as connection:
        history = demand_history(connection, settings, DeliveryDay(RTE, dt.date(2017, 3, 1)))
    demand = forecast_demand(history, BiddingSettings(demand_method="like_days")).producers
    assert demand.mu[40] == pytest.approx(4.36710, abs=5e-6)
    assert demand.sigma[40] ** 2 == pytest.approx(0.012173, abs=5e-7)


def test_table_1_has_rtes_forecasts_and_one_wrong_consumption(midweek_gw):
    real = midweek_gw[:25]
    assert real[["j1", "j"]].to_numpy() == pytest.approx(TABLE_1[["j1", "j"]].to_numpy())
    wrong = np.abs(real["actual"].to_numpy() - TABLE_1["actual"].to_numpy()) > 2
    assert [str(start.date()) for start in real.index[wrong]] == ["2017-02-16"]
    assert real["actual"][wrong].item() == 69.985


def test_the_papers_fit_rolled_over_2017_loses_to_the_last_like_day(midweek_gw):
    windows = np.lib.stride_tricks.sliding_window_view(midweek_gw[["j1", "j"]][:-1], 25, axis=0)
    fit = moment_fit(windows[:, 0].T, windows[:, 1].T)
    rows = midweek_gw[25:].assign(mean=fit.mean, p10=fit.quantile(0.1))
    assert len(rows) == 131
    assert mean_error(rows) == pytest.approx(5.9, abs=0.05)
    assert mean_error(rows.assign(actual=rows["j"])) == pytest.approx(5.7, abs=0.05)
    assert breach_rate(rows) == pytest.approx(0.24, abs=0.005)
    last_like_day = rows.assign(mean=midweek_gw["actual"].shift())
    assert mean_error(last_like_day) == pytest.approx(2.0, abs=0.05)


def test_the_default_forecast_is_accurate_and_calibrated(settings):
    """On every third day; the benchmark takes them all."""
    dates = pd.date_range("2017-04-01", "2017-12-31", freq="3D")
    rows = replay(settings, dates, {"default": BiddingSettings()})["default"]
    assert len(rows) == 92 * 96
    assert mean_error(midweek_at_ten(rows)) < 1.8
    assert 0.07 <= breach_rate(rows) <= 0.13
    assert 0.06 <= breach_rate(rising_ramps(rows)) <= 0.14
