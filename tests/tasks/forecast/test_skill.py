"""The forecasts find the structure that the synthetic market is known to have."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tasks.forecast.scores import crps, forecast_table, score_day
from tests.support.farm_history import (
    FARM,
    WEDNESDAY,
    WEEKEND_FACTOR,
    actuals,
    build,
    column,
    history,
    wind_forecast,
)

DATES = [dt.date(2024, 4, 1) + dt.timedelta(days=6 * step) for step in range(40)]
FEW_PATHS = {"generate": 1000, "keep": 1000}


def mean_crps(paths, actual):
    return np.mean(list(map(crps, paths.T, actual)))


@pytest.fixture(scope="module")
def backtest():
    return {date: build(history(date, 90), scenarios=FEW_PATHS) for date in DATES}


def test_forecasts_beat_the_baseline_and_cover_what_they_claim(backtest):
    scores = pd.concat(
        score_day(forecast_table(history(date, 90), day), actuals(date))
        for date, day in backtest.items()
    )
    means = scores.groupby("variable").mean()
    assert (means["crps"] / means["baseline_crps"] < [0.65, 0.85, 1.03]).all()
    assert means["coverage_90"].between(0.85, 0.96).all()


def test_the_days_revenue_is_as_uncertain_as_stated(backtest):
    surprises = []
    for date, day in backtest.items():
        revenue, real = (day.fresh.rt_price * day.fresh.wind_mw).sum(axis=1), actuals(date)
        surprises.append((real.rt_price @ real.wind_mw - revenue.mean()) / revenue.std())
    assert abs(np.mean(surprises)) < 0.35
    assert 0.75 < np.std(surprises) < 1.25


def test_windy_paths_have_lower_prices(backtest):
    totals = [(day.paths.wind_mw.sum(1), day.paths.da_price.sum(1)) for day in backtest.values()]
    assert np.mean([np.corrcoef(*pair)[0, 1] for pair in totals]) < -0.3


def test_a_holiday_is_priced_as_a_sunday():
    known = history(dt.date(2024, 7, 4), 120)
    # Holidays are learnt, and the synthetic market works through Memorial Day.
    known.da_price["2024-05-27 04:00":"2024-05-28 03:00"] *= WEEKEND_FACTOR
    working = replace(known.day, market=replace(known.day.market, holidays=None))
    prices = [
        build(replace(known, day=day), scenarios=FEW_PATHS).paths.da_price.mean()
        for day in (working, known.day)
    ]
    assert prices[1] / prices[0] == pytest.approx(WEEKEND_FACTOR, abs=0.12)


def test_turbulent_days_widen_the_next():
    prices = history().da_price
    prices.iloc[-120:] *= np.exp(np.random.default_rng(1).normal(0, 0.5, 120))
    calm, wild = (build(known).paths.da_price for known in (history(), history(da_price=prices)))
    assert wild.std(axis=0).mean() > 1.4 * calm.std(axis=0).mean()


def test_a_regressor_and_a_biased_wind_forecast_are_put_to_use(backtest):
    scores = []
    for date in DATES[:10]:
        forecast, real = 0.7 * wind_forecast(date, 90), actuals(date)
        load = {"load": column("load", date, 90, -1)}
        known = history(date, 90, wind_forecast=forecast, regressors=load)
        paths = build(known, scenarios=FEW_PATHS).paths
        scores.append(
            [
                mean_crps(paths.da_price, real.da_price),
                mean_crps(backtest[date].paths.da_price, real.da_price),
                mean_crps(paths.wind_mw, real.wind_mw),
                np.abs(forecast[0.5] - real.wind_mw).mean(),
            ]
        )
    price, price_without, wind, forecast_error = np.mean(scores, axis=0)
    assert price < 0.8 * price_without
    assert wind < 0.5 * forecast_error


def test_inputs_that_did_not_arrive_are_noted():
    farm = FARM.model_copy(update={"regressors": ("load",)})
    late = {"load": column("load", WEDNESDAY, 60, 0)}
    day = build(history(wind_forecast=wind_forecast()[:-24], regressors=late), farm)
    assert "'load' was left out: 24 of the day's hours" in day.notes[0]
    assert "No wind forecast of vendor for the day was known" in day.notes[1]
    assert np.array_equal(day.paths.da_price, build(history()).paths.da_price)


@pytest.mark.parametrize(("shrinkage", "low", "high"), [(0, -4.5, -2), (0.5, -2.3, -1), (1, 0, 0)])
def test_the_mean_spread_is_shrunk(shrinkage, low, high):
    known = history(rt_price=0.9 * history().rt_price)
    paths = build(known, spread_shrinkage=shrinkage).paths
    assert low - 1e-6 <= (paths.rt_price - paths.da_price).mean() <= high + 1e-6
