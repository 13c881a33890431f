"""Output around a user's forecast, and solar plants. All data is synthetic."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from schemas.errors import HistoryError
from tasks.forecast.power.daylight import daylight
from tasks.forecast.power.fallback import fallback_wind
from tests.support.farm_history import (
    FARM,
    WEDNESDAY,
    at_interval,
    build,
    column,
    history,
    truth,
    wind_forecast,
)


@pytest.mark.parametrize("phase", [1, -1])
def test_without_a_forecast_output_does_not_lag_the_season(phase):
    """Days scatter widely around a yearly wave, which is at its steepest on the delivery day."""
    known, rng, means = history(), np.random.default_rng(3), []
    hours = pd.date_range(end=known.wind_mw.index[-1], periods=24 * 364, freq="h", unit="us")
    season = 40 + phase * 18 * np.sin(2 * np.pi * np.arange(-len(hours), 0) / 8766)
    for _ in range(4):
        days = np.repeat(rng.normal(0, 12, 182), 2) * np.tile([1, -1], 182)
        days[-2:] = 0
        wind = season + np.repeat(days, 24) + rng.normal(0, 2, len(hours))
        means.append(
            build(history(wind_mw=pd.Series(wind.clip(1, 79), hours))).paths.wind_mw.mean()
        )
    assert np.mean(means) == pytest.approx(40, abs=2.5)


def test_errors_around_a_forecast_persist_from_hour_to_hour():
    wind = build(history(wind_forecast=wind_forecast())).paths.wind_mw
    assert np.diag(np.corrcoef(wind.T), 1).mean() == pytest.approx(0.85, abs=0.1)


def test_the_width_of_a_quantile_forecast_carries_over():
    known, rng = history(), np.random.default_rng(1)
    hours = wind_forecast().index
    deviation = np.repeat(rng.choice([2.0, 8.0], len(hours) // 12), 12)
    deviation[-24:] = np.repeat([2, 8], 12)
    forecast = pd.DataFrame({0.1: 40 - 1.28 * deviation, 0.9: 40 + 1.28 * deviation}, hours)
    wind = pd.Series(rng.normal(40, deviation), hours)[known.wind_mw.index]
    paths = build(history(wind_mw=wind, wind_forecast=forecast)).paths
    assert paths.wind_mw.std(axis=0) == pytest.approx(deviation[-24:], rel=0.3)


def test_a_forecast_that_runs_an_hour_late_is_corrected():
    late = column("wind_mw", WEDNESDAY, 120, -1).shift(1).dropna()
    paths = build(history(days=120, wind_forecast=late.to_frame(0.5))).paths
    actual = column("wind_mw", WEDNESDAY, 0, -1)
    error = np.abs(np.median(paths.wind_mw, axis=0) - actual).mean()
    assert error < 0.6 * (late - actual).abs().mean()


def test_hours_without_a_forecast_rest_on_history_and_are_noted():
    day, without = build(history(wind_forecast=wind_forecast()[:-10])), build(history())
    assert "for 10 of the day's 24 hours" in day.notes[0]
    ours, theirs = (np.sort(each.paths.wind_mw, axis=0) for each in (day, without))
    assert ours[:, 14:] == pytest.approx(theirs[:, 14:])
    assert ours[:, :14].std(axis=0).mean() < 0.5 * theirs[:, :14].std(axis=0).mean()


def test_a_forecast_without_a_record_is_taken_as_it_stands():
    point = wind_forecast(days=0)
    day = build(history(wind_forecast=point))
    assert day.paths.wind_mw.mean(axis=0) == pytest.approx(point[0.5], abs=0.2)
    assert "no recent record" in day.notes[0]
    stated = pd.DataFrame({0.1: 20.0, 0.5: 30.0, 0.9: 55.0}, point.index)
    wind = build(history(wind_forecast=stated)).paths.wind_mw
    assert np.quantile(wind, [0.1, 0.5, 0.9]) == pytest.approx([20, 30, 55], abs=0.2)


def test_late_actuals_are_accepted_where_they_are_expected_or_hardly_matter():
    late = history(wind_mw=column("wind_mw", WEDNESDAY, 26, 8))
    with_forecast = replace(late, wind_forecast=wind_forecast(days=12))
    for known in (replace(late, delay_days={"wind": 7.4}), with_forecast):
        assert build(known).models[2].diagnostics["lead_hours"] == 192
    with pytest.raises(HistoryError, match="allows 3 days"):
        build(late)
    with pytest.raises(HistoryError, match="allows 4 days"):
        build(with_forecast, wind={"max_age_days": 4})


def solar_mw(starts, minutes):
    """80 MW at 52° north and 75° west, under clouds that come and go."""
    middle = starts + pd.Timedelta(minutes=minutes / 2)
    tilt = np.radians(-23.44) * np.cos(2 * np.pi * (middle.day_of_year + 10) / 366)
    angle, north = np.radians(15 * (middle.hour + middle.minute / 60 - 17)), np.radians(52)
    height = np.sin(north) * np.sin(tilt) + np.cos(north) * np.cos(tilt) * np.cos(angle)
    clear = 0.2 + truth()["wind_mw"].reindex(starts, method="ffill") / 100
    return 80 * clear * np.maximum(height.to_numpy(), 0)


def solar_history(date, minutes=60):
    known = at_interval(history(date, 100), minutes)
    return replace(known, wind_mw=solar_mw(known.wind_mw.index, minutes))


@pytest.mark.parametrize(
    ("date", "minutes", "method"),
    [
        ("2024-03-12", 60, "calibrated"),
        ("2024-06-20", 60, "sarima"),
        ("2024-11-03", 15, "calibrated"),
    ],
)
def test_a_solar_plant_is_dark_at_night_and_follows_the_season(date, minutes, method):
    known = solar_history(dt.date.fromisoformat(date), minutes)
    noise = np.random.default_rng(1).normal(0, 0.05, len(known.wind_mw))
    known = replace(known, wind_mw=known.wind_mw + noise)
    day, actual = (
        build(known, method=method, fallbacks=False),
        solar_mw(known.day.intervals, minutes),
    )
    night = (actual.rolling(3, center=True, min_periods=1).max() == 0).to_numpy()
    assert night.mean() > 0.2
    for values in (day.paths.wind_mw, day.fresh.wind_mw, fallback_wind(known, FARM)[None]):
        assert not values[:, night].any()
        assert (values.mean(axis=0)[actual > 2] > 0).all()
    assert day.paths.wind_mw.sum(axis=1).mean() == pytest.approx(actual.sum(), rel=0.5)
    assert day.notes == ()


def test_a_meter_that_omits_the_nights_gives_the_same_paths():
    known = solar_history(dt.date(2024, 12, 10))
    known = replace(known, wind_mw=known.wind_mw[-26 * 24 :])
    by_day = build(replace(known, wind_mw=known.wind_mw[known.wind_mw > 0]), fallbacks=False)
    assert by_day.paths.wind_mw == pytest.approx(build(known).paths.wind_mw, abs=0.5)


def test_a_solar_forecast_narrows_the_day_and_leaves_the_night_dark():
    known = solar_history(WEDNESDAY)
    forecast = solar_mw(wind_forecast(days=100).index, 60)
    day = build(replace(known, wind_forecast=(0.8 * forecast + 0.1).to_frame(0.5)))
    assert day.paths.wind_mw.mean(axis=0) == pytest.approx(forecast[-24:], abs=2)
    assert not day.paths.wind_mw[:, :4].any()
    assert day.notes == ()


def test_a_polar_night_is_dark_where_the_forecast_agrees():
    known = history(days=40)
    forecast = pd.DataFrame({0.5: 0.0}, index=wind_forecast(days=40).index)
    forecast.iloc[-12] = 2.0
    dark = replace(known, wind_mw=0 * known.wind_mw, wind_forecast=forecast)
    assert np.flatnonzero(build(dark).paths.wind_mw.max(axis=0)).tolist() in ([], [12])
    assert daylight(dark, 80).tolist() == [0] * 12 + [1] + [0] * 11
    assert daylight(replace(known, wind_forecast=forecast), 80).all()


def test_a_hybrid_plant_keeps_its_nights_and_its_noon():
    known = solar_history(WEDNESDAY)
    paths = build(
        replace(known, wind_mw=0.7 * known.wind_mw + 0.3 * history(days=100).wind_mw)
    ).paths
    means = paths.wind_mw.mean(axis=0)
    assert 4 < means[1] < means[13] - 15
