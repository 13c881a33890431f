"""The vendors' forecasts of a farm's output and its weather forecasts, as known at the cut-off."""

import datetime as dt
from dataclasses import dataclass, field

import pandas as pd

from flows._inputs.farm_wind import FarmWind, check_scale
from flows._inputs.known_series import KnownSeries, central
from schemas.errors import InputError
from schemas.inputs import Kind
from schemas.series import SeriesKey
from schemas.settings.farm import WindForecastSource
from warehouse.inputs.series import find_series, nearest_names
from warehouse.inputs.weather import weather_series

_OLD_RUN = dt.timedelta(hours=23)
"""Tomorrow's run is noted if it is this much older than those that the model learnt from."""


@dataclass
class OutputForecasts:
    vendors: dict[str, pd.DataFrame] = field(default_factory=dict)
    """MW at the farm's scale, by series."""
    weather: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def output_forecasts(known: KnownSeries, wind: FarmWind) -> OutputForecasts:
    """Every vendor's forecast and weather series that the farm names.

    A series that the warehouse lacks is noted. It raises InputError instead if the farm has no
    other, unless a download or an inbox is still to bring it.
    """
    connection, farm, found = known.connection, wind.farm, OutputForecasts()
    if farm.weather and farm.wind.weather_year:
        raise InputError(
            f"Farm {farm.name}: this year's weather cannot forecast the wind of "
            f"{farm.wind.weather_year}. Remove weather or wind.weather_year."
        )
    absent: list[SeriesKey] = []
    for vendor in farm.vendors:
        named = SeriesKey(Kind.FORECAST, vendor.series)
        if key := find_series(connection, named):
            _add_vendor(found, known, wind, vendor, key)
        else:
            absent.append(named)
    for source in farm.weather:
        held = weather_series(connection, source.stored_as)
        for series in held:
            _add_weather(found, known, series)
        if not held:
            absent.append(SeriesKey(Kind.WEATHER, source.stored_as))
    awaited = {source.stored_as for source in farm.weather if source.is_downloaded}
    awaited |= {str(inbox.options.series) for inbox in known.settings.inboxes}
    for key in absent:
        advice = nearest_names(connection, key.name, key.kind)
        lack = f"warehouse has no {key.kind} series {key.name!r}."
        if key.name in awaited:
            found.notes.append(f"The {lack} It is used once it arrives.")
        elif found.vendors or found.weather:
            found.notes.append(f"The {lack} {advice}")
        else:
            raise InputError(f"Farm {farm.name}: the {lack} {advice}")
    return found


def _add_vendor(
    found: OutputForecasts,
    known: KnownSeries,
    wind: FarmWind,
    vendor: WindForecastSource,
    key: SeriesKey,
) -> None:
    farm, day, table = wind.farm, known.day, known.forecast(key, wind)
    check_scale(central(table), farm, "wind_forecast", vendor)
    if not (table.index >= day.start).any() and known.came_after_cutoff(key, wind):
        found.notes.append(
            f"The {key} came after the scheduled run at {day.market.runs_at:%H:%M}, though before "
            "the gate. Set a later run_at in the [[market]] table to use it."
        )
    scale = farm.capacity_mw / vendor.rated_mw if vendor.rated_mw else 1.0
    found.vendors[vendor.series] = (table * scale).clip(0, farm.capacity_mw)


def _add_weather(found: OutputForecasts, known: KnownSeries, series: str) -> None:
    found.weather[series], out_at = known.weather(series)
    lead, day = out_at.index - out_at, known.day
    past, coming = lead[lead.index < day.start], lead[day.start : day.end]
    if len(past) and len(coming) and coming.median() - past.median() > _OLD_RUN:
        newest = out_at[day.start : day.end].max().tz_convert(day.market.zone)
        found.notes.append(
            f"The newest run of the weather {series} is of {newest:%Y-%m-%d %H:%M %Z}, older than "
            "usual, so the forecast is less sure than its intervals say."
        )
