"""A farm's capacity in each interval, after outages."""

import datetime as dt
from collections.abc import Iterator

import numpy as np
import pandas as pd

from schemas.markets import Market
from schemas.scenarios import Floats
from schemas.settings.farm import Farm
from schemas.settings.outage import Outage


def available_capacity(
    farm: Farm, market: Market, starts: pd.DatetimeIndex, minutes: int | None = None
) -> Floats:
    """MW in each interval that begins at `starts` and lasts `minutes`, by default the market's.

    An outage counts for every interval that it touches.
    """
    capacity = farm.capacity_mw * available_share(farm, market, starts, minutes)
    for outage, touched in _touched(farm, market, starts, minutes):
        if outage.available_mw is not None:
            capacity[touched] = np.minimum(capacity[touched], outage.available_mw)
    return capacity


def available_share(
    farm: Farm, market: Market, starts: pd.DatetimeIndex, minutes: int | None = None
) -> Floats:
    """The share of turbines that run in each interval; of overlapping outages, the lowest."""
    share = np.ones(len(starts))
    for outage, touched in _touched(farm, market, starts, minutes):
        share[touched] = np.minimum(share[touched], outage.available_share)
    return share


def _touched(
    farm: Farm, market: Market, starts: pd.DatetimeIndex, minutes: int | None
) -> Iterator[tuple[Outage, np.ndarray]]:
    """Each outage, with a mask of the intervals that it touches."""
    ends = starts + pd.Timedelta(minutes=minutes or market.interval_minutes)
    for outage in farm.outage:
        start, end = on_market_clock(outage.start, market), on_market_clock(outage.end, market)
        yield outage, (ends > start) & (starts < end)


def on_market_clock(moment: dt.datetime, market: Market) -> dt.datetime:
    """An outage's time, which is the market's unless it has an offset."""
    return moment if moment.tzinfo else moment.replace(tzinfo=market.zone)
