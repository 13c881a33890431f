"""RTE's eCO2mix downloads: French consumption with its J−1 and J forecasts."""

import datetime as dt
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import pandas as pd

from schemas.inputs import Kind
from schemas.markets import RTE
from schemas.settings import Settings
from schemas.settings.fetch import FetchSettings
from tasks.download.client import Client, Service
from tasks.download.errors import NotPublished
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
)
from tasks.download.remote_zip import unzipped
from tasks.download.replies import Reply, error_page

# With more days than this to find, one large file is kinder than a request a day.
_FEW_DAYS = 14
_LARGE_FILES, _DAY_FILE = "download/eco2mix", "curves/eco2mixDl"
_LARGE_FILE_MB = 2
_DELAY = 3 * HOUR
_ROW_DATE = re.compile(rb"\t([0-9]{4}-[0-9]{2}-[0-9]{2})\t[0-9]{2}:")


def service(settings: FetchSettings) -> Service:
    return Service("RTE", settings.rte.url, settings.rte.requests_per_minute)


def feeds(needs: Needs, settings: Settings, now: dt.datetime) -> Iterator[Feed]:
    demand = {key: _unrepeated(hours) for key, hours in needs.items() if key.kind is Kind.DEMAND}
    if demand:
        probe = Probe(partial(_text_of, RTE.date_at(now - _DELAY)), "rte_eco2mix", _DELAY)
        yield Feed("RTE demand", "rte", demand, partial(_plan, now), probe, _DELAY)


def _text_of(day: dt.date, client: Client) -> tuple[str, bytes]:
    return f"eCO2mix_RTE_{day}.xls", client.get(_DAY_FILE, {"date": f"{day:%d/%m/%Y}"}, _read).text


def _unrepeated(hours: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """RTE prints autumn's repeated hour once, so there is no use in asking for both."""
    clock = hours.tz_convert(RTE.zone).tz_localize(None)
    return hours[~clock.duplicated(keep=False)]


def _plan(now: dt.datetime, wanted: Wanted) -> list[Download]:
    """A day is in exactly one of the large files, and only opening them tells which."""
    days = days_of(wanted.hours, RTE)
    search = _Search(set(days), RTE.date_at(now))
    years = dict.fromkeys(day.year for day in days if day.year < now.year)
    many, recent = len(days) > _FEW_DAYS, days[0] >= search.today - DAY
    older: dict[str, Callable[[Client], Iterator[Delivery]]] = {
        "the consolidated file": search.consolidated,
        **{f"the file for {year}": partial(search.definitive, year) for year in years},
    }
    from_real_time = many or recent
    return [
        Download(
            "the real-time file", now, search.real_time, _LARGE_FILE_MB, expected=from_real_time
        ),
        *(Download(name, now, run, _LARGE_FILE_MB, expected=many) for name, run in older.items()),
        *(
            Download(str(day), now, partial(search.single_day, day), 0, expected=not from_real_time)
            for day in days
        ),
    ]


@dataclass(frozen=True)
class _Zip:
    content: bytes
    text: bytes
    days: set[dt.date]


@dataclass
class _Search:
    missing: set[dt.date]
    today: dt.date

    def real_time(self, client: Client) -> Iterator[Delivery]:
        # The only file known to hold tomorrow's forecast.
        if len(self.missing) > _FEW_DAYS or any(day >= self.today - DAY for day in self.missing):
            name = "eCO2mix_RTE_En-cours-TR"
            file = client.get(f"{_LARGE_FILES}/{name}.zip", {}, _read)
            if days := self.missing & file.days:
                self.missing -= days
                # To the end, since the last actual tells when the forecasts after it were made.
                part = {f"{name}_excerpt.xls": excerpt(file.text, min(days), dt.date.max)}
                span = Span.of_days(RTE, min(days), max(file.days))
                yield Delivery(span, part, {f"{name}.zip": file.content})

    def consolidated(self, client: Client) -> Iterator[Delivery]:
        if len(self.missing) > _FEW_DAYS:
            yield self._large_file(client, "eCO2mix_RTE_En-cours-Consolide.zip")

    def definitive(self, year: int, client: Client) -> Iterator[Delivery]:
        if sum(day.year == year for day in self.missing) > _FEW_DAYS:
            yield self._large_file(client, f"eCO2mix_RTE_Annuel-Definitif_{year}.zip")

    def single_day(self, day: dt.date, client: Client) -> Iterator[Delivery]:
        if day in self.missing and day <= self.today:
            query = {"date": f"{day:%d/%m/%Y}"}
            yield self._get(client, _DAY_FILE, query, f"eCO2mix_RTE_{day}.zip")

    def _large_file(self, client: Client, name: str) -> Delivery:
        return self._get(client, f"{_LARGE_FILES}/{name}", {}, name)

    def _get(self, client: Client, path: str, query: Mapping[str, str], name: str) -> Delivery:
        file = client.get(path, query, _read)
        self.missing -= file.days
        return Delivery(Span.of_days(RTE, min(file.days), max(file.days)), {name: file.content})


def _read(reply: Reply) -> _Zip:
    if reply.content[:2] not in (b"PK", b"P", b""):
        raise error_page(reply.content)
    text = next(iter(unzipped(reply.content)), b"")
    if b"Consommation" not in text[:1000]:
        raise error_page(text)
    stamps = [stamp.decode() for stamp in set(_ROW_DATE.findall(text))]
    days = set(pd.to_datetime(stamps, format="%Y-%m-%d", errors="coerce").dropna().date)
    if not days:
        raise NotPublished("the file has no rows")
    return _Zip(reply.content, text, days)
