"""Deciding which hours to ask for, from what the warehouse lacks and what came before."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tasks.download.cache import Receipt
from tasks.download.feed import DAY, HOUR, Feed, Span, Wanted, union

# A hole is the publisher's once this many replies, received this late, have left it open.
_HOLE_REPLIES = 2
_HOLE_AGE = 14 * DAY


def wanted_hours(
    feed: Feed,
    lacking: pd.DatetimeIndex,
    receipts: Sequence[Receipt],
    now: dt.datetime,
    revision_days: int,
) -> Wanted:
    """The hours that are lacking, and the held ones that may have changed since they came."""
    hours = union(feed.needs.values())
    starts = _seconds(hours)
    settling = revision_days * DAY if feed.revised else feed.delay * feed.by_receipt
    unsettled = _replies(starts, receipts, settling) == 0
    if not feed.by_receipt:
        # Old hours without a receipt came from the user's own files, which are taken as final.
        unsettled &= _touched(starts, receipts) | (hours + HOUR > now - settling)
    given_up = _replies(starts, receipts, _HOLE_AGE) >= _HOLE_REPLIES
    is_lacking = hours.isin(lacking)
    return Wanted(
        hours[unsettled | (is_lacking & ~given_up)],
        hours[is_lacking & ~given_up],
        frozenset(receipt.span for receipt in receipts),
    )


def kept_files(lacking: pd.DatetimeIndex, receipts: Sequence[Receipt]) -> list[Path]:
    """The newest files on disk that may hold hours which the warehouse lacks."""
    starts = _seconds(lacking)
    unanswered = np.ones(len(starts), dtype=bool)
    paths: list[Path] = []
    for receipt in reversed(receipts):
        if unanswered[_overlapping(starts, receipt.span)].any():
            paths += receipt.paths
            unanswered[_within(starts, receipt.span)] = False
    return paths[::-1]


def _replies(
    starts: NDArray[np.float64], receipts: Sequence[Receipt], age: dt.timedelta
) -> NDArray[np.int64]:
    """For each hour, the deliveries that held all of it and came at least `age` after it."""
    count = np.zeros(len(starts), dtype=np.int64)
    for receipt in receipts:
        span = Span(receipt.span.start, min(receipt.span.end, receipt.received_at - age))
        count[_within(starts, span)] += 1
    return count


def _touched(starts: NDArray[np.float64], receipts: Sequence[Receipt]) -> NDArray[np.bool_]:
    touched = np.zeros(len(starts), dtype=bool)
    for receipt in receipts:
        touched[_overlapping(starts, receipt.span)] = True
    return touched


def _within(starts: NDArray[np.float64], span: Span) -> slice:
    last = (span.end - HOUR).timestamp()
    return slice(starts.searchsorted(span.start.timestamp()), starts.searchsorted(last, "right"))


def _overlapping(starts: NDArray[np.float64], span: Span) -> slice:
    before = (span.start - HOUR).timestamp()
    return slice(starts.searchsorted(before, "right"), starts.searchsorted(span.end.timestamp()))


def _seconds(hours: pd.DatetimeIndex) -> NDArray[np.float64]:
    return hours.as_unit("s").asi8.astype(float)
