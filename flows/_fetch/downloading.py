"""Bringing the warehouse up to date from one source, without Prefect."""

import datetime as dt
import logging
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import pandas as pd

from flows._ingest.loading import ingest_paths
from flows._ingest.summary import IngestSummary
from flows._runtime.progress import progress
from schemas.errors import OfferflowError
from schemas.inputs import Kind
from schemas.series import SeriesKey
from schemas.settings import Settings
from schemas.zones import find_zone
from tasks.download.api_key import ApiKey
from tasks.download.cache import DownloadCache
from tasks.download.client import Service, connect
from tasks.download.collect import Order, collect
from tasks.download.feed import DAY, HOUR, Feed, Needs, Wanted, union
from tasks.download.gaps import kept_files, wanted_hours
from tasks.download.needs import least_history
from tasks.download.sources import SOURCES
from tasks.download.summary import FeedResult, FetchSummary, estimate
from tasks.ingest.layouts.layout import PROVISIONAL
from warehouse.inputs.coverage import held_hours, held_intervals
from warehouse.storage.connection import Connection, reading

# A series that stays empty for so much longer than usual is misnamed rather than late.
_SURELY_PUBLISHED = 2 * DAY
_log = logging.getLogger("offerflow.fetch")


@dataclass(frozen=True, eq=False)
class FetchJob:
    settings: Settings
    needs: Needs
    find_key: Callable[[Service], ApiKey | None]
    now: dt.datetime
    seconds: float = math.inf
    """The time allowed for downloading, from the making of the job."""
    refresh: bool = False
    """Ask for every needed hour, held or not."""
    optional: frozenset[SeriesKey] = frozenset()
    """Series whose feeds may fail with only a warning."""
    started: float = field(default_factory=time.monotonic)

    def clock(self) -> dt.datetime:
        return self.now + dt.timedelta(seconds=time.monotonic() - self.started)

    def feeds(self, source: str) -> list[Feed]:
        feeds = SOURCES[source].feeds(self.needs, self.settings, self.now)
        return [feed for feed in feeds if any(len(hours) for hours in feed.needs.values())]

    def sources(self) -> list[str]:
        return [source for source in SOURCES if self.feeds(source)]

    def notes(self) -> tuple[str, ...]:
        """A line for the prices, and the series named after a service, that no feed offers."""
        feeds = (source.feeds(self.needs, self.settings, self.now) for source in SOURCES.values())
        offered = {(key.market, key.name) for feed in chain(*feeds) for key in feed.needs}
        others = (key for key in self.needs if (key.market, key.name) not in offered)
        return tuple(dict.fromkeys(filter(None, map(_not_offered, others))))


def _not_offered(key: SeriesKey) -> str | None:
    if key.kind is not Kind.PRICE:
        is_public = key.name.lower().startswith(("entsoe:", "elexon:", "energinet:"))
        return f"offerflow has no downloader for the series {key.name}." if is_public else None
    zone = find_zone(key.name)
    remedy = "give a bidding zone as the `node`, and `prices_from` in its [[market]] table"
    if zone:
        remedy = f'set prices_from = "{zone.rules["prices_from"]}" in its [[market]] table'
    return (
        f"offerflow has no downloader for the prices of {key.market}. Load them with `offerflow "
        f"ingest --market {key.market}`. To download a European zone's, {remedy}."
    )


def fetch_source(job: FetchJob, source: str) -> FetchSummary:
    """Load what is on disk, download the rest and load that. Failures are in the summary."""
    service = SOURCES[source].service(job.settings.fetch)
    try:
        prepared = [_prepare(job, feed) for feed in job.feeds(source)]
        failures = _download(job, service, [order for order, _ in prepared])
        results = [_finish(job, order, resumed) for order, resumed in prepared]
    except (OfferflowError, OSError) as error:
        return FetchSummary(source_failures=(f"{service.title}: {error}",))
    return FetchSummary(tuple(results), failures)


