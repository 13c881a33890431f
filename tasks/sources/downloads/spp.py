"""SPP's public portal: prices, the generation mix and the mid-term forecasts."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from schemas.inputs import Kind, ReadOptions
from schemas.markets import SPP, DeliveryDay
from schemas.series import SeriesKey
from schemas.settings.fetch import FetchSettings
from tasks.sources.downloads import spp_names
from tasks.sources.downloads.client import Client, Service
from tasks.sources.downloads.errors import NotPublished, Refused
from tasks.sources.downloads.excerpts import excerpt
from tasks.sources.downloads.feed import (
    DAY,
    HOUR,
    Delivery,
    Download,
    Feed,
    Needs,
    Span,
    Wanted,
    days_of,
    node_needs,
)
from tasks.sources.downloads.remote_zip import RemoteZip
from tasks.sources.downloads.replies import Reply, check_csv
from tasks.sources.downloads.spp_names import FIVE_MINUTES

_DAY_AHEAD = "da-lmp-by-settlement-location"
_REAL_TIME = "rtbm-lmp-by-location"
_MIX = "generation-mix-historical"
_ROLLING_MIX = "/SPP/GenMix365_SPP.csv"
_WIND = SeriesKey(Kind.WIND, "spp:wind")
_FORECASTS = {
    "spp:wind_forecast": ("SPP wind forecast", "midterm-resource-forecast", "MTRF"),
    "spp:load_forecast": ("SPP load forecast", "mtlf-vs-actual", "MTLF"),
}
_ISSUES_TO_TRY = 4
# A daily file comes after five days. If it is a month late, 288 requests will not find the day.
_FIVE_MINUTE_REACH = 30 * DAY


def service(settings: FetchSettings) -> Service:
    return Service("SPP", settings.spp.url, settings.spp.requests_per_minute)


def feeds(needs: Needs, settings: FetchSettings, now: dt.datetime) -> Iterator[Feed]:
    for stage, title, name in (("da", "day-ahead", _DAY_AHEAD), ("rt", "real-time", _REAL_TIME)):
        if prices := node_needs(needs, SPP, stage):
            nodes = tuple(sorted(key.name for key in prices))
            files = _PriceFiles(name, nodes, now)
            plan = files.plan_day_ahead if stage == "da" else files.plan_real_time
            options = ReadOptions(nodes=nodes)
            yield Feed(
                f"SPP {title} prices", f"spp/{name}", prices, plan, 2 * HOUR, options=options
            )
    if _WIND in needs:
        yield Feed("SPP wind", f"spp/{_MIX}", {_WIND: needs[_WIND]}, partial(_plan_mix, now), DAY)
    for series, (title, name, product) in _FORECASTS.items():
        if (key := SeriesKey(Kind.FORECAST, series)) in needs:
            issues = partial(_plan_forecast, name, product, now)
            yield Feed(
                title, f"spp/{name}", {key: needs[key]}, issues, revised=False, by_receipt=True
            )


@dataclass
class _PriceFiles:
    name: str
    nodes: Sequence[str]
    now: dt.datetime
    zips: dict[int, RemoteZip | None] = field(default_factory=dict)
    days_found: set[dt.date] = field(default_factory=set)
    node_seen: bool = False

    def plan_day_ahead(self, wanted: Wanted) -> list[Download]:
        return [self._day(day, spp_names.day_ahead_path) for day in days_of(wanted.hours, SPP)]

    def plan_real_time(self, wanted: Wanted) -> list[Download]:
        """Each day's file, then the five-minute files that stand in for it while it is not out."""
        recent = wanted.lacking[wanted.lacking >= self.now - _FIVE_MINUTE_REACH][::-1]
        downloads = []
        for day in days_of(wanted.hours, SPP):
            if day < SPP.date_at(self.now):
                downloads.append(self._day(day, spp_names.real_time_day_path))
            slots = [
                Span(hour + index * FIVE_MINUTES, hour + (index + 1) * FIVE_MINUTES)
                for hour in recent[recent.tz_convert(SPP.zone).date == day].to_pydatetime()
                for index in range(12)
            ]
            downloads += [self._slot(day, slot) for slot in slots if slot not in wanted.kept]
        return downloads

    def _day(self, day: dt.date, path_of: Callable[[dt.date], str]) -> Download:
        path, span = path_of(day), Span.of_days(SPP, day)

        def run(client: Client) -> Iterator[Delivery]:
            content = self._loose_or_zipped(client, path, day.year)
            self._check_nodes(content, day)
            self.days_found.add(day)
            yield Delivery(span, {_file_name(path): content})

        return Download(_file_name(path), span.end, run)

    def _slot(self, day: dt.date, slot: Span) -> Download:
        paths = spp_names.five_minute_paths(slot.start)

        def run(client: Client) -> Iterator[Delivery]:
            if day not in self.days_found:
                for delivery in _first_of(self.name, paths, slot, client):
                    self._check_nodes(b"".join(delivery.files.values()), day)
                    yield delivery

        return Download(_file_name(paths[0]), slot.end, run)

    def _loose_or_zipped(self, client: Client, path: str, year: int) -> bytes:
        if archive := self.zips.get(year):
            with suppress(NotPublished):
                return _checked(archive.read(_file_name(path)))
        try:
            return _get(client, self.name, path)
        except NotPublished:
            if year in self.zips or year >= self.now.year:
                raise
        try:
            archive = RemoteZip(client, f"download/{self.name}", {"path": f"/{year}/{year}.zip"})
        except NotPublished:
            self.zips[year] = None
            raise
        self.zips[year] = archive
        return _checked(archive.read(_file_name(path)))

    def _check_nodes(self, content: bytes, day: dt.date) -> None:
        """A misspelt node should not cost gigabytes of files that lack it."""
        if not self.node_seen:
            text = content.lower().translate(None, b'" ')
            self.node_seen = any(
                f",{node},".lower().replace(" ", "").encode() in text for node in self.nodes
            )
        if not self.node_seen:
            raise Refused(
                f"no settlement location is named {' or '.join(map(repr, self.nodes))} "
                f"on {day}. Check the farm's `node`"
            )


