"""What the warehouse holds of each series, and what it lacks."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from schemas.inputs import Kind
from schemas.series import SeriesKey
from warehouse.inputs.latest import latest_hours
from warehouse.inputs.series import KEY_MATCHES, find_series, key_parameters
from warehouse.storage.connection import Connection

_HOUR = dt.timedelta(hours=1)
# As in `hourly_inputs`, an hour is complete if intervals of one length fill it. Versions of one
# interval must count once, so each sets the bit of its first minute and the bits are counted.
_HOURS = """
WITH wanted AS (
    SELECT series_id, list_position(?::VARCHAR[][], [kind, market, name, stage]) AS number
    FROM input_series WHERE number > 0
), steps AS (
    SELECT
        series_id, epoch_us(hour_start) // 3600000000 AS hour,
        minutes * bit_count(
            bit_or(1::BIGINT << ((epoch_us(interval_start) - epoch_us(hour_start)) // 60000000))
        ) = 60 AS complete
    FROM input_rows SEMI JOIN wanted USING (series_id) GROUP BY series_id, hour, minutes
), hours AS (
    SELECT number, hour, bool_and(complete) AS complete
    FROM (SELECT series_id, hour, bool_or(complete) AS complete FROM steps GROUP BY ALL)
    JOIN wanted USING (series_id) GROUP BY ALL
)
SELECT number, list_sort(list(hour)), count(*) FILTER (NOT complete)
FROM hours GROUP BY number ORDER BY number
"""


@dataclass(frozen=True)
class Hole:
    """The hours in [start, end), which have no value at all."""

    start: dt.datetime
    end: dt.datetime

    @property
    def hours(self) -> int:
        return (self.end - self.start) // _HOUR


@dataclass(frozen=True)
class Coverage:
    """How far a series reaches. `first` and `last` start hours, and `hours` counts partial ones."""

    key: SeriesKey
    first: dt.datetime
    last: dt.datetime
    hours: int
    incomplete_hours: int
    holes: tuple[Hole, ...]

    @property
    def missing_hours(self) -> int:
        return sum(hole.hours for hole in self.holes)


def held_series(connection: Connection) -> list[SeriesKey]:
    """Every series in the warehouse. One with several heights or quantiles is listed once."""
    rows = connection.execute(
        "SELECT DISTINCT kind, name, market, stage FROM input_series"
        " ORDER BY kind, market, name, stage"
    ).fetchall()
    return [SeriesKey(Kind(kind), *names) for kind, *names in rows]


def coverage(connection: Connection, keys: Iterable[SeriesKey] | None = None) -> list[Coverage]:
    """The coverage of every series, or of those among `keys` that are held."""
    held = held_series(connection)
    if keys is not None:
        found = (key if key in held else find_series(connection, key) for key in keys)
        held = list(dict.fromkeys(filter(None, found)))
    wanted = [[str(key.kind), key.market, key.name, key.stage] for key in held]
    return [
        Coverage(
            held[number - 1],
            _start_of(hours[0]),
            _start_of(hours[-1]),
            len(hours),
            int(incomplete),
            tuple(
                Hole(_start_of(hours[before] + 1), _start_of(hours[before + 1]))
                for before in np.flatnonzero(np.diff(hours) > 1)
            ),
        )
        for number, hours, incomplete in zip(
            *connection.execute(_HOURS, [wanted]).fetchnumpy().values(), strict=True
        )
    ]


def held_hours(
    connection: Connection, key: SeriesKey, start: dt.datetime, end: dt.datetime
) -> pd.DatetimeIndex:
    """The complete hours that start in [start, end)."""
    rows = latest_hours(connection, find_series(connection, key) or key, start, end)
    return pd.DatetimeIndex(rows["interval_start"]).unique()


def held_intervals(
    connection: Connection, key: SeriesKey, start: dt.datetime, end: dt.datetime
) -> pd.DataFrame:
    """`interval_start`, `minutes` and highest `revision` of the source's own intervals."""
    return connection.execute(
        f"""
        SELECT interval_start, minutes, max(revision) AS revision
        FROM input_rows JOIN input_series USING (series_id)
        WHERE {KEY_MATCHES} AND interval_start >= $start AND interval_start < $end
        GROUP BY ALL ORDER BY ALL
        """,
        key_parameters(find_series(connection, key) or key) | {"start": start, "end": end},
    ).df()


def last_hour_before(
    connection: Connection, key: SeriesKey, moment: dt.datetime
) -> dt.datetime | None:
    """The start of the latest hour before `moment` that has any value."""
    [(last,)] = connection.execute(
        "SELECT max(hour_start) FROM input_rows JOIN input_series USING (series_id)"
        f" WHERE {KEY_MATCHES} AND hour_start < $moment",
        key_parameters(key) | {"moment": moment},
    ).fetchall()
    return last.astimezone(dt.UTC) if last else None


def _start_of(hour: int) -> dt.datetime:
    return dt.datetime(1970, 1, 1, tzinfo=dt.UTC) + int(hour) * _HOUR
