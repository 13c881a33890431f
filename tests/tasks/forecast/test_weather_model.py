"""Output from synthetic weather, alone and blended with vendors."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pvlib import solarposition

from schemas.errors import HistoryError
from schemas.settings.farm import Farm
from schemas.settings.forecast import ForecastSettings
from tasks.forecast.calibrated import Calibrated
from tasks.forecast.history.intra_hour import hourly_history
from tasks.forecast.interface import ForecastInputs
from tasks.forecast.weather import source
from tasks.forecast.weather.sun import place_of, sun_in_sky
from tests.support.farm_history import (
    FARM,
    WEDNESDAY,
    actuals,
    at_interval,
    build,
    column,
    history,
    truth,
    wind_forecast,
)

SITE = Farm(**FARM.model_dump() | {"weather": [{"series": "site"}]})
HOURS = truth().index
SUN = solarposition.get_solarposition(HOURS + pd.Timedelta("30min"), 45, -80).set_axis(HOURS)
RADIATION = np.sin(np.radians(SUN["elevation"])).clip(0) * (
    300 + 8 * truth()["wind_mw"][::-1].values
)


def wind_weather(share=None, noise=0.0, days=60, date=WEDNESDAY):
    """The speed that gives the true output, or `share`, by a curve unlike the generic one."""
    share = truth()["wind_mw"] / 80 if share is None else share
    errors = np.random.default_rng(2).normal(0, noise, len(HOURS))
    table = pd.DataFrame({"wind_speed_100m": 4 + 10 * share + errors, "wind_direction_100m": 200.0})
    return table.loc[column("wind_mw", date, days, -1).index]


def forecast(known, farm=SITE):
    inputs = ForecastInputs("wind", known, hourly_history(known), farm, ForecastSettings(), False)
    return Calibrated().forecast(inputs)


def error_mw(result, actual=None):
    actual = actuals()["wind_mw"] if actual is None else actual
    return np.abs(np.median(result.quantiles, axis=0) - actual).mean()


def test_speed_and_direction_are_enough_and_errors_keep_their_dependence():
    day = build(history(weather={"site": wind_weather(noise=0.5)}), SITE, fallbacks=False)
    wind, blind = day.paths.wind_mw, build(history()).paths.wind_mw
    errors = [np.abs(each.mean(axis=0) - actuals()["wind_mw"]).mean() for each in (wind, blind)]
    assert errors[0] < 0.5 * errors[1]
    assert np.diag(np.corrcoef(wind.T), 1).mean() > 0.05
    assert (day.notes, day.models[2].fallback_reason) == ((), None)


def test_three_hourly_weather_at_another_height_serves_a_quarter_hourly_market():
    weather = (
        wind_weather().iloc[::-3][::-1].set_axis(["wind_speed_10m", "wind_direction_10m"], axis=1)
    )
    known = at_interval(history(weather={"site": weather * [0.7, 1]}), 15)
    day = build(known, SITE, fallbacks=False)
    hourly = day.paths.wind_mw.mean(axis=0).reshape(24, 4).mean(axis=1)
    assert np.abs(hourly - actuals()["wind_mw"]).mean() < 4.5
    assert day.notes == ()


@pytest.mark.parametrize("wind_part", [0, 0.5])
def test_solar_and_hybrid_plants_are_told_from_their_record(wind_part):
    output = wind_part * truth()["wind_mw"] + (1 - wind_part) * 0.07 * RADIATION
    weather = wind_weather().assign(shortwave_radiation=RADIATION)
    known = history(wind_mw=output[history().wind_mw.index], weather={"site": weather})
    result, actual = forecast(known), output[known.day.intervals]
    assert error_mw(result, actual) < 1.2
    assert result.quantiles[:, :4].any() == bool(wind_part)


def test_the_suns_place_agrees_with_pvlibs_ephemeris_and_follows_from_the_radiation():
    up = sun_in_sky(HOURS, 45, -80)[0]
    assert up == pytest.approx(np.sin(np.radians(SUN["elevation"])), abs=0.015)
    assert place_of(HOURS, RADIATION.to_numpy()) == pytest.approx((45, -80), abs=3)


def test_a_useless_place_gets_no_weight_and_a_lost_one_is_noted():
    useless = wind_weather(pd.Series(truth()["wind_mw"].to_numpy()[::-1] / 80, HOURS))
    assert error_mw(forecast(history(weather={"far": useless, "site": wind_weather()}))) < 1.5
    result = forecast(history(weather={"lost": wind_weather()[:-24], "site": wind_weather()}))
    assert error_mw(result) < 1.5
    assert result.notes == ("No run of the weather lost that covers the day was out in time.",)
    assert result.record.fallback_reason is None
    partial = wind_weather().assign(temperature_2m=wind_weather()["wind_speed_100m"][:-24])
    [note] = forecast(history(weather={"site": partial})).notes
    assert note == "The weather site lacks temperature_2m for the day."


@pytest.mark.parametrize("lost", ["weather", "wind_forecast"])
def test_a_day_that_no_source_covers_is_a_fallback(lost):
    sources = {"weather": {"site": wind_weather()[:-24]}, "wind_forecast": wind_forecast()[:-24]}
    result = forecast(history(**{lost: sources[lost]}), FARM)
    assert "past output alone" in result.record.fallback_reason
    assert result.quantiles == pytest.approx(forecast(history(), FARM).quantiles)


def test_a_new_farm_starts_from_a_generic_curve_and_improves_with_its_record():
    weather, actual = {"site": wind_weather()}, actuals()["wind_mw"].repeat(2)
    days = [
        build(at_interval(history(wind_mw=meter, weather=weather), 30), SITE)
        for meter in (column("wind_mw", WEDNESDAY, record, 1) for record in (1, 3, 15))
    ]
    errors = [np.abs(day.paths.wind_mw.mean(axis=0) - actual).mean() for day in days]
    assert errors[2] < errors[1] < errors[0] < 15
    assert [bool(day.models[2].fallback_reason) for day in days] == [True, False, False]
    assert "generic wind farm" in days[1].notes[0]
    with pytest.raises(HistoryError, match="does not cover every hour"):
        build(history(wind_mw=history().wind_mw[:0], weather={"site": weather["site"][:-6]}), SITE)


@pytest.mark.parametrize("minutes", [60, 15])
def test_weather_without_a_past_takes_the_kind_of_plant_from_the_meter(minutes):
    tomorrow = {"site": wind_weather(days=0).assign(shortwave_radiation=RADIATION)}
    for output in (truth()["wind_mw"], 0.068 * RADIATION):
        known = history(wind_mw=output[history().wind_mw.index], weather=tomorrow)
        day = build(at_interval(known, minutes), SITE, fallbacks=False)
        means = day.paths.wind_mw.mean(axis=0).reshape(24, -1).mean(axis=1)
        actual = output[known.day.intervals]
        assert np.abs(means - actual).mean() < 0.25 * actual.mean()
        assert len(day.notes) == 1


def test_a_source_without_a_record_starts_with_a_small_weight_beside_a_proven_one():
    known = history(weather={"site": wind_weather(days=0)}, wind_forecast=wind_forecast())
    assert 0 < forecast(known).record.diagnostics["weight:weather:weather"] < 0.15


def test_outages_and_meter_faults_stay_out_of_training():
    known, start = history(), history().wind_mw.index[300]
    spoilt = known.wind_mw.copy()
    spoilt.iloc[300:700], spoilt.iloc[900:1000:5] = spoilt.iloc[300:700].clip(upper=10), 6553.5
    outage = {"start": start, "end": start + dt.timedelta(hours=400), "available_mw": 10}
    farm = Farm(**SITE.model_dump() | {"outage": [outage]})
    result = forecast(history(wind_mw=spoilt, weather={"site": wind_weather()}), farm)
    absent = spoilt.drop(spoilt.index[[*range(300, 700), *range(900, 1000, 5)]])
    without, unlisted = (
        error_mw(forecast(history(wind_mw=mw, weather={"site": wind_weather()})))
        for mw in (absent, spoilt)
    )
    assert error_mw(result) < min(1.15 * without, 0.5 * unlisted)
    assert np.quantile(result.quantiles, 0.1, axis=0).mean() > actuals()["wind_mw"].mean() - 5


def test_one_fit_serves_a_week_and_no_result_depends_on_the_cache():
    def on(days_later):
        date = WEDNESDAY + dt.timedelta(days=days_later)
        days = 60 + days_later
        weather = {"site": wind_weather(noise=1, days=days, date=date)}
        return forecast(history(date, days, weather=weather)).quantiles

    source._fitted.cache_clear()
    on(-2)
    cached = on(4)
    assert source._fitted.cache_info().misses == 1
    source._fitted.cache_clear()
    assert (on(4) == cached).all()


def noisy_vendor(deviation, seed):
    exact = column("wind_mw", WEDNESDAY, 60, -1)
    errors = np.random.default_rng(seed).normal(0, deviation, 1 + len(exact) // 6).repeat(6)
    return (exact + errors[: len(exact)]).clip(0, 80).to_frame(0.5)


def test_sources_are_weighed_by_their_record_whatever_their_bias():
    vendors = {
        "good": 0.7 * noisy_vendor(3, 1),
        "fair": noisy_vendor(6, 2),
        "bad": noisy_vendor(40, 3),
    }
    known = history(wind_forecast=vendors["good"], vendor_forecasts=vendors)
    record = forecast(known, FARM).record.diagnostics
    weights = [record[f"weight:vendor:{name}"] for name in vendors]
    assert weights == pytest.approx([0.8, 0.2, 0], abs=0.13)  # inverse variances
    assert record["error_mw:vendor:fair"] == pytest.approx(6 * np.sqrt(2 / np.pi), rel=0.15)
    assert record["error_mw:blend:blend"] < 2.6 < 10 < record["error_mw:history:history"]
    lost = replace(known, vendor_forecasts=vendors | {"good": vendors["good"][:-24]})
    result = forecast(lost, FARM)
    assert result.notes == ("No wind forecast of good for the day was known at gate closure.",)
    assert result.record.diagnostics["weight:vendor:fair"] > 0.85


def test_a_forecast_that_is_the_true_mean_is_left_nearly_alone():
    mean = wind_forecast(days=120).clip(15, 65)
    errors = np.random.default_rng(4).normal(0, 5, len(mean) // 4).repeat(4)
    known = history(days=120, wind_forecast=mean)
    known = replace(known, wind_mw=(mean[0.5] + errors)[known.wind_mw.index])
    assert forecast(known, FARM).quantiles.mean(axis=0) == pytest.approx(mean[0.5][-24:], abs=0.1)
