"""The unbroken run of hours, through the delivery day, on which all series are lined up."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from schemas.markets import DeliveryDay
from schemas.scenarios import Floats


@dataclass(frozen=True, eq=False)
class Timeline:
    """Whole market-local days. The last one is the delivery day."""

    delivery_day: DeliveryDay
    hours: pd.DatetimeIndex
    clock: NDArray[np.intp]
    """The local hour of each entry, 0 to 23."""
    day: NDArray[np.intp]
    """The local day of each entry, counted from 0."""
    slots: NDArray[np.intp]
    """(days, 24) positions by local hour, from each day's first. A skipped hour takes the last."""

    @classmethod
    def ending_with(cls, delivery_day: DeliveryDay, days_before: int) -> "Timeline":
        market, hour = delivery_day.market, dt.timedelta(hours=1)
        first = DeliveryDay(market, delivery_day.date - dt.timedelta(days=days_before))
        # Counted back from the delivery day, in case a clock change was not a whole hour.
        start = delivery_day.start - (delivery_day.start - first.start) // hour * hour
        hours = pd.date_range(start, delivery_day.end, freq="h", inclusive="left", unit="us")
        wall = hours.tz_convert(market.zone).tz_localize(None).to_numpy()
        elapsed = (wall - np.datetime64(first.date)) // np.timedelta64(1, "h")
        wanted = np.arange(24 * (days_before + 1)).reshape(-1, 24)
        slots = np.searchsorted(elapsed, wanted, side="right") - 1
        slots[:, 0] = np.searchsorted(elapsed, wanted[:, 0])  # clocks may change at midnight
        return cls(delivery_day, hours, elapsed % 24, elapsed // 24, slots)

    @classmethod
    def covering(cls, delivery_day: DeliveryDay, series: pd.Series, most_days: int) -> "Timeline":
        """From the day on which `series` starts, or `most_days` before delivery if later."""
        days = (delivery_day.date - delivery_day.market.date_at(series.index[0])).days
        return cls.ending_with(delivery_day, min(days, most_days))

    def weekly(self, days: int) -> "Timeline":
        """The `days` before the Monday of the week before delivery, then that Monday.

        They are the same all week, and old enough for late prices and meters to have arrived.
        """
        market, date = self.delivery_day.market, self.delivery_day.date
        monday = date - dt.timedelta(days=date.weekday() + 7)
        return Timeline.ending_with(DeliveryDay(market, monday), days)

    def __len__(self) -> int:
        return len(self.hours)

    @property
    def days(self) -> int:
        return len(self.slots)

    @property
    def delivery(self) -> slice:
        """The positions of the delivery day's 23, 24 or 25 hours."""
        return slice(int(self.slots[-1, 0]), len(self))

    def recency(self, half_life_days: float) -> Floats:
        """A weight for each day, halving with age."""
        return 0.5 ** (np.arange(self.days)[::-1] / half_life_days)

    def align(self, series: pd.Series | None) -> Floats:
        """The series' value in each hour; NaN where it has none."""
        if series is None or series.empty:
            return np.full(len(self), np.nan)
        values = series.reindex(self.hours).to_numpy(dtype=float)
        return np.where(np.isfinite(values), values, np.nan)

    def align_intervals(self, series: pd.Series) -> Floats:
        """(hours, intervals an hour): its value in each market interval; NaN where it has none."""
        minutes = self.delivery_day.market.interval_minutes
        count = len(self) * 60 // minutes
        starts = pd.date_range(self.hours[0], periods=count, freq=f"{minutes}min")
        values = series.reindex(starts).to_numpy(dtype=float).reshape(len(self), -1)
        return np.where(np.isfinite(values), values, np.nan)

    def align_past(self, series: pd.Series) -> Floats:
        """As `align`, for a measurement, which cannot be known for the delivery day."""
        values = self.align(series)
        values[self.delivery] = np.nan
        return values

    def unroll(self, by_day: Floats) -> Floats:
        """Values of shape (days,) or (days, 24), laid out along the hours."""
        return by_day[self.day] if by_day.ndim == 1 else by_day[self.day, self.clock]