def _plan_mix(now: dt.datetime, wanted: Wanted) -> list[Download]:
    reach, latest = now - 364 * DAY, Span(now - 2 * HOUR, now)
    recent, older = wanted.hours[wanted.hours >= reach], wanted.hours[wanted.hours < reach]
    downloads = []
    if (recent + HOUR > latest.start).any():
        downloads.append(_mix_file("/SPP/GenMix2Hour_SPP.csv", latest))
    if len(recent):
        span = Span(recent[0], recent[-1] + HOUR)
        downloads.append(Download(_file_name(_ROLLING_MIX), span.end, partial(_rolling_mix, span)))
    for year in dict.fromkeys(day.year for day in days_of(older, SPP)):
        span = Span.of_days(SPP, dt.date(year, 1, 1), dt.date(year, 12, 31))
        downloads.append(_mix_file(f"/GenMix_{year}.csv", span))
    return downloads


def _mix_file(path: str, span: Span) -> Download:
    return Download(_file_name(path), span.end, partial(_first_of, _MIX, [path], span))


def _rolling_mix(span: Span, client: Client) -> Iterator[Delivery]:
    content = _get(client, _MIX, _ROLLING_MIX)
    part = excerpt(content, span.start.date(), span.end.date())
    if len(part.splitlines()) > 1:
        yield Delivery(
            span, {"GenMix365_SPP_excerpt.csv": part}, {_file_name(_ROLLING_MIX): content}
        )


def _plan_forecast(name: str, product: str, now: dt.datetime, wanted: Wanted) -> list[Download]:
    """For each day, the last issue whose hour of posting had ended at gate closure."""
    downloads = []
    for day in days_of(wanted.hours, SPP):
        latest, span = min(DeliveryDay(SPP, day).gate_closure - HOUR, now), Span.of_days(SPP, day)
        paths = [spp_names.forecast_path(product, latest - n * HOUR) for n in range(_ISSUES_TO_TRY)]
        run = partial(_first_of, name, paths, span)
        downloads.append(Download(_file_name(paths[0]), span.end, run))
    return downloads


def _first_of(name: str, paths: Sequence[str], span: Span, client: Client) -> Iterator[Delivery]:
    for path in paths:
        try:
            content = _get(client, name, path)
        except NotPublished:
            continue
        yield Delivery(span, {_file_name(path): content})
        return


def _get(client: Client, name: str, path: str) -> bytes:
    def read(reply: Reply) -> bytes:
        return _checked(reply.content)

    return client.get(f"download/{name}", {"path": path}, read)


def _checked(content: bytes) -> bytes:
    if not content:
        raise NotPublished("the file is empty")  # SPP does post such files
    check_csv(content, b"gmt")
    return content


def _file_name(path: str) -> str:
    return path.rpartition("/")[2]
