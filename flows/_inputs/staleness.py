"""How far a series should reach under its publication rule, and a note if it stops short."""

import datetime as dt

import pandas as pd

from schemas.availability import published_until
from schemas.markets import Market
from schemas.series import SeriesKey
from schemas.settings.publication import Calendar

_WORTH_A_NOTE = dt.timedelta(days=1)
_HOUR = dt.timedelta(hours=1)


def due_until(calendar: Calendar, cutoff: dt.datetime, known: pd.DataFrame) -> pd.Timestamp | None:
    """The end of what the rule of the newest row of `known_at` has published by `cutoff`."""
    if known.empty or (rule := known["rule"].iloc[-1]) < 0:
        return None
    return published_until(list(calendar.values())[rule], cutoff)


def staleness_note(
    key: SeriesKey, known: pd.DataFrame, due: pd.Timestamp, market: Market
) -> str | None:
    """A warning if the `known` rows stop a day or more before `due`."""
    end = known["interval_start"].iloc[-1] + dt.timedelta(minutes=market.interval_minutes)
    if due - end < _WORTH_A_NOTE:
        return None
    return (
        f"The history of {key} is stale: it ends {end.tz_convert(market.zone):%Y-%m-%d %H:%M %Z}, "
        f"{(due - end) // _HOUR} hours short of what was due. Fetch or ingest the newer data."
    )
