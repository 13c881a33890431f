"""Markets of 15 and 30 minutes, and unusual clocks. All data is synthetic."""

import datetime as dt
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from schemas.history import FarmHistory
from schemas.markets import PJM, DeliveryDay
from schemas.scenarios import VARIABLES, ScenarioSet
from tasks.forecast.power.fallback import fallback_wind
from tasks.forecast.scores import forecast_table, score_day
from tests.support.farm_history import FARM, at_interval, build, history, wind_forecast

SAWTOOTH = np.array([6.0, 2, -2, -6])


def by_hour(values):
    return values.reshape(*values.shape[:-1], -1, 4)


def within_hours(values):
    return by_hour(values) - by_hour(values).mean(axis=-1, keepdims=True)


def with_shape(series, pattern, noise):
    """The same hourly means, with `pattern` and noise of that deviation in each hour."""
    shocks = within_hours(np.random.default_rng(3).normal(0, noise / 0.75**0.5, len(series)))
    return series + (shocks + pattern).ravel()


@pytest.fixture(scope="module")
def quarters():
    return at_interval(history(), 15)


def test_series_that_are_hourly_give_the_hourly_paths(quarters):
    fine, hourly = build(quarters).paths, build(history()).paths
    assert fine.period_hours == 0.25
    for name in VARIABLES:
        assert not within_hours(fine.variable(name)).round(9).any()
        assert np.allclose(fine.variable(name)[:, ::4], hourly.variable(name), atol=1e-3)


@pytest.mark.parametrize(("shrinkage", "share"), [(0, 1), (1, 0)])
def test_finer_imbalance_prices_vary_while_day_ahead_stays_hourly(quarters, shrinkage, share):
    known = replace(quarters, rt_price=with_shape(quarters.rt_price, SAWTOOTH, 5))
    paths, flat = (build(each, spread_shrinkage=shrinkage).paths for each in (known, quarters))
    departures = within_hours(paths.rt_price)
    assert np.array_equal(paths.da_price, flat.da_price)
    assert np.allclose(by_hour(paths.rt_price).mean(axis=-1), flat.rt_price[:, ::4], atol=1e-3)
    assert departures.mean(axis=(0, 1)) == pytest.approx(share * SAWTOOTH, abs=0.5)
    assert departures.std(axis=0).mean() == pytest.approx(5, rel=0.1)


def test_noise_within_the_hour_is_no_spread_to_trade_on(quarters):
    known = replace(quarters, rt_price=with_shape(quarters.rt_price, 0, 20))
    means = within_hours(build(known, spread_shrinkage=0).paths.rt_price).mean(axis=0)
    assert means.std() < 0.3 * 20 / 58**0.5


def test_a_market_that_went_to_quarter_hours_learns_from_the_days_since(quarters):
    prices = quarters.da_price.copy()
    prices.iloc[-10 * 96 :] = with_shape(prices.iloc[-10 * 96 :], SAWTOOTH, 1)
    paths = build(replace(quarters, da_price=prices)).paths
    assert within_hours(paths.da_price).mean(axis=(0, 1)) == pytest.approx(SAWTOOTH, abs=0.5)


def test_wind_takes_its_forecasts_shape_within_the_hour_and_stays_within_bounds():
    known = at_interval(history(wind_forecast=wind_forecast()), 15)
    shape = with_shape(0 * known.wind_forecast[0.5], 0, 1)
    wind = (known.wind_mw + shape).dropna()
    known = replace(known, wind_mw=wind, wind_forecast=known.wind_forecast.add(shape, axis=0))
    paths = build(known).paths
    assert paths.wind_mw.min() >= 0
    assert within_hours(paths.wind_mw).mean(axis=0).ravel() == pytest.approx(shape[-96:], abs=0.25)


@pytest.mark.parametrize(
    ("zone", "date", "minutes", "periods"),
    [
        ("Europe/London", "2024-10-27", 30, 50),
        ("America/Santiago", "2024-09-08", 60, 23),
        ("America/Santiago", "2024-04-06", 30, 50),
        ("America/Havana", "2024-11-03", 15, 100),
        ("America/Havana", "2024-03-12", 60, 24),
        ("Asia/Kolkata", "2024-07-17", 60, 24),
        ("Asia/Kathmandu", "2024-07-17", 15, 96),
        ("Australia/Adelaide", "2024-10-06", 30, 46),
    ],
)
def test_any_clock_keeps_the_peak_at_its_local_hour(zone, date, minutes, periods):
    market = replace(PJM, zone=ZoneInfo(zone), interval_minutes=minutes)
    day = DeliveryDay(market, dt.date.fromisoformat(date))
    starts = pd.date_range(
        day.start - dt.timedelta(days=30), day.intervals[-1], freq=f"{minutes}min"
    )
    noise = np.random.default_rng(1).normal(size=len(starts))
    values = pd.Series(20 + noise + 40 * (starts.tz_convert(zone).hour == 18), starts)
    past = values[values.index < day.start]
    known = FarmHistory(day, past, past[: day.gate_closure], past[: day.gate_closure])
    scenarios, actual = build(known, scenarios={"generate": 200}), values[day.intervals]
    assert scenarios.paths.periods == periods
    for estimate in (scenarios.paths.rt_price.mean(axis=0), fallback_wind(known, FARM)):
        assert estimate == pytest.approx(actual, abs=8)
    actuals = pd.DataFrame(dict.fromkeys(("da_price", "rt_price", "wind_mw"), actual))
    scores = score_day(forecast_table(known, scenarios), actuals)
    assert scores["baseline_crps"].between(0.3, 0.9).sum() == 3


def test_own_scenarios_take_the_markets_interval(quarters):
    values = np.full((2, 96), 30.0)
    own = ScenarioSet(np.array([0.5, 0.5]), values, values, values)
    assert build(replace(quarters, own_scenarios=own)).reduced.period_hours == 0.25
