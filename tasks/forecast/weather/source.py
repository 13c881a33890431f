"""The weather's forecast of a farm's output, from a model that is fitted once a week."""

import datetime as dt
import hashlib
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import pandas as pd

from schemas.markets import DeliveryDay
from schemas.settings.farm import Farm, WindSource
from tasks.forecast.history.timeline import Timeline
from tasks.forecast.interface import ForecastInputs
from tasks.forecast.power.blend import Source
from tasks.forecast.power.daylight import clear_sky_mw
from tasks.forecast.power.unconstrained_output import past_output
from tasks.forecast.weather.model import FEWEST_HOURS, WeatherModel
from tasks.forecast.weather.variables import Weather, drives_output, on_hours

_DAILY_FIT_DAYS = 28
"""While the record is this short, each new day is worth a new fit, and a fit is quick."""
_ENOUGH_HOURS = 60 * 24
_HOURS_AROUND = 24


@dataclass(frozen=True)
class _Training:
    """The inputs of a fit. Two are equal if their digests are, so they can key a cache."""

    digest: bytes
    wind: WindSource
    place: tuple[float, float] | None
    tables: dict[str, pd.DataFrame] = field(compare=False)
    output: pd.Series = field(compare=False)


def weather_source(inputs: ForecastInputs, timeline: Timeline) -> tuple[Source | None, list[str]]:
    """The forecast along `timeline`, with notes. None if no weather covers the delivery day.

    Apart from the power curve's few coefficients, no past hour's forecast has seen that hour's
    output, so its errors are a fair record.
    """
    farm, day, held = inputs.farm, inputs.history.day, inputs.history.weather
    tables, notes = _covering(held, timeline.hours[timeline.delivery])
    if not tables:
        return None, notes
    output = _training_output(inputs, since=min(table.index[0] for table in tables.values()))
    if output.count() < FEWEST_HOURS:
        tables = _without_wind_if_solar(tables, inputs)
    tables = _on_record(tables, pd.DatetimeIndex(output.dropna().index))
    model = _fitted(_training(farm, tables, output))
    trained = pd.Series(model.past_means, output.index)
    later = pd.date_range(
        output.index[-1] - pd.Timedelta(hours=_HOURS_AROUND),
        day.end + dt.timedelta(hours=_HOURS_AROUND),
        freq="h",
    )
    delivery = slice(*later.searchsorted([day.start, day.end]))
    means, quantiles = model.forecast(Weather.of(tables, later, farm.wind), delivery)
    central = timeline.align(trained.combine_first(pd.Series(means, later)))
    if (days := model.record_days) < _DAILY_FIT_DAYS / 2:
        part = model.plant.wind_part
        kind = "hybrid plant" if 0 < part < 1 else "wind farm" if part else "solar plant"
        notes.append(
            f"The weather model has {days:.0f} days of output to learn from, so it still leans on "
            f"the power curve of a generic {kind}."
        )
    return Source("weather", "weather", central, quantiles).scaled(farm.capacity_mw), notes


def _covering(
    weather: dict[str, pd.DataFrame], hours: pd.DatetimeIndex
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """The series and the variables that are forecast for the day, and notes on the other series."""
    tables, notes = {}, []
    for series, table in weather.items():
        counts = on_hours(table, hours).count()
        most = max((count for name, count in counts.items() if drives_output(name)), default=0)
        if most:
            tables[series] = table.loc[:, 2 * counts >= most]
            usual = on_hours(table, hours - pd.Timedelta(days=7)).count()
            if lost := [n for n in table if usual[n] and n not in tables[series]]:
                notes.append(f"The weather {series} lacks {', '.join(lost)} for the day.")
        elif counts.any():
            notes.append(f"The weather {series} has neither wind speed nor radiation for the day.")
        else:
            notes.append(f"No run of the weather {series} that covers the day was out in time.")
    return tables, notes


def _on_record(tables: dict[str, pd.DataFrame], hours: pd.DatetimeIndex) -> dict[str, pd.DataFrame]:
    """Without the series and variables that are too new, beside the others, to be learnt."""
    counts = {series: on_hours(table, hours).count() for series, table in tables.items()}
    most = max(n for each in counts.values() for name, n in each.items() if drives_output(name))
    enough = min(most / 2, _ENOUGH_HOURS)
    kept = {series: table.loc[:, counts[series] >= enough] for series, table in tables.items()}
    return {series: table for series, table in kept.items() if any(map(drives_output, table))}


def _without_wind_if_solar(
    tables: dict[str, pd.DataFrame], inputs: ForecastInputs
) -> dict[str, pd.DataFrame]:
    """Before the weather has a record, only the meter's nights can show a solar plant."""
    if clear_sky_mw(inputs.history.wind_mw, inputs.history.day, inputs.farm.capacity_mw) is None:
        return tables
    sunny = {series: table.filter(regex="^(?!wind_)") for series, table in tables.items()}
    return {name: each for name, each in sunny.items() if any(map(drives_output, each))} or tables


def _training_output(inputs: ForecastInputs, since: pd.Timestamp) -> pd.Series:
    """Hourly output as a share of capacity, over a span that is the same from Monday to Sunday.

    It ends three days before that Monday, or ten for a meter that is published late. A short record
    is taken whole. Hours before `since`, when the weather begins, are left out.
    """
    day, farm, days = inputs.history.day, inputs.farm, inputs.settings.window_days
    timeline = Timeline.covering(day, inputs.hourly.wind_mw, days)
    output = pd.Series(past_output(inputs, timeline)[0] / farm.capacity_mw, timeline.hours)
    end = timeline.delivery.start
    output = output.iloc[min(timeline.hours.searchsorted(since), end - 1) : end]
    if output.count() <= 24 * _DAILY_FIT_DAYS:
        return output
    monday = day.date - dt.timedelta(days=day.date.weekday())
    late = 7 * (inputs.history.delay_days.get("wind", 0) > 1)
    first, last = (
        DeliveryDay(day.market, monday - dt.timedelta(days=before)).start
        for before in (days - 7, 3 + late)
    )
    weekly = output[(output.index >= first) & (output.index < last)]
    return weekly if 2 * weekly.count() > output.count() else output


def _training(farm: Farm, tables: dict[str, pd.DataFrame], output: pd.Series) -> _Training:
    hours = pd.DatetimeIndex(output.index)
    tables = {series: on_hours(table, hours) for series, table in tables.items()}
    digest = hashlib.sha256(repr([hours[0], *map(list, tables.values())]).encode())
    for values in (output, *tables.values()):
        digest.update(np.nan_to_num(values.to_numpy(dtype=float), nan=np.inf).tobytes())
    placed = (each for each in farm.weather if each.latitude is not None)
    place = next(((each.latitude or 0.0, each.longitude or 0.0) for each in placed), None)
    return _Training(digest.digest(), farm.wind, place, tables, output)


@lru_cache(maxsize=4)
def _fitted(training: _Training) -> WeatherModel:
    hours, output = pd.DatetimeIndex(training.output.index), training.output.to_numpy()
    weather = Weather.of(training.tables, hours, training.wind)
    return WeatherModel.fit(weather, output, training.wind, training.place)
