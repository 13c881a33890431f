"""SARIMA's weekly estimation by statsmodels, and settings that are typed at their defaults."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest
from statsmodels.tsa.arima.estimators import innovations
from statsmodels.tsa.statespace.sarimax import SARIMAX

from schemas.settings.forecast import ForecastSettings
from tasks.forecast.forecaster import forecast_day
from tasks.forecast.sarima import estimation
from tasks.forecast.sarima.process import Orders
from tests.support.farm_history import FARM, WEDNESDAY, column, history, wind_forecast
from tests.tasks.forecast.test_sarima import sample

MONDAY = dt.date(2024, 7, 15)


def forecast(days_after_monday, **settings):
    """From a history that starts 50 days before Monday and grows."""
    date, days = MONDAY + dt.timedelta(days=days_after_monday), 50 + days_after_monday
    known = history(date, days, wind_forecast=wind_forecast(date, days))
    return forecast_day(known, FARM, ForecastSettings(**settings), fallbacks=False).series


@pytest.mark.parametrize("method", ["calibrated", "sarima"])
def test_statsmodels_estimates_each_series_once_a_week(monkeypatch, method):
    estimates, estimate = [], innovations.innovations_mle

    def recorded(*arguments, **keywords):
        estimates.append(estimate(*arguments, **keywords))
        return estimates[-1]

    monkeypatch.setattr(innovations, "innovations_mle", recorded)
    estimation._fit.cache_clear()
    monday, sunday, next_monday = (forecast(day, method=method) for day in (0, 6, 7))
    # The calibrated forecaster estimates the errors of a wind forecast daily, by least squares.
    weekly = [name for name in monday if (name, method) != ("wind", "calibrated")]
    assert len(estimates) == 2 * len(weekly) >= 4
    for name, (found, _) in zip(weekly, estimates, strict=False):
        coefficients = monday[name].record.parameters
        assert list(coefficients.values()) == found.params[:-1].tolist()
        assert coefficients == sunday[name].record.parameters
        assert coefficients != next_monday[name].record.parameters


def test_a_day_is_the_same_whichever_days_came_before_it():
    forecast(0)
    after_monday = forecast(3)
    estimation._fit.cache_clear()
    for name, alone in forecast(3).items():
        assert np.array_equal(alone.quantiles, after_monday[name].quantiles)


def test_the_weekly_estimate_is_nearly_as_likely_as_that_of_sarimax():
    values, orders = sample(700), Orders((1, 0, 1), (1, 0, 1))
    model = SARIMAX(values, order=(1, 0, 1), seasonal_order=(1, 0, 1, 24), concentrate_scale=True)
    fast, weekly, exact = (
        model.loglike(estimation.fit_sarima(values, orders, how).coefficients)
        for how in ("fast", "weekly", "exact")
    )
    assert fast < weekly == pytest.approx(exact, abs=0.1)


def test_typing_every_default_changes_nothing():
    date = dt.date(2024, 12, 20)
    known = history(date, days=380)
    typed = ForecastSettings.model_validate(ForecastSettings().model_dump())
    omitted, given = (forecast_day(known, FARM, each) for each in (ForecastSettings(), typed))
    assert np.array_equal(omitted.series["wind"].quantiles, given.series["wind"].quantiles)
    # Too short and too stale, but for the allowance that a wind forecast brings.
    late = replace(history(), wind_mw=column("wind_mw", WEDNESDAY, 22, 8))
    assert forecast_day(replace(late, wind_forecast=wind_forecast()), FARM, typed).series
