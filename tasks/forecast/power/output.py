"""The predictive distribution of a farm's output, from the weather, its vendors and its history."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from schemas.errors import HistoryError
from schemas.scenarios import Floats, ModelRecord
from tasks.forecast.calibration.correction import Distribution, calibrated_distribution
from tasks.forecast.calibration.unfitted import PERSISTENCE, beta_quantiles, unfitted
from tasks.forecast.history.coverage import FEWEST_DAYS, bridge
from tasks.forecast.history.intra_hour import hourly_mean
from tasks.forecast.history.series import Series
from tasks.forecast.history.timeline import Timeline
from tasks.forecast.history.transforms import Arcsine
from tasks.forecast.interface import ForecastInputs, SeriesForecast
from tasks.forecast.power.blend import (
    RECORD_HALF_LIFE_DAYS,
    Source,
    blend,
    recorded_errors,
    vendor_source,
)
from tasks.forecast.power.daylight import clear_sky_mw
from tasks.forecast.power.features import climate_features, forecast_features
from tasks.forecast.power.unconstrained_output import past_output

_RECORD_DAYS = 10
"""Days of past values from which a forecast's errors can be learnt."""
_EVEN_DAYS = 20
"""With a record this long, the forecast as it stands and as corrected count equally."""
_FULL_GAIN = 0.05
"""A correction counts fully if it has cut the forecast's past errors by this share."""
_LEAST_TRUST = 0.25
_LONGEST_NIGHT = 23
_LABELS = {"vendor": "the wind forecast", "weather": "the weather model", "blend": "the blend"}


@dataclass(frozen=True, eq=False)
class FarmOutput:
    """Past unconstrained output as a share of capacity, or for solar of clear-sky output."""

    series: Series
    ceiling_mw: Floats
    """What a share of 1 means in each hour of the timeline; 0 at night."""
    notes: tuple[str, ...]

    @classmethod
    def of(cls, inputs: ForecastInputs, forecast_mw: Floats | None = None) -> "FarmOutput":
        """`forecast_mw` follows `output_timeline`."""
        day, farm, timeline = inputs.history.day, inputs.farm, output_timeline(inputs)
        output, notes = past_output(inputs, timeline)
        ceiling = np.full(len(timeline), float(farm.capacity_mw))
        clear_sky = clear_sky_mw(inputs.history.wind_mw, day, farm.capacity_mw)
        if clear_sky is not None:
            usual = np.nan_to_num(timeline.align(hourly_mean(clear_sky, day)))
            # After weeks of cloud a forecast of sunshine may exceed all recent output.
            sunny = 0 if forecast_mw is None else np.minimum(1.25 * forecast_mw, ceiling)
            ceiling = np.fmax(usual, sunny) * (usual > 0)
        series = Series.of("wind", _share(output, ceiling), timeline, inputs.settings)
        return cls(series, ceiling, tuple(notes))

    def share_of(self, forecast_mw: Floats) -> Floats:
        """A forecast along the timeline, on the scale of `series`."""
        share = pd.Series(_share(forecast_mw, self.ceiling_mw))
        nearest = share.ffill(limit=_LONGEST_NIGHT).bfill(limit=_LONGEST_NIGHT)
        return np.where(self.ceiling_mw > 0, share, nearest)

    def in_mw(self, forecast: SeriesForecast) -> SeriesForecast:
        quantiles = forecast.quantiles * self.ceiling_mw[self.series.timeline.delivery]
        return replace(forecast, quantiles=quantiles, notes=(*self.notes, *forecast.notes))


def output_timeline(inputs: ForecastInputs) -> Timeline:
    days = inputs.settings.window_of("wind")
    return Timeline.covering(inputs.history.day, inputs.hourly.wind_mw, days)


