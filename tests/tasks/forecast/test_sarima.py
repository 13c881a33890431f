import datetime as dt

import numpy as np
import pytest
from statsmodels.tsa.arima_process import arma_generate_sample
from statsmodels.tsa.statespace.sarimax import SARIMAX

from schemas.errors import ModelError
from schemas.markets import PJM, DeliveryDay
from schemas.settings.forecast import ForecastSettings
from tasks.forecast.history.series import Series
from tasks.forecast.history.timeline import Timeline
from tasks.forecast.history.transforms import Linear
from tasks.forecast.sarima.estimation import diagnose, fit_sarima, fit_series
from tasks.forecast.sarima.process import Orders, Sarima

ORDERS = Orders((1, 0, 1), (1, 0, 1))
TRUE = np.array([0.8, 0.3, 0.7, -0.3])


def sample(hours, seed=1):
    day = np.zeros(23)
    ar = np.convolve([1, -TRUE[0]], [1, *day, -TRUE[2]])
    ma = np.convolve([1, TRUE[1]], [1, *day, TRUE[3]])
    noise = np.random.default_rng(seed).standard_normal
    return arma_generate_sample(ar, ma, hours, distrvs=noise, burnin=500)


def test_the_fast_fit_recovers_known_coefficients():
    assert fit_sarima(sample(8000), ORDERS).coefficients == pytest.approx(TRUE, abs=0.04)


def test_a_long_hole_does_not_bend_the_fit():
    values = sample(4000)
    whole = fit_sarima(values, ORDERS).coefficients
    values[1000:1200] = values[2500:2547] = np.nan
    assert fit_sarima(values, ORDERS).coefficients == pytest.approx(whole, abs=0.03)


def test_the_exact_fit_is_close_and_at_least_as_likely():
    values, orders = sample(700), Orders((1, 0, 1), (1, 0, 0))
    fast, exact = (fit_sarima(values, orders, how).coefficients for how in ("fast", "exact"))
    model = SARIMAX(values, order=(1, 0, 1), seasonal_order=(1, 0, 0, 24), concentrate_scale=True)
    assert model.loglike(exact) > model.loglike(fast)
    assert exact == pytest.approx(fast, abs=0.03)


@pytest.mark.parametrize(
    ("orders", "coefficients"),
    [
        (ORDERS, TRUE),
        (Orders((2, 0, 0), (0, 1, 1)), [0.9, -0.2, -0.6]),
        (Orders((0, 1, 1), (1, 0, 0)), [-0.4, 0.5]),
    ],
)
def test_forecasts_and_their_variance_equal_statsmodels(orders, coefficients):
    values, model = sample(900), Sarima(orders, np.array(coefficients))
    reference = SARIMAX(values, order=orders.hourly, seasonal_order=(*orders.daily, 24))
    ahead = reference.filter([*coefficients, 1.0], cov_type="none").get_forecast(38)
    completed = model.complete(np.append(values, np.full(38, np.nan)))
    assert completed[-38:] == pytest.approx(ahead.predicted_mean, abs=1e-4)
    deviation = np.linalg.norm(model.propagation(14, 24), axis=0)
    assert deviation == pytest.approx(ahead.se_mean[14:], abs=1e-4)
    assert list(model.parameters) == reference.param_names[:-1]


def test_a_replayed_day_equals_a_forecast_made_without_it():
    timeline = Timeline.ending_with(DeliveryDay(PJM, dt.date(2024, 11, 10)), 40)
    values = sample(len(timeline))
    values[-38:] = np.nan
    fit = fit_series(
        Series("wind", values, 0, timeline, Linear(0, 1)), values, ForecastSettings(), False
    )
    long_day = np.flatnonzero(timeline.day == 33)
    cut = values.copy()
    cut[long_day[0] - 14 :] = np.nan
    assert len(long_day) == 25
    assert fit.replay()[long_day] == pytest.approx(fit.model.complete(cut)[long_day])


def test_a_series_without_unbroken_days_cannot_be_fitted():
    values = sample(2000)
    values[::20] = np.nan
    with pytest.raises(ModelError, match="only 0 hours"):
        fit_sarima(values, ORDERS)


def test_diagnostics_tell_noise_from_a_missed_pattern():
    noise = diagnose(2 * np.random.default_rng(1).standard_normal(5000), 0)
    assert noise["sigma"] == pytest.approx(2, rel=0.03)
    assert noise["kurtosis"] == pytest.approx(3, abs=0.2)
    assert noise["ljung_box_24"] < 43 < diagnose(sample(5000), 0)["ljung_box_24"]
