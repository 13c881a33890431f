"""The publication calendar: when a daily rule makes an hour's values known."""

import datetime as dt
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from schemas.inputs import Rule
from schemas.markets import MARKETS, SPP, Market
from schemas.settings.publication import PublicationRule, PublicationSettings


def zone_of(rule: Rule) -> ZoneInfo:
    """The publisher's clock. Rules of no market use the one whose day ends last."""
    return MARKETS.get(rule.partition("_")[0], SPP).zone


def terms_of(publication: PublicationSettings, rule: Rule) -> PublicationRule | None:
    """None for undated forecasts, which count as known when their interval starts."""
    if rule == Rule.UNDATED_FORECAST:
        return None
    terms: PublicationRule = getattr(publication, rule.value)
    return terms


def published_at(
    publication: PublicationSettings, rule: Rule, hours: pd.DatetimeIndex
) -> pd.DatetimeIndex:
    """When the day that holds each hour appears. NaT under a rule that works by interval."""
    terms = terms_of(publication, rule)
    if terms is None or terms.at is None:
        return pd.DatetimeIndex(np.full(len(hours), "NaT", "datetime64[us]"), tz="UTC")
    return _on_another_day(hours, zone_of(rule), terms.days_after, terms.at, terms.business_days)


def gate_closures(market: Market, hours: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The gate closure of the delivery day that holds each hour."""
    return _on_another_day(hours, market.zone, -1, market.closes_at, False)


def _on_another_day(
    hours: pd.DatetimeIndex, zone: ZoneInfo, days: int, at: dt.time, business_days: bool
) -> pd.DatetimeIndex:
    local_days = hours.tz_convert(zone).tz_localize(None).to_numpy().astype("datetime64[D]")
    dates, position = np.unique(local_days, return_inverse=True)
    moments = [_moment(date, zone, days, at, business_days) for date in dates.tolist()]
    return pd.DatetimeIndex(np.array(moments, "datetime64[us]")[position], tz="UTC")


@cache
def _moment(
    date: dt.date, zone: ZoneInfo, days: int, at: dt.time, business_days: bool
) -> np.datetime64:
    date = _business_day(date, days) if business_days else date + dt.timedelta(days=days)
    moment = dt.datetime.combine(date, at, zone).astimezone(dt.UTC)
    return np.datetime64(moment.replace(tzinfo=None), "us")


def _business_day(date: dt.date, days: int) -> dt.date:
    """`days` business days from `date`; with 0, the first one on or after it."""
    closed = [day for year in range(date.year - 1, date.year + 3) for day in _us_holidays(year)]
    moved = np.busday_offset(date, days, "backward" if days > 0 else "forward", holidays=closed)
    found: dt.date = moved.item()
    return found


@cache
def _us_holidays(year: int) -> tuple[np.datetime64, ...]:
    import holidays

    federal = holidays.country_holidays("US", years=year, categories=("government",))
    return tuple(np.datetime64(day) for day in federal)
