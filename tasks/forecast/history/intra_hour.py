"""From hours to shorter market intervals: hourly means, and a regression for the rest."""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from schemas.history import FarmHistory
from schemas.markets import DeliveryDay
from schemas.scenarios import Floats
from tasks.forecast.history.timeline import Timeline

_Table = TypeVar("_Table", pd.Series, pd.DataFrame)
_FLAT_DAYS = 7
_GUIDE_PRIOR_HOURS = 48


def hourly_history(history: FarmHistory) -> FarmHistory:
    """Every series as hourly means."""
    day, forecast, gap = history.day, history.wind_forecast, history.imbalance_gap
    return replace(
        history,
        da_price=hourly_mean(history.da_price, day),
        rt_price=hourly_mean(history.rt_price, day),
        imbalance_gap=None if gap is None else hourly_mean(gap, day),
        wind_mw=hourly_mean(history.wind_mw, day),
        wind_forecast=None if forecast is None else hourly_mean(forecast, day),
        regressors={name: hourly_mean(each, day) for name, each in history.regressors.items()},
    )


def hourly_mean(values: _Table, day: DeliveryDay) -> _Table:
    """Means over whole hours counted from the start of `day`, which need not be a UTC hour."""
    if values.empty or day.market.interval_minutes == 60:
        return values
    offset = pd.Timedelta(minutes=day.start.minute)
    hours = (pd.DatetimeIndex(values.index).tz_convert("UTC") - offset).floor("h") + offset
    return values.groupby(hours).mean()


@dataclass(frozen=True, eq=False)
class IntraHour:
    """Each interval's departure from its hour's mean. The departures of an hour sum to zero."""

    ramp: Floats
    """(2, intervals an hour): the response to the steps to the previous and to the next hour."""
    expected: Floats
    """(delivery hours, intervals an hour): the mean pattern, and the shape of a forecast."""
    residuals: Floats
    """(days, delivery intervals), ending with the delivery day: the rest; NaN where unknown."""
    capacity_mw: float | None
    """Set for output, which stays within it and whose residuals are in units of `_gustiness`."""

    @classmethod
    def fit(
        cls,
        series: pd.Series,
        day: DeliveryDay,
        window_days: int,
        *,
        guide: pd.Series | None = None,
        half_life_days: float = 60,
        trust: float = 1.0,
        capacity_mw: float | None = None,
    ) -> "IntraHour":
        """Learn from `series` at the market's interval. If it has been hourly, it stays so.

        `guide` is a forecast of it, through the delivery day. `trust` scales the mean pattern.
        """
        timeline = Timeline.covering(day, series, window_days)
        values = timeline.align_intervals(series)
        values[timeline.delivery] = np.nan
        departures, steps = _departures(values)
        known = np.isfinite(departures).all(axis=1)
        varies = np.bincount(timeline.day, np.abs(np.nan_to_num(departures)).sum(axis=1)) > 1e-7
        # Days from before the market went to shorter intervals are left out.
        known &= varies[timeline.day] & varies[np.unique(timeline.day[known])[-_FLAT_DAYS:]].any()
        departures[~known] = np.nan
        weight = known * timeline.recency(half_life_days)[timeline.day]
        ramp = _ramp(np.nan_to_num(departures), steps, weight)
        rest = departures - steps @ ramp
        guided = np.zeros(values.shape)
        if guide is not None and known.any():
            shape, guide_steps = _departures(timeline.align_intervals(guide))
            guided = _guided(shape - guide_steps @ ramp, shape, rest, weight)
        rest -= guided
        pattern = _shrunk_means(rest[timeline.slots], weight[timeline.slots])
        clock = timeline.clock[timeline.delivery]
        rest -= pattern[timeline.clock]
        if capacity_mw is not None:
            rest /= _gustiness(values.mean(axis=1), capacity_mw)
        residuals = rest[timeline.slots[:, clock]].reshape(timeline.days, -1)
        expected = guided[timeline.delivery] + trust * pattern[clock]
        return cls(ramp, expected, residuals, capacity_mw)

    def refine(self, hourly: Floats, residuals: Floats) -> Floats:
        """(paths, intervals) with the means of `hourly`, given a row of residuals for each path."""
        noise, capacity = residuals.reshape(*hourly.shape, -1), self.capacity_mw
        if capacity is not None:
            hourly = hourly.clip(0, capacity)
            noise = noise * _gustiness(hourly, capacity)
        departures = _steps(hourly) @ self.ramp + self.expected + noise
        if capacity is not None:
            departures *= _room(hourly, departures, capacity)
        return (hourly[..., None] + departures).reshape(len(hourly), -1)


