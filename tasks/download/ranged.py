"""Feeds from a service that answers for any range of time, up to some length."""

import datetime as dt
import json
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from schemas.inputs import Kind, ReadOptions
from schemas.series import SeriesKey
from schemas.settings import Settings
from schemas.zones import Zone, find_zone
from tasks.download.cache import safe_name
from tasks.download.client import Client
from tasks.download.errors import NoEndpoint, NotPublished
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
    spans_of,
)
from tasks.download.replies import Reply, error_page, parse_json


@dataclass(frozen=True)
class RangeQuery:
    """How to ask a service for one series."""

    name: str
    """The series' folder in the download cache, starting with the service's."""
    get: Callable[[Span, Client], Mapping[str, bytes]]
    """The files for a span, by name. There are none if the service has no data for it."""
    layout: str
    longest: dt.timedelta
    """The most time that one download may cover."""
    worth_skipping: dt.timedelta = 2 * DAY
    """Held hours between wanted ones are asked for again unless they last longer than this."""
    days_per_request: float = math.inf
    megabytes_per_day: float = 0.01

    def feed(self, title: str, key: SeriesKey, needs: Needs, now: dt.datetime, **how: Any) -> Feed:
        """The feed of the series `key`. `how` holds the optional fields of `Feed`."""
        delay, hour = how.get("delay", 0 * DAY), now.replace(minute=0, second=0, microsecond=0)
        recent = Span(hour - delay - DAY, hour + DAY)
        target = f"{key.market} {key.name}".strip()
        # The series keeps apart the readings of one reply that two markets or spellings both need.
        options = ReadOptions(series=key.name, kind="weather" if key.kind is Kind.WEATHER else None)
        if key.kind is Kind.PRICE:
            options = ReadOptions(series=target, market=key.market, nodes=(key.name,))
        return Feed(
            title,
            f"{self.name}/{safe_name(target)}",
            {key: needs[key]},
            self._plan,
            Probe(partial(self._latest, recent), self.layout, how.pop("max_age", delay)),
            options=options,
            **how,
        )

    def _plan(self, wanted: Wanted) -> list[Download]:
        return [
            Download(
                f"{span.start:%Y-%m-%d} to {span.end - HOUR:%Y-%m-%d}",
                span.end,
                partial(self._deliveries, span),
                self.megabytes_per_day * (days := (span.end - span.start) / DAY),
                max(math.ceil(days / self.days_per_request), 1),
            )
            for span in spans_of(wanted.hours, self.longest, self.worth_skipping)
        ]

    def _deliveries(self, span: Span, client: Client) -> Iterator[Delivery]:
        """An empty reply gets a receipt too, so that a hole at the publisher is given up."""
        try:
            files = self.get(span, client)
        except NotPublished as error:  # these services say "no data" with status 200
            raise NoEndpoint(f"the feed is {error}. Check its url under [fetch]") from None
        stamp = f"{span.start:%Y%m%d%H}_{span.end:%Y%m%d%H}"
        yield Delivery(span, {f"{stamp}_{name}": content for name, content in files.items()})

    def _latest(self, recent: Span, client: Client) -> tuple[str, bytes]:
        files = self.get(recent, client)
        if not files:
            raise NotPublished(f"the service has no data since {recent.start:%Y-%m-%d %H:%M} UTC")
        return max(files.items())


def zone_prices(needs: Needs, settings: Settings, service: str) -> Iterator[tuple[SeriesKey, Zone]]:
    """The needed prices of the markets with this `prices_from`, where the service has the zone."""
    markets = {table.name for table in settings.market_tables if table.prices_from == service}
    for key in needs:
        if key.market in markets and (zone := find_zone(key.name)) and service in zone.services:
            yield key, zone


def price_title(service: str, key: SeriesKey) -> str:
    return f"{service} {'day-ahead' if key.stage == 'da' else 'imbalance'} prices for {key.name}"


def json_records(reply: Reply, *path: str) -> list[dict[str, Any]]:
    """The list of records that lies at `path` in a JSON reply. Anything else is an error page."""
    found = parse_json(reply.content)
    for key in path:
        found = found.get(key) if isinstance(found, dict) else None
    if not isinstance(found, list) or not all(isinstance(record, dict) for record in found):
        raise error_page(reply.content)
    return found


def records_file(name: str, records: list[dict[str, Any]]) -> dict[str, bytes]:
    """The records of one or more replies as one JSON file, or no file if there are none."""
    return {f"{name}.json": json.dumps(records).encode()} if records else {}
