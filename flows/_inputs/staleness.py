"""How far each series should reach under its publication rule, and notes where it stops short."""

from collections.abc import Mapping

import pandas as pd

from flows._inputs.known_series import KnownSeries
from schemas.availability import published_until
from schemas.series import SeriesKey

_DAY = pd.Timedelta(days=1)


def staleness(
    known: KnownSeries, watched: Mapping[SeriesKey, pd.DataFrame]
) -> tuple[list[str], dict[str, float]]:
    """A note on each series that is a day or more behind, and `FarmHistory.delay_days`.

    `watched` holds the rows of `known_at`. The rule of a series' newest row says what was due.
    """
    notes, delay_days, market = [], {}, known.day.market
    for key, rows in watched.items():
        if rows.empty or (rule := rows["rule"].iloc[-1]) < 0:
            continue
        due = published_until(list(known.calendar.values())[rule], known.cutoff)
        variable = f"{key.stage[:2]}_price" if key.stage else "wind"
        delay_days[variable] = max((known.day.gate_closure - due) / _DAY, 0.0)
        end = rows["interval_start"].iloc[-1] + pd.Timedelta(minutes=market.interval_minutes)
        if due - end >= _DAY:
            notes.append(
                f"The history of {key} is stale: it ends "
                f"{end.tz_convert(market.zone):%Y-%m-%d %H:%M %Z}, "
                f"{(due - end) // pd.Timedelta(hours=1)} hours short of what was due. "
                "Fetch or ingest the newer data."
            )
    return notes, delay_days
