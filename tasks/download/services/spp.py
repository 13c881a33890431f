"""SPP's public portal: prices, the generation mix and the mid-term forecasts."""

import datetime as dt
from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd

from schemas.inputs import Kind, ReadOptions
from schemas.markets import SPP, DeliveryDay
from schemas.series import SeriesKey
from schemas.settings import Settings
from schemas.settings.fetch import FetchSettings
from tasks.download.client import Client, Service
from tasks.download.excerpts import excerpt
from tasks.download.feed import (
    DAY,
    HOUR,
    Delivery,
    Download,
    Feed,
    Needs,
    Probe,
    Span,
    Wanted,
    days_of,
    node_needs,
)
from tasks.download.services import spp_names
from tasks.download.services.spp_portal import Folder, file_name
from tasks.download.services.spp_prices import DAY_AHEAD, REAL_TIME, PriceFiles

_ROLLING_MIX, _LATEST_MIX = "/SPP/GenMix365_SPP.csv", "/SPP/GenMix2Hour_SPP.csv"
_YEAR_OF_MIX_MB, _FORECAST_MB = 15, 0.02
_WIND = SeriesKey(Kind.WIND, "spp:wind")
_FORECASTS = {
    "spp:wind_forecast": ("SPP wind forecast", "midterm-resource-forecast", "MTRF"),
    "spp:load_forecast": ("SPP load forecast", "mtlf-vs-actual", "MTLF"),
}
_ISSUES_TO_TRY = 4
_FORECAST_POSTED = dt.timedelta(minutes=10)


def service(settings: FetchSettings) -> Service:
    spp = settings.spp
    return Service("SPP", spp.url, spp.requests_per_minute, None, spp.parallel_downloads)


def feeds(needs: Needs, settings: Settings, now: dt.datetime) -> Iterator[Feed]:
    yield from _price_feeds(needs, now)
    if _WIND in needs:
        mix = Folder("generation-mix-historical", now)
        probe = Probe(partial(mix.get, [_LATEST_MIX]), "spp_generation_mix", 2 * HOUR)
        plan = partial(_plan_mix, mix)
        yield Feed("SPP wind", f"spp/{mix.name}", {_WIND: needs[_WIND]}, plan, probe, DAY)
    for series, (title, name, product) in _FORECASTS.items():
        if (key := SeriesKey(Kind.FORECAST, series)) in needs:
            folder, latest = Folder(name, now), _issues(product, now - _FORECAST_POSTED)
            yield Feed(
                title,
                f"spp/{name}",
                {key: needs[key]},
                partial(_plan_forecast, folder, product, settings),
                Probe(partial(folder.get, latest), "spp_forecast", 2 * HOUR),
                revised=False,
                by_receipt=True,
            )


def _price_feeds(needs: Needs, now: dt.datetime) -> Iterator[Feed]:
    today, slot = SPP.date_at(now), pd.Timestamp(now).floor("5min").to_pydatetime()
    days = [spp_names.day_ahead_path(today - back * DAY) for back in (0, 1)]
    slots = [
        spp_names.five_minute_paths(slot - dt.timedelta(minutes=back))[0]
        for back in (15, 20, 60, 360)
    ]
    for code, title, name, stage, latest in (
        ("da", "day-ahead", "da-lmp-by-settlement-location", DAY_AHEAD, days),
        ("rt", "real-time", "rtbm-lmp-by-location", REAL_TIME, slots),
    ):
        prices, folder = node_needs(needs, SPP, code), Folder(name, now)
        nodes = tuple(sorted(key.name for key in prices))
        yield Feed(
            f"SPP {title} prices",
            f"spp/{name}",
            prices,
            PriceFiles(folder, stage, nodes).plan,
            Probe(partial(folder.get, latest), "spp_prices", 2 * HOUR),
            2 * HOUR,
            options=ReadOptions(nodes=nodes),
        )


def _plan_mix(folder: Folder, wanted: Wanted) -> list[Download]:
    reach, latest = folder.now - 364 * DAY, Span(folder.now - 2 * HOUR, folder.now)
    recent, older = wanted.hours[wanted.hours >= reach], wanted.hours[wanted.hours < reach]
    downloads = []
    if (recent + HOUR > latest.start).any():
        downloads.append(_first_of(folder, [_LATEST_MIX], latest, 0))
    if len(recent):
        span = Span(recent[0], recent[-1] + HOUR)
        run = partial(_rolling_mix, folder, span)
        downloads.append(Download(file_name(_ROLLING_MIX), span.end, run, _YEAR_OF_MIX_MB))
    for year in dict.fromkeys(day.year for day in days_of(older, SPP)):
        span = Span.of_days(SPP, dt.date(year, 1, 1), dt.date(year, 12, 31))
        downloads.append(_first_of(folder, spp_names.mix_year_paths(year), span, _YEAR_OF_MIX_MB))
    return downloads


def _rolling_mix(folder: Folder, span: Span, client: Client) -> Iterator[Delivery]:
    name, content = folder.get([_ROLLING_MIX], client)
    part = excerpt(content, span.start.date(), span.end.date())
    if len(part.splitlines()) > 1:
        yield Delivery(span, {"GenMix365_SPP_excerpt.csv": part}, {name: content})


def _plan_forecast(
    folder: Folder, product: str, settings: Settings, wanted: Wanted
) -> list[Download]:
    """For each day, the last issue whose hour of posting had ended by the day's cutoff."""
    downloads = []
    for day in days_of(wanted.hours, SPP):
        cutoff = settings.cutoff(DeliveryDay(settings.markets[SPP.name], day))
        paths = _issues(product, min(cutoff - HOUR, folder.now - _FORECAST_POSTED))
        downloads.append(_first_of(folder, paths, Span.of_days(SPP, day), _FORECAST_MB))
    return downloads


def _issues(product: str, latest: dt.datetime) -> list[str]:
    return [spp_names.forecast_path(product, latest - n * HOUR) for n in range(_ISSUES_TO_TRY)]


def _first_of(folder: Folder, paths: Sequence[str], span: Span, megabytes: float) -> Download:
    return Download(file_name(paths[0]), span.end, partial(folder.deliver, paths, span), megabytes)
