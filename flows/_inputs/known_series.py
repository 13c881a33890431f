"""A farm's series over the history window, as known at the cutoff of one day's run."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from flows._inputs.farm_wind import FarmWind
from schemas.inputs import Kind
from schemas.markets import DeliveryDay
from schemas.series import SeriesKey, utc_steps
from schemas.settings import Settings
from schemas.settings.publication import Calendar
from tasks.ingest.weather_year import LONGEST_HISTORY_DAYS
from warehouse.inputs.as_of import known_at
from warehouse.inputs.coverage import last_hour_before
from warehouse.inputs.versions import by_level
from warehouse.inputs.weather import known_weather
from warehouse.storage.connection import Connection

# Five-minute files often lack a slot. That matters to a settlement, but hardly to a model.
_ENOUGH_FOR_A_MODEL = 0.5
_BEYOND_THE_DAY = dt.timedelta(hours=6)
"""Weather that is forecast for just after the day may come early."""


def central(forecast: pd.DataFrame) -> pd.Series:
    """The median, or failing that the middle of the quantiles given."""
    return forecast[0.5] if 0.5 in forecast.columns else forecast.median(axis="columns")


@dataclass(frozen=True)
class KnownSeries:
    connection: Connection
    settings: Settings
    day: DeliveryDay

    @cached_property
    def calendar(self) -> Calendar:
        return self.settings.calendar(self.day.market)

    @cached_property
    def cutoff(self) -> dt.datetime:
        return self.settings.cutoff(self.day)

    def past(self, key: SeriesKey, wind: FarmWind | None = None) -> pd.DataFrame:
        """The rows of the history window. If it has none, the last earlier one shows the gap."""
        # An outcome cannot be known before it happens, whatever date a file gives it.
        end = self.day.start if key.stage == "da" else self.cutoff
        start = self._window_start(wind)
        rows = self._known(key, start, end, wind)
        if len(rows) or (wind and wind.farm.wind.weather_year):
            return rows
        last = last_hour_before(self.connection, key, start)
        if last is None:
            return rows
        rows = self._known(key, last - dt.timedelta(days=7), last + dt.timedelta(hours=1), wind)
        return rows[rows["interval_start"] == rows["interval_start"].max()]

    def forecast(self, key: SeriesKey, wind: FarmWind | None = None) -> pd.DataFrame:
        """A column for each quantile level, every interval as issued by its own day's cutoff."""
        rows = self._known(key, self._window_start(wind), self.day.end, wind)
        table = by_level(rows)
        if len(table.columns) > 1:
            # Quantiles of different issues do not make one distribution.
            issued = by_level(rows, "issued").to_numpy()
            table = table.where(issued == np.nanmax(issued, axis=1, keepdims=True))
            # A forecaster who has changed levels is judged on the present ones.
            table = table.loc[:, table.iloc[-1].notna()].dropna()
        return table

    def weather(self, series: str) -> tuple[pd.DataFrame, pd.Series]:
        """`known_weather`, with every hour as forecast by its own day's cutoff."""
        hours = utc_steps(self._window_start(None), self.day.end + _BEYOND_THE_DAY)
        cutoffs = self.settings.cutoffs(self.day, hours)
        return known_weather(self.connection, series, hours, cutoffs)

    def came_after_cutoff(self, key: SeriesKey, wind: FarmWind) -> bool:
        """Whether a forecast of the day that the run lacks was there by gate closure."""
        day, starts = self.day, self.day.intervals
        if self.cutoff == day.gate_closure:
            return False
        asked = key, day.gate_closure, starts, day.market.interval_minutes
        return not known_at(
            self.connection, self.calendar, *asked, sources=wind.sources(starts)
        ).empty

    def _window_start(self, wind: FarmWind | None) -> dt.datetime:
        days = self.settings.forecast.history_days
        if wind and wind.farm.wind.weather_year:
            days = min(days, LONGEST_HISTORY_DAYS)
        return DeliveryDay(self.day.market, self.day.date - dt.timedelta(days=days)).start

    def _known(
        self, key: SeriesKey, start: dt.datetime, end: dt.datetime, wind: FarmWind | None
    ) -> pd.DataFrame:
        starts, minutes = self.day.market.intervals(start, end), self.day.market.interval_minutes
        is_forecast = key.kind == Kind.FORECAST
        moment = self.settings.cutoffs(self.day, starts) if is_forecast else self.cutoff
        sources = wind.sources(starts) if wind else None
        rows = known_at(
            self.connection, self.calendar, key, moment, starts, minutes, sources=sources
        )
        return rows[rows["minutes"] >= _ENOUGH_FOR_A_MODEL * minutes]
