"""Price forecasts on the synthetic market: spikes, storms, holidays and the mean spread."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from schemas.markets import PJM, DeliveryDay
from schemas.settings.forecast import ForecastSettings
from tasks.forecast.history.timeline import Timeline
from tasks.forecast.price.day_types import special_days
from tasks.forecast.price.prices import forecast_prices
from tasks.forecast.price.regression import _gaussian_process
from tasks.forecast.price.spread import Spread
from tests.support.farm_history import WEDNESDAY, build, column, history, wind_forecast

FEW_PATHS = {"generate": 1000, "keep": 1000}


def day_ahead(known, regressors=None):
    prices = known.da_price, known.rt_price
    forecast = forecast_prices(known.day, *prices, regressors or {}, ForecastSettings(), False)
    return forecast.day_ahead.quantiles


@pytest.mark.parametrize("days", [23, 200])
@pytest.mark.parametrize(
    ("stage", "price", "real_time"),
    [
        ("da_price", 3000, "spread"),
        ("da_price", -500, "spread"),
        ("rt_price", 3000, "spread"),
        ("rt_price", 3000, "price"),
    ],
)
def test_a_spike_in_the_last_known_hour_hardly_moves_the_mean(days, stage, price, real_time):
    spiked = history(days=days)
    getattr(spiked, stage).iloc[-1] = price
    calm, after = (
        build(known, scenarios=FEW_PATHS, real_time=real_time).paths
        for known in (history(days=days), spiked)
    )
    assert after.da_price.mean() == pytest.approx(calm.da_price.mean(), rel=0.15)
    assert after.rt_price.mean() == pytest.approx(calm.rt_price.mean(), rel=0.15)


def test_a_storm_is_followed():
    stormy = history()
    stormy.da_price.iloc[-30:] *= 6
    assert 2 < day_ahead(stormy).mean() / day_ahead(history()).mean() < 8


def test_a_storm_that_has_ended_hardly_lifts_the_mean():
    ratios, days = [], 200
    for later in range(0, 42, 6):
        date = WEDNESDAY + dt.timedelta(days=later)
        stormy = history(date, days)
        stormy.da_price.iloc[-24 * 7 : -24 * 3] *= np.repeat([4, 10, 8, 3], 24)
        ratios.append(day_ahead(stormy).mean() / day_ahead(history(date, days)).mean())
    assert 0.9 < np.mean(ratios) < 1.2


def test_the_risk_in_a_days_swing_follows_its_peak_to_other_hours():
    """Each weekday peaks at its own hour, and only the height of the daily wave is uncertain."""
    known, rng = history(days=200), np.random.default_rng(3)
    local = known.da_price.index.append(known.day.intervals).tz_convert(PJM.zone)
    wave = np.cos(np.pi / 12 * (local.hour - np.where(local.day_of_week < 5, 18, 12))).to_numpy()
    heights = rng.normal(10, 3, 367)[local.day_of_year]
    prices = 50 + heights * wave + rng.normal(0, 0.5, len(local))
    saturday = history(WEDNESDAY - dt.timedelta(days=4), days=196)
    saturday.da_price[:] = prices[: len(saturday.da_price)]
    paths, own_wave = build(saturday).paths.da_price, np.cos(np.pi / 12 * (np.arange(24) - 12))
    assert (paths @ own_wave / 12).std() == pytest.approx(3, rel=0.25)


def test_prices_do_not_depend_on_the_farms_wind():
    known = history()
    other = replace(known, wind_mw=80 - known.wind_mw[-600:], wind_forecast=wind_forecast())
    ours, theirs = (build(each, scenarios=FEW_PATHS).paths for each in (known, other))
    assert np.array_equal(ours.da_price, theirs.da_price)
    assert np.array_equal(ours.rt_price, theirs.rt_price)


def test_a_regressor_with_a_short_record_points_the_right_way():
    known, load = history(days=200), column("load", WEDNESDAY, 25, -1)
    high = load + 12_000 * (load.index >= known.day.start)
    assert 1.08 < day_ahead(known, {"a": high}).mean() / day_ahead(known, {"a": load}).mean() < 1.3


def test_a_constant_regressor_changes_little():
    known, constant = history(), 0 * column("load", WEDNESDAY, 60, -1) + 0.1
    assert day_ahead(known, {"a": constant})[500] == pytest.approx(day_ahead(known)[500], rel=0.01)


@pytest.mark.parametrize(
    ("country", "dates"),
    [("US", ["05-27"]), ("DE", ["05-01", "05-09", "05-20"]), (None, [])],
)
def test_holidays_are_the_markets_own(country, dates):
    day = DeliveryDay(replace(PJM, holidays=country), dt.date(2024, 6, 30))
    marked = np.flatnonzero(special_days(Timeline.ending_with(day, 60))[:, 0])
    assert [f"{dt.date(2024, 5, 1) + dt.timedelta(days=int(n)):%m-%d}" for n in marked] == dates


def test_the_gaussian_process_predicts_a_day_from_earlier_days_alone():
    rng = np.random.default_rng(1)
    summary = rng.standard_normal((200, 1))
    errors = np.sign(3 * summary) * np.ones(24)
    predicted = _gaussian_process(errors, 3 * summary, np.ones(200))
    assert np.abs(errors - predicted)[100:].mean() < 0.5
    errors[150:] *= -1
    assert _gaussian_process(errors, 3 * summary, np.ones(200))[:151] == pytest.approx(
        predicted[:151]
    )


def mean_spread(relative):
    timeline = Timeline.ending_with(DeliveryDay(PJM, dt.date(2024, 10, 1)), 200)
    da_price = np.full(len(timeline), 40.0)
    noise = np.repeat(np.random.default_rng(2).normal(0, 0.2, len(timeline) // 4), 4)
    rt_price = da_price + np.hypot(40, 20) * (relative(timeline) + noise)
    rt_price[timeline.delivery] = np.nan
    return Spread.between(da_price, rt_price, timeline, None).expected


def test_a_lasting_pattern_in_the_spread_is_trusted():
    expected = mean_spread(lambda timeline: 0.3 * (timeline.clock == 18) - 0.1)
    assert expected == pytest.approx(0.3 * (np.arange(24) == 18) - 0.1, abs=0.05)


def test_a_mean_spread_that_rests_on_one_storm_is_not():
    # The plain mean is 0.06.
    assert abs(mean_spread(lambda timeline: 4.0 * (timeline.day // 3 == 60)).mean()) < 0.01