def forecast_wind(inputs: ForecastInputs) -> SeriesForecast:
    """Output with all turbines running, around the blend of the sources that cover the day.

    Hours that none covers rest on past output alone, with a note. If that is the whole day, though
    the farm names a vendor or weather, the record has a `fallback_reason`.
    """
    timeline = output_timeline(inputs)
    day, past_mw = timeline.delivery, past_output(inputs, timeline)[0]
    sources, notes = _sources(inputs, timeline)
    if not sources:
        return _without_forecast(inputs, notes)
    source, weights = blend(sources, past_mw, timeline)
    if np.isnan(past_mw).all():
        return _without_record(source, inputs, notes)
    output = FarmOutput.of(inputs, source.central)
    is_lit = output.ceiling_mw[day] > 0
    lacking = np.isnan(output.share_of(source.central)[day]) & is_lit
    if lacking.any():
        _require_record(inputs)
        notes.append(
            f"No wind forecast was known at gate closure for {lacking.sum()} of the day's "
            f"{len(lacking)} hours; there the wind paths rest on past output alone."
        )
    if (lacking == is_lit).all():
        return _without_forecast(inputs, notes)
    result, corrected = _around_forecast(output, source, inputs)
    if lacking.any():
        climate = _from_past_output(output.series, inputs).quantiles
        result = replace(result, quantiles=np.where(lacking, climate, result.quantiles))
    compared = [*sources, Source("blend", "blend", corrected * output.ceiling_mw)]
    if np.isfinite(past_mw).sum() >= 24 * _RECORD_DAYS:
        usual = output.series.transform.inverse(climate_features(output.series).usual)
        compared.append(Source("history", "history", usual * output.ceiling_mw))
    diagnostics = result.record.diagnostics | recorded_errors(compared, weights, past_mw, timeline)
    record = replace(result.record, diagnostics=diagnostics)
    return output.in_mw(replace(result, record=record, notes=(*notes, *result.notes)))


def _sources(inputs: ForecastInputs, timeline: Timeline) -> tuple[list[Source], list[str]]:
    """The forecasts that cover any of the delivery day, and notes on the others."""
    known, farm, sources, notes = inputs.hourly, inputs.farm, [], []
    tables = {name: hourly_mean(each, known.day) for name, each in known.vendor_forecasts.items()}
    if not tables and known.wind_forecast is not None:
        tables = {farm.vendors[0].series if farm.vendors else "vendor": known.wind_forecast}
    for name, table in tables.items():
        source = vendor_source(name, table, timeline, inputs.settings.bridge_hours)
        if np.isfinite(source.central[timeline.delivery]).any():
            sources.append(source)
        else:
            notes.append(f"No wind forecast of {name} for the day was known at gate closure.")
    if known.weather:
        # Imported here, so that a farm without weather does not wait for scikit-learn.
        from tasks.forecast.weather.source import weather_source

        weather, remarks = weather_source(inputs, timeline)
        sources, notes = [*sources, *filter(None, [weather])], [*notes, *remarks]
    return sources, notes


def _require_record(inputs: ForecastInputs) -> None:
    """The weather excuses a short record only in the hours that it covers."""
    if inputs.hourly.weather and inputs.hourly.wind_mw.count() < 24 * FEWEST_DAYS:
        raise HistoryError(
            f"Farm {inputs.farm.name!r} has under {FEWEST_DAYS} days of output, and its weather "
            f"does not cover every hour of {inputs.history.day.date}. Load a run that does, with "
            "wind speed or radiation."
        )


def _without_record(source: Source, inputs: ForecastInputs, notes: list[str]) -> SeriesForecast:
    """A new farm's first days, in which nothing checks that the settings describe it."""
    quantiles = source.quantiles
    if quantiles is None or np.isnan(quantiles).any():
        _require_record(inputs)
    assert quantiles is not None
    hours, reason = quantiles.shape[1], "no output of the farm is on record yet."
    record = ModelRecord("wind", "a generic power curve", 0, 0, {}, {}, reason)
    propagation = PERSISTENCE.propagation(24, hours)
    return SeriesForecast(quantiles, np.empty((0, hours)), propagation, record, notes=tuple(notes))


def _without_forecast(inputs: ForecastInputs, notes: list[str]) -> SeriesForecast:
    """A fallback if a source has failed, but not if a vendor has yet to deliver its first file."""
    _require_record(inputs)
    output = FarmOutput.of(inputs)
    result = output.in_mw(_from_past_output(output.series, inputs).forecast())
    is_dark = not output.ceiling_mw[output.series.timeline.delivery].any()
    if is_dark or not (notes or inputs.farm.weather):
        return result
    reason = "no forecast of the day was known, so the wind paths rest on past output alone."
    record = replace(result.record, fallback_reason=result.record.fallback_reason or reason)
    return replace(result, record=record, notes=(*notes, *result.notes))


