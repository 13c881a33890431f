"""What the warehouse holds of each series, and what it lacks."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from schemas.inputs import Kind, Rule
from schemas.series import SeriesKey
from warehouse.connection import Connection
from warehouse.latest import latest_hours
from warehouse.series import KEY_MATCHES, find_series, key_parameters

_HOUR = dt.timedelta(hours=1)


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
    """`first` and `last` are starts of hours; `hours` includes the incomplete ones."""

    key: SeriesKey
    first: dt.datetime
    last: dt.datetime
    hours: int
    incomplete_hours: int
    holes: tuple[Hole, ...]

    @property
    def missing_hours(self) -> int:
        return sum(hole.hours for hole in self.holes)


def coverage(connection: Connection, keys: Iterable[SeriesKey] | None = None) -> list[Coverage]:
    """The coverage of every series, or of those among `keys` that are held."""
    if keys is None:
        return _coverage_where(connection, "true", {})
    found = dict.fromkeys(filter(None, (find_series(connection, key) for key in keys)))
    return [
        entry
        for key in found
        for entry in _coverage_where(connection, KEY_MATCHES, key_parameters(key))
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


def rule_at(connection: Connection, key: SeriesKey, hour: dt.datetime) -> Rule | None:
    """The publication rule under which an hour is held."""
    [(rule,)] = connection.execute(
        "SELECT max(rule) FROM input_rows JOIN input_series USING (series_id)"
        f" WHERE {KEY_MATCHES} AND hour_start = $hour",
        key_parameters(key) | {"hour": hour},
    ).fetchall()
    return Rule(rule) if rule else None


def _coverage_where(
    connection: Connection, condition: str, parameters: dict[str, object]
) -> list[Coverage]:
    rows = connection.execute(
        f"""
        WITH hours AS (
            SELECT
                kind, name, market, stage, epoch_us(interval_start) // 3600000000 AS hour,
                bool_and(complete) AS complete
            FROM hourly_inputs WHERE {condition} GROUP BY ALL
        )
        SELECT
            kind, name, market, stage, min(hour), max(hour), count(*),
            count(*) FILTER (NOT complete),
            coalesce(list([previous + 1, hour]) FILTER (hour > previous + 1), [])
        FROM (
            SELECT *, lag(hour) OVER series AS previous FROM hours
            WINDOW series AS (PARTITION BY kind, name, market, stage ORDER BY hour)
        )
        GROUP BY kind, name, market, stage
        ORDER BY kind, market, name, stage
        """,
        parameters,
    ).fetchall()
    return [
        Coverage(
            SeriesKey(Kind(kind), name, market, stage),
            _start_of(first),
            _start_of(last),
            hours,
            incomplete,
            tuple(Hole(_start_of(start), _start_of(end)) for start, end in sorted(holes)),
        )
        for kind, name, market, stage, first, last, hours, incomplete, holes in rows
    ]


def _start_of(hour: int) -> dt.datetime:
    return dt.datetime(1970, 1, 1, tzinfo=dt.UTC) + hour * _HOUR
