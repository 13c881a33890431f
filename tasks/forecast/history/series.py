"""One series ready for modelling: on the timeline, bridged and transformed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from schemas.scenarios import Floats
from schemas.settings.forecast import ForecastSettings
from tasks.forecast.history.coverage import bridge
from tasks.forecast.history.timeline import Timeline
from tasks.forecast.history.transforms import Transform, fit_transform
from tasks.forecast.sarima.process import Orders, Sarima

_SEED_DAYS = 14
_SEED_WEIGHT = 3
_FEWEST_WEEKLY_DAYS = 14


@dataclass(frozen=True, eq=False)
class Series:
    """`values` has one entry for each hour of the timeline, NaN where nothing is known.

    The `as_known` methods give, for each day, what was known with the same delay in the data as
    today. Past forecasts that are made from them are therefore as hard as tomorrow's.
    """

    variable: str
    values: Floats
    bridged_hours: int
    timeline: Timeline
    transform: Transform

    @classmethod
    def of(
        cls,
        variable: str,
        raw: Floats,
        timeline: Timeline,
        settings: ForecastSettings,
        *,
        skewed: bool = False,
    ) -> "Series":
        """Interpolate short holes and fit the variable's transform. Wind is a share, 0 to 1."""
        values, recent = bridge(raw, settings.bridge_hours), raw[newest(raw, settings.sarima_days)]
        name = getattr(settings, variable).transform
        transform = fit_transform(name, recent[np.isfinite(recent)], skewed=skewed)
        bridged_hours = int(np.isnan(raw).sum() - np.isnan(values).sum())
        return cls(variable, values, bridged_hours, timeline, transform)

    def weekly(self, settings: ForecastSettings, *, skewed: bool = False) -> "Series | None":
        """The part on which SARIMA is estimated all week, with a transform fitted to it alone.

        None if the estimator is a daily one, or if too little of that part is known.
        """
        if settings.estimator != "weekly":
            return None
        # Two weeks short of the window, whose first day moves on every day.
        days = min(settings.sarima_days, settings.window_of(self.variable) - 14)
        timeline = self.timeline.weekly(days)
        values = timeline.align_past(pd.Series(self.values, self.timeline.hours))
        if np.isfinite(values).sum() < 24 * _FEWEST_WEEKLY_DAYS:
            return None
        return Series.of(self.variable, values, timeline, settings, skewed=skewed)

    @cached_property
    def transformed(self) -> Floats:
        """The values on the model's scale."""
        return self.transform.forward(self.values)

    @cached_property
    def gap(self) -> int:
        """Hours between the end of the last known hour and the delivery day."""
        return self.timeline.delivery.start - 1 - int(np.flatnonzero(np.isfinite(self.values))[-1])

    @property
    def lag(self) -> int:
        """Days from the last whole day known to the delivery day."""
        return 1 + (self.gap + 22) // 24

    def anomalies(self, usual: Floats) -> Floats:
        """The transformed values less `usual`, rounded so that a constant series gives 0."""
        return (self.transformed - usual).round(12)

    def day_as_known(self, hourly: Floats, earlier: int = 0) -> Floats:
        """(days, 24): the last whole day known, or one `earlier`; zero before the first."""
        by_day = hourly[self.timeline.slots]
        return np.concatenate([np.zeros((self.lag + earlier, 24)), by_day])[: len(by_day)]

    def hour_as_known(self, hourly: Floats, earlier: int = 0) -> Floats:
        """(days,): the last hour known, or one `earlier`; zero before the first."""
        position = self.timeline.slots[:, 0] - self.gap - 1 - earlier
        return np.where(position >= 0, hourly[np.maximum(position, 0)], 0.0)

    def mean_as_known(self, hourly: Floats, half_life_days: float) -> Floats:
        """(days, 24): each local hour's exponentially weighted mean, skipping NaN."""
        by_day = hourly[self.timeline.slots]
        # Seeded with the first days' mean, or the second day's would rest on one day alone.
        first = by_day[np.isfinite(by_day).any(axis=1)][:_SEED_DAYS]
        seed = np.tile(hourly_means(first), (_SEED_WEIGHT + self.lag, 1))
        table = np.concatenate([seed, by_day])
        # Known values are packed to the top of each column, so that a hole does not age them.
        packed = np.take_along_axis(table, np.argsort(np.isnan(table), axis=0, stable=True), axis=0)
        decay = Sarima(Orders((1, 0, 0)), np.array([0.5 ** (1 / half_life_days)]))
        means = decay.respond(packed.T).T / decay.respond(np.ones(len(table)))[:, None]
        newest_known = np.isfinite(table).cumsum(axis=0) - 1
        return np.take_along_axis(means, newest_known[_SEED_WEIGHT : -self.lag], axis=0)


def hourly_means(by_day: Floats, weights: Floats | None = None) -> Floats:
    """Each column's mean, skipping NaN; an empty column takes the mean of all."""
    weight = np.isfinite(by_day) * (1.0 if weights is None else weights[:, None])
    totals, counts = (np.nan_to_num(by_day) * weight).sum(axis=0), weight.sum(axis=0)
    overall = np.full(len(totals), totals.sum() / (counts.sum() or 1))
    return np.divide(totals, counts, out=overall, where=counts > 0)


def newest(values: Floats, days: int) -> slice:
    """The shortest stretch up to the end that holds `days` days' worth of known hours."""
    return slice(int(np.flatnonzero(np.isfinite(values))[-24 * days :][0]), None)