def _from_past_output(series: Series, inputs: ForecastInputs) -> Distribution:
    features = climate_features(series)
    return calibrated_distribution(series, features, inputs.settings, inputs.fallbacks)


def _around_forecast(
    output: FarmOutput, source: Source, inputs: ForecastInputs
) -> tuple[SeriesForecast, Floats]:
    """The forecast as it stands, giving way to its corrected form as far as its record warrants.

    Also returns the corrected forecast of every hour. SARIMA is estimated daily here: coefficients
    from the uncorrected forecast's errors made the correction harmful in some weeks.
    """
    series, day, label = output.series, output.series.timeline.delivery, _LABELS[source.kind]
    central = output.share_of(source.central)
    paired = replace(series, values=np.where(np.isfinite(central), series.values, np.nan))
    days = np.isfinite(paired.values).sum() / 24
    stated = beta_quantiles(central[day], central, series.values)
    if source.quantiles is not None:
        shares = (source.quantiles / output.ceiling_mw[day].clip(1e-9)).clip(0, 1)
        stated = np.where(np.isnan(shares), stated, shares)
    if days < _RECORD_DAYS or paired.gap > series.gap + 24 * _RECORD_DAYS:
        note = (
            f"{label.capitalize()} has no recent record of {_RECORD_DAYS} days to learn its errors "
            "from, so the paths are spread around it as it stands."
        )
        notes = () if source.kind == "weather" else (note,)  # the weather model has its own
        return replace(unfitted(stated, series, f"{label} as it stands"), notes=notes), central
    low, high = map(output.share_of, source.interval) if source.interval else (central, central)
    features = forecast_features(paired, low, central, high)
    settings = inputs.settings
    if settings.estimator == "weekly":
        settings = settings.model_copy(update={"estimator": "fast"})
    learnt = calibrated_distribution(paired, features, settings, inputs.fallbacks)
    unit = float(np.nanmean(np.abs(paired.anomalies(features.usual))))
    corrected = series.transform.inverse(features.usual + unit * learnt.departure)
    worth = _worth_of_correction(central, corrected, paired)
    means = (1 - worth) * stated.mean(axis=0) + worth * learnt.quantiles.mean(axis=0)
    trust = days**2 / (days**2 + _EVEN_DAYS**2)
    if source.kind == "weather":  # its quantiles have already been learnt from this farm
        trust *= max(worth, _LEAST_TRUST)
    quantiles = trust * _with_means(learnt.quantiles, means) + (1 - trust) * stated
    result = replace(learnt, quantiles=quantiles).described(f"around {label}").forecast()
    record = replace(result.record, diagnostics=result.record.diagnostics | {"correction": worth})
    return replace(result, record=record), central + trust * worth * (corrected - central)


def _worth_of_correction(central: Floats, corrected: Floats, output: Series) -> float:
    """From 0, if correcting the forecast would not have made its past errors smaller, to 1."""
    recency = output.timeline.recency(RECORD_HALF_LIFE_DAYS)[output.timeline.day]
    before, after = (np.nansum(recency * np.abs(output.values - x)) for x in (central, corrected))
    return float(np.clip((before - after) / (_FULL_GAIN * before + 1e-12), 0, 1))


def _with_means(quantiles: Floats, means: Floats) -> Floats:
    """Each hour's shares moved to the given mean on the arcsine scale, which keeps their bounds."""
    scale = Arcsine()
    start, shift = scale.forward(quantiles), np.zeros(len(means))
    for step in 0.5 ** np.arange(14):  # bisection
        shift += step * np.sign(means - scale.inverse(start + shift).mean(axis=0))
    return scale.inverse(start + shift)


def _share(mw: Floats, ceiling_mw: Floats) -> Floats:
    """MW as a share of the ceiling. A solar plant's nights are interpolated from dusk to dawn."""
    lit = ceiling_mw > 0
    share = np.divide(mw, ceiling_mw, out=np.full(len(mw), np.nan), where=lit).clip(0, 1)
    return np.where(lit, share, bridge(share, _LONGEST_NIGHT))
