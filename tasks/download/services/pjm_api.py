"""Data Miner's rules: filters, paging and the archive."""

import datetime as dt
import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from schemas.markets import PJM
from tasks.download.client import Client
from tasks.download.errors import CutOff, NoEndpoint, NotPublished
from tasks.download.feed import DAY, HOUR, Delivery, Download, Span, spans_of
from tasks.download.replies import Reply, error_page, parse_json

FIVE_MINUTE_FEED = "rt_unverified_fivemin_lmps"

_MOST_ROWS = 50_000
# Just under a full page, so that most deliveries are one request and little is lost to a kill.
_ROWS_PER_DELIVERY = 45_000
_MB_PER_ROW = 0.0003
_ARCHIVE_AGE = 731 * DAY
_LONGEST_RANGE = 365 * DAY
# Up to this long, a run of held hours costs less than the extra request that would skip it.
_WORTH_SKIPPING = 30 * DAY


@dataclass(frozen=True)
class Page:
    content: bytes
    items: list[dict[str, Any]]
    total_rows: int


@dataclass(frozen=True)
class Node:
    id: str
    name: str
    type: str


@dataclass(frozen=True)
class DataMiner:
    page_rows: int
    now: dt.datetime

    @property
    def hour(self) -> dt.datetime:
        """The start of the present hour."""
        return self.now.replace(minute=0, second=0, microsecond=0)

    def is_archived(self, span: Span) -> bool:
        return span.start < archive_end(self.now)

    def download(
        self, span: Span, run: Callable[[Client], Iterable[Delivery]], rows_per_hour: int
    ) -> Download:
        rows = rows_per_hour * len(span.hours())
        label = f"{PJM.date_at(span.start)} to {PJM.date_at(span.end - HOUR)}"
        return Download(label, span.end, run, rows * _MB_PER_ROW, math.ceil(rows / self.page_rows))

    def deliveries(
        self,
        feed: str,
        queries: Sequence[Mapping[str, str]],
        rows_per_hour: int,
        span: Span,
        client: Client,
    ) -> Iterator[Delivery]:
        for piece in pages_worth(span, rows_per_hour):
            contents = [
                page.content
                for filters in queries
                for page in self._pages(client, feed, piece, filters)
            ]
            stem = f"{feed}_{piece.start:%Y%m%d%H}_{piece.end:%Y%m%d%H}"
            if contents:
                yield Delivery(piece, {f"{stem}_{n}.json": c for n, c in enumerate(contents, 1)})

    def first_page(
        self, feed: str, span: Span, filters: Mapping[str, str], client: Client
    ) -> tuple[str, bytes]:
        whole = replace(self, page_rows=_MOST_ROWS)
        for page in whole._pages(client, feed, span, filters):
            return f"{feed}.json", page.content
        raise NotPublished(f"{feed} has no rows for {_time_filter(feed, span) | dict(filters)}")

    def nodes_priced_at(self, client: Client, hour: dt.datetime) -> set[Node]:
        """Every node with a day-ahead price for one hour, as the price rows name and class it."""
        span = Span(hour, hour + HOUR)
        fields = {} if self.is_archived(span) else {"fields": "pnode_id,pnode_name,type"}
        return {
            Node(str(row.get("pnode_id")), str(row.get("pnode_name")), str(row.get("type") or ""))
            for page in self._pages(client, "da_hrl_lmps", span, fields)
            for row in page.items
        }

    def _pages(
        self, client: Client, feed: str, span: Span, filters: Mapping[str, str]
    ) -> Iterator[Page]:
        """Every page with rows. Rows are counted here, so no `next` link ever receives the key."""
        query = {**_time_filter(feed, span), **filters, "rowCount": str(self.page_rows)}
        seen, total = 0, None
        earlier: set[str] = set()
        while total is None or seen < total:
            try:
                page = client.get(feed, {**query, "startRow": seen + 1}, _page)
            except NotPublished as error:
                raise NoEndpoint(f"the feed is {error}. Check fetch.pjm.url") from None
            if total not in (None, page.total_rows):
                raise CutOff("the rows changed between two pages. Fetch again")
            # The order of rows is not promised, so a page may repeat some in place of others.
            rows = {*map(str, page.items)} if page.total_rows > len(page.items) else set()
            if not earlier.isdisjoint(rows):
                raise CutOff("two pages overlap, so other rows are missing. Fetch again")
            earlier |= rows
            seen, total = seen + len(page.items), page.total_rows
            if page.items:
                yield page


def _time_filter(feed: str, span: Span) -> dict[str, str]:
    """PJM's ranges include their end."""
    if feed == "load_frcstd_7_day":
        return {}
    field, first = "datetime_beginning_utc", span.start
    last = span.end - (dt.timedelta(minutes=5) if feed == FIVE_MINUTE_FEED else HOUR)
    if feed == "hourly_wind_power_forecast":
        # This feed is known to be filtered by its issue times, and an issue covers two days.
        field = "evaluated_at_ept"
        first, last = ((first - 2 * DAY).astimezone(PJM.zone), span.end.astimezone(PJM.zone))
    if feed == "load_frcstd_hist":
        field, last = "forecast_hour_beginning_ept", last.astimezone(PJM.zone)
        # A bound in the repeated hour means its second pass, so the first needs an earlier one.
        repeats = (first + HOUR).astimezone(PJM.zone).fold
        first = (first - repeats * HOUR).astimezone(PJM.zone)
    return {field: f"{first:%m/%d/%Y %H:%M}to{last:%m/%d/%Y %H:%M}"}


def archive_end(now: dt.datetime) -> dt.datetime:
    """Before this moment prices may be in the archive, which refuses `fields` and `pnode_id`."""
    return pd.Timestamp(now - _ARCHIVE_AGE).floor("D") + DAY


def archive_cuts(now: dt.datetime) -> list[dt.datetime]:
    """Moments that no request for prices may straddle.

    PJM does not say whether its cut-off moves by the hour or by the day, so both are respected.
    """
    end = archive_end(now)
    years = [dt.datetime(year, 1, 1, tzinfo=dt.UTC) for year in range(1970, end.year + 1)]
    return sorted([*years, end - DAY, pd.Timestamp(now - _ARCHIVE_AGE).ceil("h"), end])


def ranges(hours: pd.DatetimeIndex, cuts: Sequence[dt.datetime] = ()) -> list[Span]:
    """Few requests that cover the hours, newest first, and of which none straddles a cut."""
    spans: list[Span] = []
    sides = [bisect_right(cuts, hour) for hour in hours.to_pydatetime()]
    for _, group in hours.to_series().groupby(sides):
        # Archived rows come for all nodes of a type, so there every held day is worth skipping.
        gap = DAY if cuts and group.iloc[0] < cuts[-1] else _WORTH_SKIPPING
        spans += spans_of(pd.DatetimeIndex(group), _LONGEST_RANGE, gap)
    return sorted(spans, key=lambda span: span.end, reverse=True)


def pages_worth(span: Span, rows_per_hour: int) -> list[Span]:
    """The span in parts that mostly fit one page, newest first."""
    return span.pieces(max(_ROWS_PER_DELIVERY // rows_per_hour * HOUR, DAY))


def _page(reply: Reply) -> Page:
    body = parse_json(reply.content)
    if not isinstance(body, dict) or not isinstance(body.get("totalRows"), int):
        raise error_page(reply.content)
    items = body.get("items") or []
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise error_page(reply.content)
    if body["totalRows"] and not items:
        raise CutOff(f"the reply was cut off: a page of {body['totalRows']:,} rows is empty")
    return Page(reply.content, items, body["totalRows"])
