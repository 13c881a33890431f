"""Inputs as they were known at a moment: the one way from the warehouse to a forecast."""

import datetime as dt

import pandas as pd
import pyarrow as pa

from schemas.availability import gate_closures, published_at, terms_of
from schemas.inputs import Rule
from schemas.markets import Market
from schemas.series import SeriesKey
from schemas.settings.publication import PublicationSettings
from warehouse.connection import Connection
from warehouse.series import KEY_MATCHES, key_parameters

# `asked` has a row for each hour and rule. Stored times move by its `shift`, which is zero
# unless another year's hour stands in.
_VERSIONS = f"""
WITH moved AS (
    SELECT
        kind, market, name, stage, level, rule, asked.hour_start, minutes, value,
        revision, file_rank, moment, published_at, minutes_to_end + minutes_after AS delay,
        -- A later file for the user's own reading, or for the same issue, is a correction.
        issued_at IS NOT NULL OR rule = 'meter' OR (layout = 'own_table' AND kind <> 'forecast')
            AS correctable,
        minutes_later(interval_start, shift) AS interval_start,
        minutes_later(issued_at, shift) AS issued_at,
        minutes_later(received_at, shift) AS received_at
    FROM (SELECT * FROM input_rows WHERE hour_start BETWEEN $first AND $last) AS stored
    JOIN (SELECT * FROM input_series WHERE {KEY_MATCHES}) AS series USING (series_id)
    JOIN (SELECT * RENAME (rule AS asked_rule) FROM asked) AS asked
        ON asked_rule = rule AND source_hour = stored.hour_start
    JOIN ranked_files USING (file_id)
), versions AS (
    SELECT
        *,
        first_known(issued_at, published_at, interval_start, delay, received_at) AS available_at,
        received_at <= moment AND NOT correctable AS was_held,
        (
            was_held OR revision > 0,
            coalesce(epoch_us(issued_at), 0),
            CASE WHEN was_held THEN revision ELSE -1 - revision END,
            file_rank
        ) AS precedence
    FROM moved
    WHERE available_at <= moment
)
"""
_BY_HOUR = """
SELECT hour_start AS interval_start, level, value, covered_minutes AS minutes, issued_at
FROM by_hour('versions')
ORDER BY interval_start, level
"""
_BY_INTERVAL = """
SELECT interval_start, level, value, minutes, issued_at
FROM by_interval('versions')
ORDER BY interval_start, level
"""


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
    parameters = key_parameters(key)
    rules = connection.execute(
        f"SELECT DISTINCT rule FROM input_series WHERE {KEY_MATCHES}", parameters
    ).fetchall()
    sources = hours if source_hours is None else source_hours
    asked = pa.concat_tables(
        _asked(publication, Rule(rule), moment, hours, sources)
        for (rule,) in rules or [(Rule.METER,)]  # any rule gives an unknown series its empty frame
    )
    first, last = (sources.min(), sources.max()) if len(sources) else (None, None)
    connection.register("asked", asked)
    try:
        query = _VERSIONS + (_BY_HOUR if hourly else _BY_INTERVAL)
        return connection.execute(query, parameters | {"first": first, "last": last}).df()
    finally:
        connection.unregister("asked")


def _asked(
    publication: PublicationSettings,
    rule: Rule,
    moment: dt.datetime | Market,
    hours: pd.DatetimeIndex,
    sources: pd.DatetimeIndex,
) -> pa.Table:
    instant = pa.timestamp("us", "UTC")
    if isinstance(moment, Market):
        moments = pa.array(gate_closures(moment, hours), instant)
    else:
        moments = pa.repeat(pa.scalar(moment, instant), len(hours))
    terms = terms_of(publication, rule)
    minutes_after = pa.scalar(terms.minutes_after if terms else None, pa.int32())
    return pa.table(
        {
            "rule": pa.repeat(rule.value, len(hours)),
            "hour_start": pa.array(hours, instant),
            "source_hour": pa.array(sources, instant),
            "shift": pa.array((hours - sources) // pd.Timedelta(minutes=1), pa.int64()),
            "moment": moments,
            "published_at": pa.array(published_at(publication, rule, hours), instant),
            "minutes_after": pa.repeat(minutes_after, len(hours)),
        }
    )
