"""Which hours of which series the settings need for a range of delivery days."""

import datetime as dt
from collections.abc import Iterator

import pandas as pd

from schemas.inputs import Kind
from schemas.markets import RTE, Market
from schemas.series import SeriesKey
from schemas.settings import Settings
from schemas.settings.farm import Farm
from tasks.sources.downloads.feed import DAY, Needs, Span, union

_Need = tuple[SeriesKey, pd.DatetimeIndex]


def market_needs(
    settings: Settings, market: Market, first: dt.date, last: dt.date, now: dt.datetime
) -> Needs:
    """The needs of a market's days, both included, as far as they can have been published.

    Series that no service offers, such as a user's meter, are among them.
    """
    return merged(*({key: hours} for key, hours in _each_need(settings, market, first, last, now)))


def site_needs(settings: Settings) -> Needs:
    """The years that the settings list for NREL's sites, whether or not a farm uses them."""
    return {
        SeriesKey(Kind.WIND_SPEED, site.series): union(Span.of_year(y).hours() for y in site.years)
        for site in settings.fetch.nrel.site
        if site.years
    }


def merged(*parts: Needs) -> Needs:
    keys = dict.fromkeys(key for part in parts for key in part)
    return {key: union(part[key] for part in parts if key in part) for key in keys}


def _each_need(
    settings: Settings, market: Market, first: dt.date, last: dt.date, now: dt.datetime
) -> Iterator[_Need]:
    history = settings.fetch.history_days
    if history is None:
        history = (settings.bidding if market is RTE else settings.forecast).history_days
    span = Span.of_days(market, first - history * DAY, last)
    past = Span(span.start, min(span.end, now)).hours()
    ahead = Span(span.start, min(span.end, market.tomorrow(now).end)).hours()
    if market is RTE and settings.producers:
        yield SeriesKey(Kind.DEMAND, "actual"), past
        yield SeriesKey(Kind.DEMAND, "forecast_j1"), ahead
    for farm in settings.farms:
        if farm.market == market.name:
            yield from _farm_needs(farm, past, ahead, now)


def _farm_needs(
    farm: Farm, past: pd.DatetimeIndex, ahead: pd.DatetimeIndex, now: dt.datetime
) -> Iterator[_Need]:
    yield SeriesKey(Kind.PRICE, farm.node, farm.market, "da"), ahead
    yield SeriesKey(Kind.PRICE, farm.node, farm.market, "rt"), past
    year = farm.wind.weather_year
    wind = Span.of_year(year).hours() if year else past
    # Which of the two the series is, only the source that offers it can tell.
    for kind in (Kind.WIND, Kind.WIND_SPEED):
        yield SeriesKey(kind, farm.wind.series), wind[wind < now]
    forecasts = [farm.wind_forecast.series] if farm.wind_forecast else []
    for series in (*forecasts, *farm.regressors):
        yield SeriesKey(Kind.FORECAST, series), ahead
