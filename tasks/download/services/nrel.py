"""NREL's WIND Toolkit: modelled wind speeds, for one point and one year at a time."""

import datetime as dt
from collections.abc import Iterator
from functools import partial

from schemas.inputs import Kind, ReadOptions
from schemas.series import SeriesKey
from schemas.settings import Settings
from schemas.settings.fetch import FetchSettings, NrelSite
from tasks.download.api_key import KeyRule
from tasks.download.cache import safe_name
from tasks.download.client import Client, Service
from tasks.download.errors import CutOff, NoEndpoint, NotPublished
from tasks.download.feed import Delivery, Download, Feed, Needs, Probe, Span, Wanted
from tasks.download.replies import Reply, check_csv

_HOURS_A_YEAR = 8760
_YEAR_MB = 0.2


def service(settings: FetchSettings) -> Service:
    nrel = settings.nrel
    key = KeyRule(nrel.key_variable, nrel.key_block, "parameter", "api_key")
    return Service("NREL", nrel.url, nrel.requests_per_minute, key)


def feeds(needs: Needs, settings: Settings, now: dt.datetime) -> Iterator[Feed]:
    email = settings.fetch.nrel.email or ""
    for site in settings.fetch.nrel.site:
        key = SeriesKey(Kind.WIND_SPEED, site.series)
        if len(needs.get(key, ())):
            year = Span.of_year(needs[key][0].year)
            point = f"{site.series} {site.dataset} {site.latitude} {site.longitude} {site.height_m}"
            yield Feed(
                f"NREL wind speeds for {site.series}",
                f"nrel/{safe_name(point)}",
                {key: needs[key]},
                partial(_plan, site, email),
                Probe(partial(_get, site, email, year), "nrel_wind_toolkit", None),
                revised=False,
                by_receipt=True,
                options=ReadOptions(series=site.series),
            )


def _plan(site: NrelSite, email: str, wanted: Wanted) -> list[Download]:
    spans = [Span.of_year(year) for year in sorted(set(wanted.hours.year), reverse=True)]
    return [
        Download(f"{s.start:%Y}", s.end, partial(_year, site, email, s), _YEAR_MB) for s in spans
    ]


def _year(site: NrelSite, email: str, year: Span, client: Client) -> Iterator[Delivery]:
    yield Delivery(year, dict([_get(site, email, year, client)]))


def _get(site: NrelSite, email: str, year: Span, client: Client) -> tuple[str, bytes]:
    query = {
        "wkt": f"POINT({site.longitude} {site.latitude})",
        "names": f"{year.start:%Y}",
        "attributes": f"windspeed_{site.height_m}m",
        "interval": "60",
        "utc": "true",  # a local-time file fills its last hours with the same year's first
        "leap_day": "true",
        "email": email,
    }
    try:
        content = client.get(f"{site.dataset}-download.csv", query, _read)
    except NotPublished as error:
        raise NoEndpoint(f"the data set is {error}. Check `dataset` and fetch.nrel.url") from None
    return f"{site.dataset}_{year.start:%Y}.csv", content


def _read(reply: Reply) -> bytes:
    check_csv(reply.content, b"year,month,day")
    rows = reply.content.lower().partition(b"year,month,day")[2].rstrip().count(b"\n")
    if rows < _HOURS_A_YEAR:
        raise CutOff(f"the reply was cut off after {rows:,} of the year's hours")
    return reply.content
