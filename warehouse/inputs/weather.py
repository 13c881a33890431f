"""Weather forecasts by the hour, each hour from the newest run that was out by a given moment."""

import numpy as np
import pandas as pd
import pyarrow as pa

from warehouse.storage.connection import Connection

# Means are rounded, so that the order in which DuckDB adds cannot change their last digit.
_KNOWN = """
WITH runs AS (
    SELECT
        variable, position, max(available_at) AS available_at, issued_at, file_rank,
        CASE
            WHEN count(*) > 1 AND starts_with(variable, 'wind_direction')
            THEN (degrees(atan2(sum(sin(radians(value))), sum(cos(radians(value))))) + 360) % 360
            ELSE avg(value)
        END AS value
    FROM weather_rows JOIN wanted_hours USING (hour_start)
    WHERE series = $series AND hour_start BETWEEN $first AND $last AND available_at <= cutoff
    GROUP BY variable, position, issued_at, file_rank
)
SELECT
    variable, list(position) AS positions, list(value) AS values, list(available) AS available
FROM (
    SELECT
        variable, position, epoch_us(max(available_at)) AS available,
        round(arg_max(value, (available_at, issued_at, file_rank)), 4) AS value
    FROM runs GROUP BY variable, position
)
GROUP BY variable ORDER BY variable
"""


def weather_series(connection: Connection, name: str) -> list[str]:
    """The series with this name in any case, and its models or places, named `NAME:MODEL`."""
    rows = connection.execute(
        "SELECT DISTINCT name FROM input_series WHERE kind = 'weather'"
        " AND starts_with(lower(name) || ':', lower(?) || ':') ORDER BY name",
        [name],
    ).fetchall()
    return [held for (held,) in rows]


def known_weather(
    connection: Connection, series: str, hours: pd.DatetimeIndex, cutoffs: pd.DatetimeIndex
) -> tuple[pd.DataFrame, pd.Series]:
    """The forecast of each of `hours`, which are whole UTC hours, as known at its own cutoff.

    Returns a column for each variable, and for each hour when its newest run was out. Hours of
    which nothing was known are left out of both.
    """
    wanted = {"hour_start": hours, "cutoff": cutoffs, "position": np.arange(len(hours))}
    connection.register("wanted_hours", pa.table(wanted))
    try:
        span = {"series": series, "first": hours[0], "last": hours[-1]}
        found = connection.execute(_KNOWN, span).fetchnumpy()
    finally:
        connection.unregister("wanted_hours")
    table = np.full((len(hours), len(found["variable"])), np.nan)
    newest = np.zeros(len(hours), np.int64)
    for column, positions in enumerate(found["positions"]):
        table[positions, column] = found["values"][column]
        newest[positions] = np.maximum(newest[positions], found["available"][column])
    held = newest > 0
    out_at = pd.Series(pd.to_datetime(newest[held], unit="us", utc=True), hours[held])
    return pd.DataFrame(table[held], hours[held], list(found["variable"])), out_at
