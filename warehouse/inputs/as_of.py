"""Inputs as they were known at a moment: the one way from the warehouse to a forecast."""

import datetime as dt

import numpy as np
import pandas as pd

from schemas.availability import published_at
from schemas.series import SeriesKey
from schemas.settings.publication import Calendar
from warehouse.inputs.versions import (
    MINUTE,
    NEVER,
    Integers,
    Rows,
    at_source_step,
    interval_means,
    precedence,
    stored_rows,
)
from warehouse.storage.connection import Connection


def known_at(
    connection: Connection,
    calendar: Calendar,
    key: SeriesKey,
    moment: dt.datetime | pd.DatetimeIndex,
    starts: pd.DatetimeIndex,
    minutes: int = 60,
    *,
    sources: pd.DatetimeIndex | None = None,
    means: bool = True,
) -> pd.DataFrame:
    """The values of the intervals at `starts` that were available at `moment`, as known then.

    Of the versions that were available, it takes the latest issue. Of that issue's revisions it
    takes the highest that had been received, or the first published if none had. Where files still
    disagree, the one that ranks highest wins.

    Parameters
    ----------
    calendar
        The publication rules that date the rows, whichever were in force when they were loaded.
    moment
        One cut-off for all intervals, or one for each.
    starts, minutes
        The UTC starts of the intervals, and their length.
    sources
        For each of `starts`, a stored interval to read in its place, as in a weather year.
    means
        If true, the result has the columns of `interval_means`, and else those of `at_source_step`.
    """
    starts = starts.as_unit("us")
    rows = stored_rows(connection, key, starts, minutes, sources, list(calendar))
    by_rule = _by_rule(calendar, rows, starts)
    available = np.minimum(np.where(rows.issued == NEVER, by_rule, rows.issued), rows.received)
    moments = moment if isinstance(moment, pd.DatetimeIndex) else pd.DatetimeIndex([moment])
    cutoff = np.broadcast_to(moments.as_unit("us").asi8, len(starts))[rows.interval]
    is_known = available <= cutoff
    rows = rows.take(is_known)
    ranks = _precedence_then(rows, rows.received <= cutoff[is_known])
    return interval_means(rows, ranks, starts, minutes) if means else at_source_step(rows, ranks)


def _precedence_then(rows: Rows, was_received: np.ndarray) -> Integers:
    """Each row's rank at the cut-off. A provisional value counts only if no other had arrived."""
    is_verified = rows.revision > 0
    was_held = was_received & ~rows.correctable
    if not is_verified.all():
        was_held &= is_verified | ~np.isin(rows.start, rows.start[is_verified & was_received])
    revision = np.where(was_held, rows.revision, -1 - rows.revision)
    return precedence(rows, was_held | is_verified, rows.issued, revision)


def _by_rule(calendar: Calendar, rows: Rows, starts: pd.DatetimeIndex) -> Integers:
    """When each row's rule publishes it. Without a rule, that is when its interval starts."""
    moments = rows.start.copy()
    for number, publisher in enumerate(calendar.values()):
        dated = rows.rule == number
        if publisher.terms.minutes_after is not None:
            moments[dated] = rows.source_end[dated] + publisher.terms.minutes_after * MINUTE
        elif dated.any():
            moments[dated] = published_at(publisher, starts).asi8[rows.interval[dated]]
    return moments
