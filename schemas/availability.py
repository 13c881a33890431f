"""The publication calendar: when a daily rule makes an hour's values known."""

import datetime as dt
from functools import cache
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from pandas.tseries.holiday import USFederalHolidayCalendar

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


def published_at(terms: PublicationRule, rule: Rule, hours: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """When the day that holds each hour appears, for a rule with a time of day."""
    assert terms.at is not None
    return _on_another_day(hours, zone_of(rule), terms.days_after, terms.at, terms.business_days)


def last_due_hour(
    publication: PublicationSettings, rule: Rule, moment: dt.datetime
) -> pd.Timestamp:
    """The start of the last hour that the rule has published in full by `moment`."""
    terms, now = terms_of(publication, rule), pd.Timestamp(moment).tz_convert("UTC")
    if terms is None or terms.at is None:
        delay = (terms.minutes_after if terms else None) or 0
        return (now - pd.Timedelta(minutes=delay + 60)).floor("h")
    reach = pd.Timedelta(days=2 * abs(terms.days_after) + 7)
    hours = pd.date_range((now - reach).floor("h"), now + reach, freq="h")
    return hours[published_at(terms, rule, hours) <= now][-1]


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
    roll: Literal["backward", "forward"] = "backward" if days > 0 else "forward"
    found = np.busday_offset(date, days, roll, busdaycal=_us_calendar(date.year))
    return dt.date.fromisoformat(str(found))


@cache
def _us_calendar(year: int) -> np.busdaycalendar:
    """Weekends and statutory federal holidays, for any rule's reach from a day of `year`."""
    closed = USFederalHolidayCalendar().holidays(dt.date(year - 1, 1, 1), dt.date(year + 3, 1, 1))
    return np.busdaycalendar(holidays=closed.to_numpy().astype("datetime64[D]"))
