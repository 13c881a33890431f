"""The default forecaster: each series' model, corrected and given its spread by past errors."""

from tasks.forecast.interface import ForecastInputs, SeriesForecast
from tasks.forecast.power.output import forecast_wind
from tasks.forecast.price.prices import PriceForecast, forecast_prices


class Calibrated:
    def __init__(self) -> None:
        self._prices: PriceForecast | None = None

    def forecast(self, inputs: ForecastInputs) -> SeriesForecast:
        if inputs.variable == "wind":
            return forecast_wind(inputs)
        # The spread's model builds on the day-ahead price's, so both are fitted at once.
        prices = self._prices = self._prices or _forecast_prices(inputs)
        if inputs.variable == "da_price":
            return prices.day_ahead.forecast(notes=prices.notes)
        return prices.real_time.forecast(spread=prices.spread)


def _forecast_prices(inputs: ForecastInputs) -> PriceForecast:
    known = inputs.hourly
    regressors = dict.fromkeys(inputs.farm.regressors) | known.regressors
    return forecast_prices(
        known.day, known.da_price, known.rt_price, regressors, inputs.settings, inputs.fallbacks
    )