def _prepare(job: FetchJob, feed: Feed) -> tuple[Order, IngestSummary]:
    """Load the cached files that can help, then plan the downloads for what is still lacking.

    Such files are left by a fetch that was killed, or hold the node of a new farm.
    """
    settings = job.settings
    cache = DownloadCache(settings.fetch.folder / feed.folder)
    receipts = cache.receipts()
    final = feed.revised or not feed.provisional
    lacking = union(_lacking(settings, feed, final).values())
    resumed = _load(settings, feed, cache, [*kept_files(lacking, receipts), *cache.pending()])
    if resumed.files:
        lacking = union(_lacking(settings, feed, final).values())
    if resumed.failed:  # the files have been damaged since, so their receipts prove nothing
        receipts = []
    if job.refresh:
        wanted = Wanted(union(feed.needs.values()), lacking)
    else:
        wanted = wanted_hours(feed, lacking, receipts, job.now, settings.fetch.revision_days)
    downloads = feed.plan(wanted) if len(wanted.hours) else []
    essential_from = min(union(feed.needs.values())[-1], job.now) - least_history(settings)
    optional = feed.optional or job.optional.issuperset(feed.needs)
    return Order(feed, cache, downloads, essential_from, optional), resumed


def _download(job: FetchJob, service: Service, orders: Sequence[Order]) -> tuple[str, ...]:
    downloads = [download for order in orders for download in order.downloads]
    if not downloads:
        return ()
    try:
        key = job.find_key(service)
    except OfferflowError as error:
        waiting = [order for order in orders if order.downloads]
        for order in waiting:
            order.finished = False
        if any(not order.optional for order in waiting):
            return (str(error),)
        waiting[0].report(str(error))
        return ()
    _log.info("Downloading from %s: %s.", service.title, estimate(service, downloads))
    with (
        connect(service, job.settings.fetch, key, job.started + job.seconds) as client,
        progress(service.title, sum(download.expected for download in downloads)) as tracker,
    ):
        collect(orders, client, job.clock, lambda download: tracker.advance(download.expected))
    return ()


def _finish(job: FetchJob, order: Order, resumed: IngestSummary) -> FeedResult:
    feed = order.feed
    loaded = _load(job.settings, feed, order.cache, order.received)
    for file in loaded.failed:
        order.report(f"{feed.title}: {file.message}")
    complete = order.finished and not order.failures and not order.warnings
    lacking = _lacking(job.settings, feed, final=not feed.provisional)
    due = job.now - feed.delay
    for key, hours in lacking.items():
        if (
            complete
            and len(hours) == len(feed.needs[key])
            and (hours < due - _SURELY_PUBLISHED).any()
        ):
            order.report(
                f"{feed.title}: the publisher has nothing for {key.name!r} from "
                f"{hours[0]:%Y-%m-%d} to {hours[-1]:%Y-%m-%d}. Check the name and the dates."
                + (f" The last file asked for is {order.not_found}." if order.not_found else "")
            )
    hours = union(lacking.values())
    missing = hours[hours < due]
    return FeedResult(
        feed.title,
        files=len(order.received),
        rows=resumed.rows + loaded.rows,
        rejected_rows=resumed.rejected + loaded.rejected,
        awaited_hours=len(hours) - len(missing),
        missing_hours=len(missing),
        first_missing=missing[0].to_pydatetime() if len(missing) else None,
        complete=complete,
        failures=tuple(order.failures),
        warnings=tuple(order.warnings),
    )


def _load(
    settings: Settings, feed: Feed, cache: DownloadCache, paths: Sequence[Path]
) -> IngestSummary:
    if not paths:
        return IngestSummary(())
    received = cache.arrivals(paths)
    summary = ingest_paths(settings, list(received), feed.options, received_at=received)
    cache.mark_loaded(received)
    return summary


def _lacking(settings: Settings, feed: Feed, final: bool) -> Needs:
    """The needed hours that are not complete, or with `final`, have provisional prices."""
    needs = {key: hours for key, hours in feed.needs.items() if len(hours)}
    if not settings.warehouse.exists():
        return needs
    with reading(settings.warehouse) as connection:
        return {
            key: hours[~hours.isin(_held(connection, key, hours[0], hours[-1] + HOUR, final))]
            for key, hours in needs.items()
        }


def _held(
    connection: Connection, key: SeriesKey, start: dt.datetime, end: dt.datetime, final: bool
) -> pd.DatetimeIndex:
    hours = held_hours(connection, key, start, end)
    if key.kind is not Kind.PRICE or not final or hours.empty:
        return hours
    rows = held_intervals(connection, key, start, end)
    rows = rows[rows["revision"] > PROVISIONAL]
    minutes = rows["minutes"].groupby(rows["interval_start"].dt.floor("h")).sum()
    return hours[hours.isin(minutes.index[minutes >= 60])]
