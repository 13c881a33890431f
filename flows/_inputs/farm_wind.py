"""A farm's wind at the farm's own scale, from whichever series its settings name."""

from dataclasses import dataclass

import pandas as pd

from schemas.errors import InputError
from schemas.inputs import Kind
from schemas.series import SeriesKey
from schemas.settings.farm import Farm, WindForecastSource
from tasks.ingest.weather_year import paired_hours, year_span
from tasks.ingest.wind_power import modelled_output
from warehouse.inputs.coverage import coverage, held_intervals
from warehouse.inputs.series import find_series, nearest_names
from warehouse.inputs.versions import by_interval, by_level
from warehouse.storage.connection import Connection

# A series plainly does not fit if it is this far above capacity for this share of the time...
_TOO_HIGH, _TOO_OFTEN = 1.25, 0.1
# ...or if scaling keeps it below this share of capacity for two weeks or more.
_TOO_LOW, _TOO_LONG = 0.02, pd.Timedelta(days=14)


@dataclass(frozen=True, eq=False)
class FarmWind:
    farm: Farm
    key: SeriesKey
    weather_hours: pd.DatetimeIndex | None
    """The hours held of the farm's weather year, if it has one."""

    @property
    def is_metered(self) -> bool:
        return self.key.kind == Kind.WIND and self.farm.wind.rated_mw is None

    def sources(self, starts: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """The stored interval that is read for each of `starts`."""
        if self.farm.wind.weather_year is None:
            return starts
        hours = starts.floor("h")
        paired = paired_hours(hours, self.farm.wind.weather_year, self.weather_hours)
        return paired + (starts - hours)

    def output(self, rows: pd.DataFrame, *, checked: bool = True) -> pd.Series:
        """The farm's MW by interval, from the series' rows. `checked` applies `check_scale`."""
        farm = self.farm
        if self.key.kind == Kind.WIND_SPEED:
            return modelled_output(by_level(rows), farm.wind, farm.capacity_mw)
        published = by_interval(rows)
        if checked:
            check_scale(published, farm, "wind")
        if farm.wind.rated_mw is None:
            return published
        return (published * (farm.capacity_mw / farm.wind.rated_mw)).clip(0, farm.capacity_mw)


def wind_key(connection: Connection, farm: Farm) -> SeriesKey | None:
    """The farm's series, if held. Of a site with both speeds and power, `rated_mw` picks power."""
    kinds = (Kind.WIND, Kind.WIND_SPEED) if farm.wind.rated_mw else (Kind.WIND_SPEED, Kind.WIND)
    found = (find_series(connection, SeriesKey(kind, farm.wind.series)) for kind in kinds)
    return next(filter(None, found), None)


def farm_wind(connection: Connection, farm: Farm) -> FarmWind:
    """The farm's series of output. One that forecasts from the weather need have none yet."""
    key = wind_key(connection, farm)
    if key is None and farm.weather:
        return FarmWind(farm, SeriesKey(Kind.WIND, farm.wind.series), None)
    if key is None:
        advice = nearest_names(connection, farm.wind.series, Kind.WIND, Kind.WIND_SPEED)
        raise InputError(
            f"Farm {farm.name}: the warehouse has no wind series {farm.wind.series!r}. {advice}"
        )
    if key.kind == Kind.WIND_SPEED and farm.wind.rated_mw:
        raise InputError(
            f"Farm {farm.name}: {key.name} holds wind speeds, which a power curve turns into "
            "output. Remove wind.rated_mw."
        )
    has_curve = farm.wind.power_curve or farm.wind.power_curve_points
    if key.kind == Kind.WIND and has_curve and not farm.weather:
        raise InputError(
            f"Farm {farm.name}: wind.power_curve applies to wind speeds, but {key.name} is read "
            "as MW. Remove the curve, or name a series of speeds and no rated_mw."
        )
    return FarmWind(farm, key, _weather_hours(connection, farm, key))


def check_scale(
    published: pd.Series, farm: Farm, setting: str, vendor: WindForecastSource | None = None
) -> None:
    """Refuse MW that cannot be those of the farm's `wind` or `wind_forecast` setting."""
    source = vendor or farm.wind
    rated = source.rated_mw or farm.capacity_mw
    peak = published.max()
    limit = f"{setting}.rated_mw" if source.rated_mw else "capacity_mw"
    facts = f"Farm {farm.name}: {source.series} reaches {peak:,.1f} MW, but {limit} is {rated:,g}."
    if (published > _TOO_HIGH * rated).sum() > max(_TOO_OFTEN * len(published), 2):
        raise InputError(
            f"{facts} Set {setting}.rated_mw to the installed capacity behind the series, or, "
            "if its file is in kW, ingest it again with --unit kW."
        )
    is_low = source.rated_mw and 0 < peak < _TOO_LOW * rated
    if is_low and published.index.floor("h").nunique() * pd.Timedelta(hours=1) >= _TOO_LONG:
        raise InputError(f"{facts} If the series is the farm's own, remove {limit}.")


def _weather_hours(connection: Connection, farm: Farm, key: SeriesKey) -> pd.DatetimeIndex | None:
    year = farm.wind.weather_year
    if year is None:
        return None
    starts = held_intervals(connection, key, *year_span(year))["interval_start"]
    hours = pd.DatetimeIndex(starts).floor("h").unique()
    # A file in local time spills a few hours into the next year.
    if (hours.year == year).sum() < 24:
        [held] = coverage(connection, [key])
        raise InputError(
            f"Farm {farm.name}: wind.weather_year is {year}, but {key.name} runs from "
            f"{held.first:%Y-%m-%d} to {held.last:%Y-%m-%d}. Name a year that it covers."
        )
    return hours
