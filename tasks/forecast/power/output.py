"""The predictive distribution of a farm's output, around the user's forecast if there is one."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from schemas.capacity import available_capacity
from schemas.scenarios import Floats
from tasks.forecast.calibration.correction import Distribution, calibrated_distribution
from tasks.forecast.calibration.unfitted import all_quantiles, beta_quantiles, unfitted
from tasks.forecast.history.coverage import bridge
from tasks.forecast.history.intra_hour import hourly_mean
from tasks.forecast.history.series import Series
from tasks.forecast.history.timeline import Timeline
from tasks.forecast.interface import ForecastInputs, SeriesForecast
from tasks.forecast.power.daylight import clear_sky_mw
from tasks.forecast.power.fallback import forecast_quantile
from tasks.forecast.power.features import climate_features, forecast_features
from tasks.forecast.power.unconstrained_output import unconstrained_output

_RECORD_DAYS = 10
"""Days of past values from which a user's forecast can be learnt."""
_EVEN_DAYS = 20
"""With a record this long, the forecast as it stands and as corrected count equally."""
_LONGEST_NIGHT = 23


@dataclass(frozen=True, eq=False)
class FarmOutput:
    """Past unconstrained output as a share of capacity, or for solar of clear-sky output."""

    series: Series
    ceiling_mw: Floats
    """What a share of 1 means in each hour of the timeline; 0 at night."""
    notes: tuple[str, ...]

    @classmethod
    def of(cls, inputs: ForecastInputs, forecast: pd.DataFrame | None) -> "FarmOutput":
        day, farm, past = inputs.history.day, inputs.farm, inputs.hourly.wind_mw
        timeline = Timeline.covering(day, past, inputs.settings.window_of("wind"))
        available = available_capacity(farm, day.market, timeline.hours, 60)
        output, notes = unconstrained_output(timeline.align_past(past), available, farm.capacity_mw)
        ceiling = np.full(len(timeline), float(farm.capacity_mw))
        clear_sky = clear_sky_mw(inputs.history.wind_mw, day, farm.capacity_mw)
        if clear_sky is not None:
            usual = np.nan_to_num(timeline.align(hourly_mean(clear_sky, day)))
            # After weeks of cloud a forecast of sunshine may exceed all recent output.
            sunny = np.minimum(1.25 * forecast_quantile(forecast, timeline.hours, 0.5), ceiling)
            ceiling = np.fmax(usual, sunny) * (usual > 0)
        series = Series.of("wind", _share(output, ceiling), timeline, inputs.settings)
        return cls(series, ceiling, tuple(notes))

    def forecast_share(self, inputs: ForecastInputs, level: float) -> Floats:
        """The user's forecast at `level`, along the timeline and on the scale of `series`."""
        mw = forecast_quantile(inputs.hourly.wind_forecast, self.series.timeline.hours, level)
        share = pd.Series(_share(bridge(mw, inputs.settings.bridge_hours), self.ceiling_mw))
        nearest = share.ffill(limit=_LONGEST_NIGHT).bfill(limit=_LONGEST_NIGHT)
        return np.where(self.ceiling_mw > 0, share, nearest)

    def in_mw(self, forecast: SeriesForecast) -> SeriesForecast:
        quantiles = forecast.quantiles * self.ceiling_mw[self.series.timeline.delivery]
        return replace(forecast, quantiles=quantiles, notes=(*self.notes, *forecast.notes))


def forecast_wind(inputs: ForecastInputs) -> SeriesForecast:
    """Hours that the user's forecast does not cover rest on past output alone, with a note."""
    output = FarmOutput.of(inputs, inputs.hourly.wind_forecast)
    day = output.series.timeline.delivery
    median, lit = output.forecast_share(inputs, 0.5), output.ceiling_mw[day] > 0
    lacking = np.isnan(median[day]) & lit
    if (lacking == lit).all():
        result = _from_past_output(output.series, inputs).forecast()
    else:
        result = _around_forecast(output, median, inputs)
        if lacking.any():
            climate = _from_past_output(output.series, inputs).quantiles
            result = replace(result, quantiles=np.where(lacking, climate, result.quantiles))
    if lacking.any() and (inputs.farm.wind_forecast or inputs.history.wind_forecast is not None):
        note = (
            f"No wind forecast was known at gate closure for {lacking.sum()} of the day's "
            f"{len(lacking)} hours; there the wind paths rest on past output alone."
        )
        result = replace(result, notes=(note, *result.notes))
    return output.in_mw(result)


def _from_past_output(series: Series, inputs: ForecastInputs) -> Distribution:
    features = climate_features(series)
    return calibrated_distribution(series, features, inputs.settings, inputs.fallbacks)


def _around_forecast(output: FarmOutput, median: Floats, inputs: ForecastInputs) -> SeriesForecast:
    """The forecast as it stands, giving way to its corrected form as its record grows."""
    series, day = output.series, output.series.timeline.delivery
    paired = replace(series, values=np.where(np.isfinite(median), series.values, np.nan))
    days = np.isfinite(paired.values).sum() / 24
    stated = _stated_quantiles(output, inputs)
    if stated is None:
        stated = beta_quantiles(median[day], median, series.values)
    if days < _RECORD_DAYS or paired.gap > series.gap + 24 * _RECORD_DAYS:
        note = (
            f"The wind forecast has no recent record of {_RECORD_DAYS} days to learn its errors "
            "from, so the paths are spread around it as it stands."
        )
        return replace(unfitted(stated, series, "the wind forecast as it stands"), notes=(note,))
    low, high = (output.forecast_share(inputs, level) for level in (0.1, 0.9))
    features = forecast_features(paired, low, median, high)
    learnt = calibrated_distribution(paired, features, inputs.settings, inputs.fallbacks)
    trust = days**2 / (days**2 + _EVEN_DAYS**2)
    learnt = replace(learnt, quantiles=trust * learnt.quantiles + (1 - trust) * stated)
    return learnt.described("around the wind forecast").forecast()


def _stated_quantiles(output: FarmOutput, inputs: ForecastInputs) -> Floats | None:
    """(LEVELS, delivery hours) from the user's own quantiles; None for a point forecast."""
    table, timeline = inputs.hourly.wind_forecast, output.series.timeline
    if table is None or table.shape[1] < 2:
        return None
    levels, day = np.sort(table.columns.to_numpy(dtype=float)), timeline.delivery
    hours = timeline.hours[day]
    mw = pd.DataFrame(
        {level: forecast_quantile(table.reindex(hours), hours, level) for level in levels}
    )
    mw = mw.interpolate(limit_direction="both").to_numpy()
    shares = all_quantiles(levels.clip(1e-4, 1 - 1e-4), mw) / output.ceiling_mw[day].clip(1e-9)
    return np.nan_to_num(shares).clip(0, 1)


def _share(mw: Floats, ceiling_mw: Floats) -> Floats:
    """Nights say nothing about the weather, so they are interpolated from dusk to dawn."""
    lit = ceiling_mw > 0
    share = np.divide(mw, ceiling_mw, out=np.full(len(mw), np.nan), where=lit).clip(0, 1)
    return np.where(lit, share, bridge(share, _LONGEST_NIGHT))
