"""Inputs in their latest version, for settlement and scores."""

import datetime as dt

import pandas as pd

from schemas.series import SeriesKey
from warehouse.connection import Connection
from warehouse.series import KEY_MATCHES, key_parameters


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
