"""A solar plant's nights and clear-sky output, recognised from its own recent output."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from schemas.history import FarmHistory
from schemas.markets import DeliveryDay
from schemas.scenarios import Floats
from tasks.forecast.scores import recent_values

_DARK = 0.003
"""Up to this share of capacity above the night's reading, output is meter noise."""
_PRODUCING = 0.01
_FEWEST_DAYS = 5
_SHORTEST_NIGHT_HOURS = 3
_DAWN_SHARE = 0.6
_SUNRISE_DAYS = 7
_CLEAR_SKY_DAYS = 28
_HEADROOM = 1.25


def clear_sky_mw(output: pd.Series, day: DeliveryDay, capacity_mw: float) -> pd.Series | None:
    """The most that a solar plant may produce in each interval through `day`; 0 at night.

    That is its highest output at this time of day in the last four weeks, with headroom. An
    interval is night if it was dark on nearly all of the last seven producing days. Each past day
    rests on data as old as today's. None for a plant without nights, such as a wind or hybrid one.
    """
    past = output[output.index < day.start].dropna() if len(output) else output
    if past.empty:
        return None
    # Rows of exactly 24 hours, because the sun ignores clock changes.
    step, whole_day = pd.Timedelta(minutes=day.market.interval_minutes), pd.Timedelta(days=1)
    before = -((past.index[0] - day.start) // whole_day)
    rows, per_day = before + 2, whole_day // step
    times = pd.date_range(day.start - before * whole_day, periods=rows * per_day, freq=step)
    share = past.reindex(times).to_numpy(dtype=float).reshape(rows, per_day) / capacity_mw
    producing = pd.DataFrame(share)[(share > _PRODUCING).any(axis=1)]
    night = _night(producing.fillna(0).to_numpy())
    if night is None:
        return None
    offset = producing.loc[:, night].median(axis="columns").fillna(0)
    lit = (
        producing.sub(offset, axis="index").rolling(_SUNRISE_DAYS, min_periods=1).quantile(0.8)
        > _DARK
    )
    highest = producing.rolling(_CLEAR_SKY_DAYS, min_periods=1).max()
    ceiling = (_HEADROOM * highest + _PRODUCING).clip(upper=1).where(lit, 0)
    lag = -((past.index[-1] - day.start) // whole_day)
    known = (np.searchsorted(ceiling.index, np.arange(rows) - lag, side="right") - 1).clip(
        _FEWEST_DAYS - 1
    )
    return pd.Series(capacity_mw * ceiling.to_numpy()[known].ravel(), times)


def daylight(history: FarmHistory, capacity_mw: float) -> Floats:
    """For each interval of the delivery day: 0 if it is a solar plant's night, else 1."""
    intervals = history.day.intervals
    ceiling = clear_sky_mw(history.wind_mw, history.day, capacity_mw)
    if ceiling is not None:
        return np.sign(ceiling[intervals].to_numpy())
    if history.wind_forecast is None:
        return np.ones(len(intervals))
    # Too few producing days to tell, as in a polar winter: dark where the forecast agrees.
    forecast = history.wind_forecast.reindex(intervals).max(axis="columns").to_numpy(dtype=float)
    recent = recent_values(history.wind_mw, history.day)
    highest = np.array([each[-_SUNRISE_DAYS:].max() if len(each) else np.inf for each in recent])
    return np.where((forecast <= 0) & (highest <= _DARK * capacity_mw), 0.0, 1.0)


def with_nights(output: pd.Series, day: DeliveryDay, capacity_mw: float) -> pd.Series:
    """`output` with 0 in the nights that a solar plant's meter left out between its readings."""
    ceiling = clear_sky_mw(output, day, capacity_mw)
    if ceiling is None:
        return output
    readings = output.dropna().index
    nights = ceiling.index[(ceiling == 0) & (ceiling.index < readings[-1])].difference(readings)
    following = readings[readings.searchsorted(nights)]
    nights = nights[following - nights < pd.Timedelta(days=1)]
    return output.reindex(readings.union(nights), fill_value=0.0)


def _night(share: Floats) -> NDArray[np.bool_] | None:
    """The times of day that are nearly always dark, if output fades towards them as at dusk."""
    if len(share) < _FEWEST_DAYS:
        return None
    night, profile = (share > _PRODUCING).mean(axis=0) <= 0.1, share.mean(axis=0)
    twilight = ~night & (np.roll(night, 1) | np.roll(night, -1))
    fades = (profile[twilight] < _DAWN_SHARE * profile.max()).any()
    return night if fades and 24 * night.mean() >= _SHORTEST_NIGHT_HOURS else None
