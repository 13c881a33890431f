"""Which hours of which series the settings need for a range of delivery days."""

import datetime as dt
from collections.abc import Iterator

import pandas as pd

from schemas.inputs import Kind
from schemas.markets import RTE, Market
from schemas.series import SeriesKey
from schemas.settings import Settings
from schemas.settings.farm import Farm
from schemas.settings.weather import WeatherSource
from tasks.download.feed import DAY, HOUR, Needs, Span, union

_Need = tuple[SeriesKey, pd.DatetimeIndex]
# Further back lies PJM's archive, which can take hours for one node.
_MOST_DAYS = 728
# A forecast of output looks at the weather of the hours around each interval.
_WEATHER_BEYOND = 6 * HOUR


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


def regressors_only(settings: Settings) -> frozenset[SeriesKey]:
    """The forecast series that improve price forecasts, but that no offer depends on."""
    names = {name for farm in settings.farms for name in farm.regressors}
    names |= {name for battery in settings.batteries for name in battery.regressors}
    names -= {vendor.series for farm in settings.farms for vendor in farm.vendors}
    return frozenset(SeriesKey(Kind.FORECAST, name) for name in names)


def weather_key(source: WeatherSource) -> SeriesKey:
    """The one variable by which to tell which hours of a weather series are held."""
    return SeriesKey(Kind.WEATHER, source.stored_as, stage="temperature_2m")


def least_history(settings: Settings) -> dt.timedelta:
    """How far back a feed must reach for an offer, allowing for its newest days to be missing."""
    return (settings.forecast.min_history_days + settings.forecast.rt_price.max_age_days) * DAY


def merged(*parts: Needs) -> Needs:
    keys = dict.fromkeys(key for part in parts for key in part)
    return {key: union(part[key] for part in parts if key in part) for key in keys}


def _each_need(
    settings: Settings, market: Market, first: dt.date, last: dt.date, now: dt.datetime
) -> Iterator[_Need]:
    farms = [farm for farm in settings.farms if farm.market == market.name]
    batteries = [each for each in settings.batteries if each.market == market.name]
    has_producers = market.name == RTE.name and bool(settings.producers)
    history = settings.fetch.history_days
    if history is None:
        used = settings.bidding.history_days if has_producers else 0
        forecast = min(settings.forecast.history_days, _MOST_DAYS) if farms or batteries else 0
        history = max(used, forecast)
    span = Span.of_days(market, first - history * DAY, last)
    past = Span(span.start, min(span.end, now)).hours()
    ahead = Span(span.start, min(span.end, market.tomorrow(now).end)).hours()
    if has_producers:
        yield SeriesKey(Kind.DEMAND, "actual"), past
        yield SeriesKey(Kind.DEMAND, "forecast_j1"), ahead
    for farm in farms:
        yield from _farm_needs(farm, past, ahead, now)
    for battery in batteries:
        yield SeriesKey(Kind.PRICE, battery.node, battery.market, "da"), ahead
        yield from ((SeriesKey(Kind.FORECAST, name), ahead) for name in battery.regressors)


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
    for series in farm.forecast_series:
        yield SeriesKey(Kind.FORECAST, series), ahead
    for source in farm.weather:
        yield weather_key(source), ahead.union(ahead + _WEATHER_BEYOND)
