"""Inputs in their latest version, for settlement and scores."""

import datetime as dt

import pandas as pd

from schemas.series import SeriesKey
from warehouse.inputs.series import KEY_MATCHES, key_parameters
from warehouse.inputs.versions import interval_means, precedence, stored_rows
from warehouse.storage.connection import Connection


def latest_hours(
    connection: Connection, key: SeriesKey, start: dt.datetime, end: dt.datetime
) -> pd.DataFrame:
    """`interval_start`, `level` and `value` of the complete hours that start in [start, end)."""
    return connection.execute(
        f"""
        SELECT interval_start, level, value FROM hourly_inputs
        WHERE {KEY_MATCHES} AND complete AND interval_start >= $start AND interval_start < $end
        ORDER BY interval_start, level
        """,
        key_parameters(key) | {"start": start, "end": end},
    ).df()


def latest_means(
    connection: Connection,
    key: SeriesKey,
    starts: pd.DatetimeIndex,
    minutes: int,
    sources: pd.DatetimeIndex | None = None,
) -> pd.DataFrame:
    """The latest version of each interval at `starts`, with the columns of `interval_means`."""
    rows = stored_rows(connection, key, starts, minutes, sources)
    return interval_means(rows, precedence(rows, rows.revision, rows.issued), starts, minutes)


def daily_digests(connection: Connection, first: dt.date, last: dt.date) -> dict[dt.date, int]:
    """For each UTC day, a number that changes with any of its input rows or their files' rank."""
    rows = connection.execute(
        """
        SELECT DATE '1970-01-01' + (epoch_us(hour_start) // 86400000000)::INTEGER AS day,
            sum(hash(series_id, interval_start, minutes, revision, issued_at, value, file))
        FROM input_rows JOIN (
            SELECT file_id, hash(sha256, options, layout, modified_at, current_at) AS file
            FROM source_files
        ) USING (file_id)
        WHERE hour_start >= ? AND hour_start < ?::DATE + 1 GROUP BY day
        """,
        [first, last],
    ).fetchall()
    return dict(rows)
