"""Data Miner's rules: paging, the archive, and finding a node."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pandas as pd

from tasks.sources.downloads.client import Client
from tasks.sources.downloads.errors import CutOff, NotPublished, Refused
from tasks.sources.downloads.feed import DAY, HOUR, Span
from tasks.sources.downloads.replies import Reply, error_page, parse_json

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


def pages(
    client: Client, feed: str, span: Span, filters: Mapping[str, str], page_rows: int
) -> Iterator[Page]:
    """Every page with rows. Rows are counted here, so no `next` link ever receives the key."""
    # PJM's ranges include their end.
    hours = f"{span.start:%m/%d/%Y %H:%M}to{span.end - HOUR:%m/%d/%Y %H:%M}"
    query = {"datetime_beginning_utc": hours, **filters}
    seen, total = 0, None
    while total is None or seen < total:
        try:
            page = client.get(feed, {**query, "startRow": seen + 1, "rowCount": page_rows}, _page)
        except NotPublished:
            raise Refused(f"there is no feed {feed} (HTTP 404). Check fetch.pjm.url") from None
        if total not in (None, page.total_rows):
            raise CutOff("the rows changed between two pages. Fetch again")
        seen, total = seen + len(page.items), page.total_rows
        if page.items:
            yield page


def nodes_priced_at(client: Client, hour: dt.datetime, page_rows: int) -> set[Node]:
    """Every node with a day-ahead price for one hour, as the price rows name and class it."""
    fields = {"fields": "pnode_id,pnode_name,type"}
    return {
        Node(str(item.get("pnode_id")), str(item.get("pnode_name")), str(item.get("type") or ""))
        for page in pages(client, "da_hrl_lmps", Span(hour, hour + HOUR), fields, page_rows)
        for item in page.items
    }


def archive_end(now: dt.datetime) -> dt.datetime:
    """Before this moment prices may be in the archive, which refuses a filter by node."""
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
        for _, run in group.groupby((group.diff() > gap).cumsum()):
            spans += pieces(Span(run.iloc[0], run.iloc[-1] + HOUR), _LONGEST_RANGE)
    return sorted(spans, key=lambda span: span.end, reverse=True)


def pieces(span: Span, length: dt.timedelta) -> list[Span]:
    """The span in parts no longer than `length`, newest first."""
    count = -((span.start - span.end) // length)
    edges = [*(span.end - index * length for index in range(count)), span.start]
    return [Span(start, end) for end, start in pairwise(edges)]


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
