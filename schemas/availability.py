"""The publication calendar: when each rule makes an interval's values known."""

import datetime as dt
from functools import cache
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from schemas.markets import Market, Publication, public_holidays
from schemas.settings.publication import Publisher


def published_at(publisher: Publisher, starts: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """When the day that holds each interval appears, for a rule with a time of day."""
    terms, zone, country = publisher
    dates, position = _local_dates(starts, zone)
    moments = [_publication(date, terms, zone, country) for date in dates]
    return pd.DatetimeIndex(np.array(moments, "datetime64[us]")[position], tz="UTC")


def published_until(publisher: Publisher, moment: dt.datetime) -> pd.Timestamp:
    """The end of the time that the rule has published by `moment`."""
    terms, now = publisher.terms, pd.Timestamp(moment).tz_convert("UTC")
    if terms.minutes_after is not None:
        return now - pd.Timedelta(minutes=terms.minutes_after)
    date = now.tz_convert(publisher.zone).date() + dt.timedelta(days=max(-2 * terms.days_after, 0))
    date += dt.timedelta(days=14 * terms.business_days)
    while _publication(date, *publisher) > now.to_datetime64():
        date -= dt.timedelta(days=1)
    return pd.Timestamp(_utc(date + dt.timedelta(days=1), dt.time(), publisher.zone), tz="UTC")


def on_day_before(market: Market, at: dt.time, starts: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """`at` on the gate's clock, on the day before the delivery day that holds each interval."""
    dates, position = _local_dates(starts, market.zone)
    moments = [_utc(date - dt.timedelta(days=1), at, market.gate_clock) for date in dates]
    return pd.DatetimeIndex(np.array(moments, "datetime64[us]")[position], tz="UTC")


def _local_dates(starts: pd.DatetimeIndex, zone: ZoneInfo) -> tuple[list[dt.date], np.ndarray]:
    """The distinct local dates, and each start's position among them."""
    days = starts.tz_convert(zone).tz_localize(None).to_numpy().astype("datetime64[D]")
    dates, position = np.unique(days, return_inverse=True)
    return dates.tolist(), position


@cache
def _publication(
    date: dt.date, terms: Publication, zone: ZoneInfo, country: str | None
) -> np.datetime64:
    assert terms.at is not None
    if not terms.business_days:
        return _utc(date + dt.timedelta(days=terms.days_after), terms.at, zone)
    # With no days to count, this is the first business day on or after the date.
    roll: Literal["backward", "forward"] = "backward" if terms.days_after > 0 else "forward"
    calendar = _business_days(country, date.year)
    found = np.busday_offset(date, terms.days_after, roll, busdaycal=calendar)
    return _utc(dt.date.fromisoformat(str(found)), terms.at, zone)


@cache
def _utc(date: dt.date, at: dt.time, zone: ZoneInfo) -> np.datetime64:
    moment = dt.datetime.combine(date, at, zone).astimezone(dt.UTC)
    return np.datetime64(moment.replace(tzinfo=None), "us")


@cache
def _business_days(country: str | None, year: int) -> np.busdaycalendar:
    """The country's weekends and public holidays, for any rule's reach from a day of `year`."""
    if country is None:
        return np.busdaycalendar()
    closed = public_holidays(country, range(year - 1, year + 3))
    weekmask = [weekday not in closed.weekend for weekday in range(7)]
    return np.busdaycalendar(weekmask, sorted(closed))
