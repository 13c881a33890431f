"""Short, stale, holed and constant histories."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from schemas.errors import HistoryError, ModelError
from schemas.settings.farm import Outage
from tests.support.farm_history import FARM, WEDNESDAY, build, column, history

METHODS = pytest.mark.parametrize("method", ["calibrated", "sarima"])


def test_too_little_history_says_how_much_is_missing():
    with pytest.raises(HistoryError, match=r"real-time prices: 312 hours.* 168 hours \(7.0 days\)"):
        build(history(days=15))


def test_stale_history_says_how_old_it_is_and_the_limit_is_a_setting():
    known = history(wind_mw=column("wind_mw", WEDNESDAY, 60, 6))
    with pytest.raises(HistoryError, match=r"wind output is too stale.*07-11 00:00 EDT.*131 hours"):
        build(known)
    assert build(known, wind={"max_age_days": 6}).models[2].diagnostics["lead_hours"] == 144


def test_no_history_at_all_names_every_series():
    nothing = pd.Series(dtype=float)
    with pytest.raises(HistoryError, match=r"day-ahead.*real-time.*wind"):
        build(history(da_price=nothing, rt_price=nothing, wind_mw=nothing))


def test_four_weeks_are_enough_even_with_real_time_prices_a_week_old():
    day = build(history(days=28, rt_price=column("rt_price", WEDNESDAY, 28, 7)), fallbacks=False)
    assert day.paths.rt_price.mean() == pytest.approx(build(history()).paths.rt_price.mean(), 0.1)


@METHODS
def test_short_holes_are_bridged_and_long_ones_left_out(method):
    whole = history()
    prices = whole.da_price
    holed = prices.drop(prices.index[np.r_[100:104, 900:902, 300:400]])
    day, reference = build(history(da_price=holed), method=method), build(whole, method=method)
    estimated_on = len(prices) - 100 - 9 * 24  # up to the Monday of the week before
    assert (day.models[0].bridged_hours, day.models[0].observations) == (6, estimated_on)
    for summary in (np.mean, np.std):
        assert summary(day.paths.da_price, axis=0) == pytest.approx(
            summary(reference.paths.da_price, axis=0), rel=0.2
        )


def test_a_day_just_after_a_hole_is_forecast_from_the_day_that_is_known():
    prices = history().da_price
    day = build(history(da_price=prices.drop(prices.index[-71:-24])), fallbacks=False)
    assert day.paths.da_price.mean() == pytest.approx(build(history()).paths.da_price.mean(), 0.07)


@METHODS
def test_a_failed_fit_falls_back_and_says_so_or_fails_on_request(method):
    wind = history().wind_mw
    known = history(wind_mw=wind[wind.index.hour >= 8])
    price, _, record = build(known, method=method).models
    assert "SARIMA(1,0,0)(0,0,0)24" in record.model
    assert "SARIMA(2,0,1)(1,0,1)24 could not be fitted to wind" in record.fallback_reason
    assert price.fallback_reason is None
    with pytest.raises(ModelError, match=r"\[forecast.wind\]"):
        build(known, method=method, fallbacks=False)


@METHODS
@pytest.mark.parametrize(("price", "wind"), [(31.7, 0), (0, 80), (-5, 33.3)])
def test_constant_series_stay_constant(method, price, wind):
    known = history()
    flat = known.da_price * 0 + price
    known = history(da_price=flat, rt_price=flat[:-48], wind_mw=known.wind_mw * 0 + wind)
    day = build(known, method=method, fallbacks=False)
    for paths in (day.paths, day.reduced, day.fresh):
        assert np.unique([paths.da_price, paths.rt_price]).tolist() == [price]
        assert np.unique(paths.wind_mw).tolist() == [wind]


def test_negative_prices_are_forecast_as_negative():
    known = history()
    day = build(history(da_price=known.da_price - 40, rt_price=known.rt_price - 40))
    expected = build(known).paths.da_price.mean(axis=0) - 40
    assert day.paths.da_price.mean(axis=0) == pytest.approx(expected, abs=0.01)
    assert (day.paths.rt_price.mean(axis=0) < 0).sum() > 8


def test_one_storm_neither_lifts_the_forecast_nor_becomes_a_spread_to_trade():
    prices = history().rt_price
    prices.iloc[700:730] = 3000
    paths = build(history(rt_price=prices)).paths
    assert abs((paths.rt_price - paths.da_price).mean()) < 1
    assert paths.rt_price.max() > 150


def test_output_during_a_past_outage_is_not_taken_for_calm():
    outage = Outage(start=dt.datetime.fromisoformat("2024-06-26"), end="2024-07-16T00:00")
    wind = history().wind_mw
    wind[wind.index >= "2024-06-26 04:00Z"] = 0
    known = history(wind_mw=wind)
    assert build(known).paths.wind_mw.mean() < 15
    assert build(known, FARM.model_copy(update={"outage": (outage,)})).paths.wind_mw.mean() > 25


def with_wind(hours, mw):
    known = history()
    known.wind_mw.iloc[hours] = mw
    return build(known)


@pytest.mark.parametrize(
    ("hours", "mw", "note"),
    [
        (slice(-300, -100), 0, "200 hours of no output"),
        (slice(-1, None), 9999, "1 recent hour"),
        (slice(-1, None), -9999, "1 recent hour"),
    ],
)
def test_an_unlisted_outage_or_a_meter_spike_counts_as_a_hole(hours, mw, note):
    faulty = with_wind(hours, mw)
    assert np.array_equal(faulty.paths.wind_mw, with_wind(hours, np.nan).paths.wind_mw)
    assert note in faulty.notes[0]


def test_a_farm_that_still_stands_still_is_forecast_little_wind():
    stopped = with_wind(slice(-14 * 24, None), 0)
    assert np.median(stopped.paths.wind_mw) < 4
    assert "produced nothing for 336 hours" in stopped.notes[0]


def test_a_history_that_is_mostly_standstill_is_pointed_out():
    assert "may be far off" in with_wind(slice(None, -96), 0).notes[0]