def _gustiness(hourly_mw: Floats, capacity_mw: float) -> Floats:
    """(..., 1): output varies most within the hour on the steep middle of the power curve."""
    share = hourly_mw[..., None] / capacity_mw
    return np.sqrt(np.maximum(share * (1 - share), 0)) + 0.01


def _room(hourly_mw: Floats, departures: Floats, capacity_mw: float) -> Floats:
    """(..., 1): the share of an hour's departures that keeps it within 0 and capacity."""
    by_interval = list(np.moveaxis(departures, -1, 0))
    down, up = -np.minimum.reduce(by_interval), np.maximum.reduce(by_interval)
    shares = hourly_mw / np.maximum(down, 1e-12), (capacity_mw - hourly_mw) / np.maximum(up, 1e-12)
    return np.minimum(*shares).clip(max=1)[..., None]


def _departures(values: Floats) -> tuple[Floats, Floats]:
    """Each interval less its hour's mean, and the steps between those means."""
    means = values.mean(axis=1)
    return values - means[:, None], np.nan_to_num(_steps(means))


def _steps(hourly: Floats) -> Floats:
    """(..., hours, 2): the previous and the next hour's value, less this one's."""
    change = np.diff(hourly, prepend=hourly[..., :1], append=hourly[..., -1:])
    return np.stack([-change[..., :-1], change[..., 1:]], axis=-1)


def _ramp(departures: Floats, steps: Floats, weight: Floats) -> Floats:
    """Weighted least squares, in which the hours around a spike count for little."""
    size = (steps**2).sum(axis=1) + (departures**2).sum(axis=1)
    typical = np.quantile(size[weight > 0], 0.9) if weight.any() else 0
    weighted = steps.T * (weight / (1 + size / (typical + 1e-12)))
    return np.linalg.lstsq(weighted @ steps, weighted @ departures, rcond=1e-3)[0]


def _guided(news: Floats, shape: Floats, rest: Floats, weight: Floats) -> Floats:
    """A forecast's shape within the hour, scaled by how much of it came true in the past."""
    # An hourly forecast that was repeated does not claim that the hour is flat.
    news = np.where(np.abs(shape).sum(axis=1, keepdims=True) > 1e-9, news, 0)
    size = (news**2).sum(axis=1)
    prior = _GUIDE_PRIOR_HOURS * size.sum() / max(np.count_nonzero(size), 1) + 1e-12
    agreement = weight @ (news * np.nan_to_num(rest)).sum(axis=1)
    return news * np.clip((agreement + prior) / (weight @ size + prior), 0, 1)


def _shrunk_means(by_day: Floats, weight: Floats) -> Floats:
    """(24, intervals an hour): means by local time, shrunk to zero by empirical Bayes."""
    values = np.nan_to_num(by_day)
    share = (weight / np.maximum(weight.sum(axis=0), 1e-12))[..., None]
    means = (share * values).sum(axis=0)
    # The second term keeps a mean of one or two days from looking certain.
    variance = (values - means) ** 2 + (share**2).sum(axis=0) * means**2
    noise = (share**2 * variance).sum(axis=0).mean(axis=1, keepdims=True)
    signal = max(float(np.mean(means**2) - noise.mean()), 0)
    return means * signal / (signal + noise + 1e-300)
