"""The papers' forecaster: SARIMA with normal noise, on values standardised by local hour."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from schemas.scenarios import Floats
from tasks.forecast.calibration.correction import Distribution
from tasks.forecast.history.series import Series, hourly_means, newest
from tasks.forecast.history.timeline import Timeline
from tasks.forecast.interface import LEVELS, ForecastInputs, SeriesForecast
from tasks.forecast.power.output import FarmOutput
from tasks.forecast.price.spread import Spread
from tasks.forecast.sarima.estimation import fit_series

_UNUSED = 'forecast.method = "sarima" uses no regressor or wind forecast, and no weather.'


class PlainSarima:
    def forecast(self, inputs: ForecastInputs) -> SeriesForecast:
        result = _wind(inputs) if inputs.variable == "wind" else _price(inputs)
        known = inputs.history
        unused = (
            known.wind_forecast is not None or known.weather
            if inputs.variable == "wind"
            else inputs.farm.regressors or known.regressors
        )
        return replace(result, notes=(*result.notes, _UNUSED)) if unused else result


def standardised(series: Series, days: int) -> tuple[Floats, Floats, Floats]:
    """The newest `days` of values standardised by local hour, with the mean and deviation used."""
    slots, clock = series.timeline.slots, series.timeline.clock
    window = np.full(len(clock), np.nan)
    window[newest(series.transformed, days)] = 1
    mean = hourly_means((window * series.transformed)[slots])[clock]
    anomalies = window * series.anomalies(mean)
    deviation = np.sqrt(hourly_means(anomalies[slots] ** 2))[clock]
    return anomalies / np.where(deviation > 0, deviation, 1), mean, deviation


def _wind(inputs: ForecastInputs) -> SeriesForecast:
    output = FarmOutput.of(inputs, None)
    distribution = _distribution(output.series, inputs)
    return output.in_mw(distribution.forecast(innovations=distribution.fit.innovations))


def _price(inputs: ForecastInputs) -> SeriesForecast:
    known, settings, spread = inputs.hourly, inputs.settings, None
    timeline = Timeline.covering(known.day, known.da_price, settings.window_days)
    values = timeline.align_past(getattr(known, inputs.variable))
    if inputs.variable == "rt_price" and settings.real_time == "spread":
        day_ahead = timeline.align_past(known.da_price)
        spread = Spread.between(day_ahead, values, timeline, settings.spread_shrinkage)
        values = spread.history
    series = Series.of(inputs.variable, values, timeline, settings, skewed=spread is None)
    distribution = _distribution(series, inputs, skewed=spread is None).bounded()
    if spread is not None:
        distribution = distribution.described("of the spread")
    return distribution.forecast(innovations=distribution.fit.innovations, spread=spread)


def _distribution(series: Series, inputs: ForecastInputs, *, skewed: bool = False) -> Distribution:
    timeline, day, settings = series.timeline, series.timeline.delivery, inputs.settings
    anomalies, mean, deviation = standardised(series, settings.sarima_days)
    past = series.weekly(settings, skewed=skewed)
    weekly = None if past is None else standardised(past, settings.sarima_days)[0]
    fit = fit_series(series, anomalies, settings, inputs.fallbacks, weekly)
    error = fit.record.diagnostics["sigma"] * np.linalg.norm(fit.propagation, axis=0)
    drawn = fit.completed[day] + error * ndtri(LEVELS)[:, None]
    quantiles = series.transform.inverse(mean[day] + deviation[day] * drawn)
    no_errors = np.empty((0, quantiles.shape[1]))
    return Distribution(fit, quantiles, no_errors, np.zeros(len(timeline)))
