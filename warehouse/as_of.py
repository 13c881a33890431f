"""Inputs as they were known at a moment: the one way from the warehouse to a forecast."""

import datetime as dt

import numpy as np
import pandas as pd

from schemas.availability import gate_closures, published_at, terms_of
from schemas.inputs import Rule
from schemas.markets import Market
from schemas.series import SeriesKey
from schemas.settings.publication import PublicationSettings
from warehouse.connection import Connection
from warehouse.series import KEY_MATCHES, key_parameters
from warehouse.versions import (
    MINUTE,
    NEVER,
    Integers,
    Versions,
    by_hour,
    by_interval,
    instants,
    ranks,
)

# A later file for the user's own reading, or for the same issue, is a correction and not news.
_STORED = f"""
SELECT
    epoch_us(hour_start) AS hour, epoch_us(interval_start) AS start, minutes, minutes_to_end,
    level, value, revision, coalesce(epoch_us(issued_at), {NEVER}) AS issued,
    list_position($rules, rule) - 1 AS rule, epoch_us(received_at) AS received, file_rank,
    issued_at IS NOT NULL OR rule = 'meter' OR (layout = 'own_table' AND kind <> 'forecast')
        AS correctable
FROM input_rows JOIN input_series USING (series_id) JOIN ranked_files USING (file_id)
WHERE {KEY_MATCHES} AND hour_start BETWEEN $first AND $last
"""
_RULES = tuple(Rule)


def known_at(
    connection: Connection,
    publication: PublicationSettings,
    key: SeriesKey,
    moment: dt.datetime | Market,
    hours: pd.DatetimeIndex,
    *,
    source_hours: pd.DatetimeIndex | None = None,
    hourly: bool = True,
) -> pd.DataFrame:
    """The values of `hours` that were available at `moment`, in the version known then.

    That is the latest issue; of its revisions the highest that had been received, or else the
    first published; and of those the one from the file that ranks highest. A market as `moment`
    means the gate closure of each hour's own delivery day. Rows are dated by `publication`,
    whatever rules were in force when they were loaded.

    `source_hours` names a stored hour to stand in for each of `hours`, with the same delay.
    Columns: `interval_start`, `level`, `value`, `minutes` (those that the value covers) and
    `issued_at`; hourly means unless `hourly` is false.
    """
    hours = hours.as_unit("us")
    sources = hours if source_hours is None else source_hours.as_unit("us")
    first, last = (sources.min(), sources.max()) if len(sources) else (None, None)
    asked = {"first": first, "last": last, "rules": [rule.value for rule in _RULES]}
    stored = connection.execute(_STORED, key_parameters(key) | asked).fetchnumpy()
    row, hour = _matches(np.asarray(stored["hour"]), sources.asi8)
    rows = {name: np.asarray(column)[row] for name, column in stored.items()}

    shift = (hours.asi8 - sources.asi8)[hour]
    start, received = rows["start"] + shift, rows["received"] + shift
    is_issued = rows["issued"] != NEVER
    issued = np.where(is_issued, rows["issued"] + shift, NEVER)
    end = start + rows["minutes_to_end"].astype(np.int64) * MINUTE
    by_rule = _by_rule(publication, rows["rule"], start, end, hours, hour)
    available = np.minimum(np.where(is_issued, issued, by_rule), received)

    cutoff = _cutoffs(moment, hours)[hour]
    was_held = (received <= cutoff) & ~rows["correctable"]
    revision = rows["revision"]
    precedence = (
        was_held | (revision > 0),
        issued,
        np.where(was_held, revision, -1 - revision),
        rows["file_rank"],
    )
    versions = Versions(
        start, rows["minutes"], rows["level"], rows["value"], issued, ranks(precedence)
    ).take(available <= cutoff)
    chosen = by_hour(versions) if hourly else by_interval(versions)
    return pd.DataFrame(
        {
            "interval_start": instants(chosen.start),
            "level": chosen.level,
            "value": chosen.value,
            "minutes": chosen.minutes,
            "issued_at": instants(chosen.issued),
        }
    )


def _matches(stored: Integers, asked: Integers) -> tuple[Integers, Integers]:
    """The positions in both of every pair that is equal."""
    order = np.argsort(stored, kind="stable")
    left = np.searchsorted(stored[order], asked, "left")
    count = np.searchsorted(stored[order], asked, "right") - left
    which = np.repeat(np.arange(len(asked)), count)
    return order[np.arange(len(which)) + (left - count.cumsum() + count)[which]], which


def _by_rule(
    publication: PublicationSettings,
    rules: Integers,
    start: Integers,
    end: Integers,
    hours: pd.DatetimeIndex,
    hour: Integers,
) -> Integers:
    """When each row's rule publishes it. `hour` is the row's position in `hours`."""
    moments = start.copy()
    for number in np.unique(rules):
        rule, dated = _RULES[number], rules == number
        terms = terms_of(publication, rule)
        if terms and terms.minutes_after is not None:
            moments[dated] = end[dated] + terms.minutes_after * MINUTE
        elif terms:
            moments[dated] = published_at(terms, rule, hours).asi8[hour[dated]]
    return moments


def _cutoffs(moment: dt.datetime | Market, hours: pd.DatetimeIndex) -> Integers:
    if isinstance(moment, Market):
        return np.asarray(gate_closures(moment, hours).asi8)
    return np.full(len(hours), pd.Timestamp(moment).tz_convert("UTC").value // 1000)
