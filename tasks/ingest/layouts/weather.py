"""Runs of a weather forecast: tidy tables with issue times, and Open-Meteo's replies."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from schemas.inputs import Kind, Rule
from schemas.scenarios import Floats
from schemas.weather import COMPONENT, SPEED
from tasks.ingest.layouts.layout import Draft, constant, draft
from tasks.ingest.layouts.own.clocks import issue_times, stated_issue_times, zone_for
from tasks.ingest.layouts.own.intervals import IntervalReader
from tasks.ingest.layouts.own.time_cells import END_WORDS, START_WORDS
from tasks.ingest.layouts.own.time_columns import TimeColumns
from tasks.ingest.layouts.weather_columns import WeatherColumn, name_parts, weather_columns
from tasks.ingest.options import issue_time_of
from tasks.ingest.tables.chunks import read_whole
from tasks.ingest.tables.clock import to_utc
from tasks.ingest.tables.header import Header
from tasks.ingest.tables.rows import Rows
from tasks.ingest.tables.stamps import DAY, HOUR, MINUTE, NO_TIME, Times, minutes_span
from tasks.ingest.tables.steps import usual_step
from tasks.ingest.tables.table import Table

PUBLICATION_DELAY = 8 * HOUR
"""From the start of a global model's run until Open-Meteo surely serves it."""
_LONGEST_LEAD = 17 * DAY
_LONGEST_STEP = 6 * HOUR
_LABELS = ("model", "location_id", "location", "site")


@dataclass(frozen=True, eq=False)
class _Steps:
    """Each row's time."""

    start: Times
    minutes: np.ndarray
    means_end_there: bool
    """Whether a mean, such as radiation, is of the step before `start`, as in Open-Meteo."""


def read_weather(table: Table, times: TimeColumns) -> Iterator[Draft]:
    """A draft for each variable. Several models or places become series named `SERIES:MODEL`."""
    header = table.header
    named = header.find("series")
    labels = [found for found in map(header.find, _LABELS) if found is not None]
    others = [c for c in range(len(header.names)) if c not in (*times.used, named, *labels)]
    columns = _forecast_columns(table, times, others)
    rows = read_whole(table, *times.used, named, *labels, *(each.position for each in columns))
    if rows is None:
        return
    series = _series(rows, named, labels)
    if times.stamp is not None:
        rows.stamps(times.stamp)  # a single issue date may not show whether the day comes first
    issued_at = None if times.issue is None else issue_times(rows, times.issue, times.marking)
    steps = _steps(rows, times, [series] if issued_at is None else [series, issued_at])
    if issued_at is None:
        issued_at = stated_issue_times(rows, steps.start)
    else:
        steps = replace(steps, start=np.where(np.isnat(issued_at), NO_TIME, steps.start))
    if not all(each.previous_days for each in columns):
        steps = _after_issue(rows, steps, issued_at)
    several_models = len({each.model for each in columns}) > 1
    for column, values in _values(rows, columns):
        suffix = f":{column.model}" if several_models and column.model else ""
        names = series.rename_categories([f"{name}{suffix}" for name in series.categories])
        yield _draft(rows, column, values, names, steps, issued_at)


def holds_weather(table: Table) -> bool:
    """Whether --kind says so, or the table is Open-Meteo's, or has nothing but weather in it."""
    header, given = table.header, table.options.given()
    if "kind" in given or "column" in given:
        return given.get("kind") == "weather"
    not_values = {
        header.find(n) for n in ("series", "issued_at", "interval_start", "time", *_LABELS)
    }
    values = [name for column, name in enumerate(header.names) if column not in not_values]
    return _preamble_offset(header) is not None or (bool(values) and all(map(name_parts, values)))


def _preamble_offset(header: Header) -> dt.tzinfo | None:
    """Open-Meteo keeps one UTC offset throughout a reply, whatever the clocks do."""
    for names, cells in zip(header.above, header.above[1:], strict=False):
        seconds = dict(zip(names, cells, strict=False)).get("utc_offset_seconds", "")
        if seconds.lstrip("-").isdecimal():
            return dt.timezone(dt.timedelta(seconds=int(seconds)))
    return None


def _forecast_columns(table: Table, times: TimeColumns, others: list[int]) -> list[WeatherColumn]:
    header, columns = table.header, weather_columns(table, others)
    if not columns:
        raise table.unsuitable(
            f"none of the columns ({header.listed(others)}) is a weather variable. Name them as "
            "Open-Meteo does, such as `wind_speed_100m (m/s)` or `shortwave_radiation`."
        )
    stated = None if times.issue is not None else issue_time_of(table.options)
    if isinstance(stated, dt.time) and header.keys[times.marking] == "time":
        raise table.error(
            "a reply of Open-Meteo holds one run, or else a reanalysis, so --issued must be one "
            "date and time. For past days' runs use its previous runs, or a column issued_at."
        )
    if times.issue is None and stated is None and any(each.previous_days for each in columns):
        # Beside them, the plain variable is joined from the first hours of every run.
        columns = [each for each in columns if each.previous_days]
    read = [each.position for each in columns]
    if left_out := [column for column in others if column not in read and header.names[column]]:
        table.note(f"Left out {header.listed(left_out)}.")
    units = ", ".join(dict.fromkeys(each.quantity.unit for each in columns))
    table.facts.update(values=header.listed(read), unit=f"converted to {units}")
    return columns


def _series(rows: Rows, named: int | None, labels: list[int]) -> pd.Categorical:
    """Each row's series, followed by its model or place where the file has several."""
    stated = rows.table.options.series
    if stated is None and named is None:
        raise rows.table.error("name this weather forecast with --series.")
    if stated is None:
        assert named is not None
        series = rows.names(named)
    else:
        series = constant(stated.strip(), len(rows))
        labels = labels if named is None else [*labels, named]
    for label in (rows.names(column) for column in labels):
        if len(label.categories) > 1:
            series = pd.Categorical(
                pd.Series(series, dtype="str") + ":" + pd.Series(label, dtype="str")
            )
    return series


def _steps(rows: Rows, times: TimeColumns, groups: list[object]) -> _Steps:
    """A column that names neither end of an interval gives moments, as weather models do."""
    table = rows.table
    names_an_end = table.header.words(times.marking) & (START_WORDS | END_WORDS)
    if names_an_end or table.options.stamps or times.marking != times.stamp:
        intervals = IntervalReader(table, times).read(rows, groups, np.zeros(len(rows), bool))
        if intervals.hold is not None:
            raise table.error("a weather forecast needs a regular step. Give it with --step.")
        return _Steps(intervals.start, intervals.minutes, means_end_there=False)
    stamps = rows.stamps(times.marking)
    zone = _preamble_offset(table.header) or zone_for(table, stamps, times.marking)
    moments = to_utc(rows, stamps, zone, groups)
    step = usual_step(moments) or HOUR
    if step > _LONGEST_STEP:
        raise table.error("the times are over six hours apart. Load an hourly forecast.")
    return _Steps(moments, np.full(len(rows), step / MINUTE), means_end_there=True)


def _after_issue(rows: Rows, steps: _Steps, issued_at: Times) -> _Steps:
    """Refuse a file that forecasts nothing, and rows beyond any weather model's reach."""
    table = rows.table
    if np.isnat(steps.start).all():
        return steps
    if np.isnat(issued_at).all():
        saved = pd.Timestamp(table.content.found.modified_at).to_datetime64()
        if not (steps.start > saved).any():
            raise table.error(
                "it has no issue time, and its hours had passed when it was saved, so it may be a "
                "reanalysis. If it is a forecast, say when it was out with --issued or a column "
                "issued_at."
            )
        table.note("It has no issue time, so it counts from now on; see --issued.")
    elif not (steps.start > issued_at).any():
        raise table.error(
            "no time lies after its issue time, so this is a reanalysis or a measurement. "
            "Load forecasts as they were issued."
        )
    elif (steps.start < issued_at).any():
        table.note("Times before the issue are no forecast, and were left out.")
    too_far = steps.start - issued_at > _LONGEST_LEAD
    rows.refuse(too_far, "the time is over 17 days after the issue, beyond any weather forecast")
    return replace(steps, start=np.where(too_far, NO_TIME, steps.start))


def _values(rows: Rows, columns: list[WeatherColumn]) -> Iterator[tuple[WeatherColumn, Floats]]:
    """Each variable in its stored unit. Components of the wind become a speed and a direction."""
    values = {
        (each.variable, each.previous_days, each.model): (
            each,
            rows.numbers(each.position, required=False) * each.factor + each.offset,
        )
        for each in columns
    }
    if len(values) < len(columns):
        raise rows.table.error("two columns hold the same variable. Remove one.")
    for (variable, days, model), (column, numbers) in values.items():
        if column.quantity is not COMPONENT:
            yield column, numbers
            continue
        height = variable.rpartition("_")[2]
        u, v = ((f"wind_{axis}_component_{height}", days, model) for axis in "uv")
        if u not in values or v not in values:
            raise rows.table.error(f"the wind at {height} needs both its components, u and v.")
        if variable == u[0] and (f"wind_speed_{height}", days, model) not in values:
            eastward, northward = numbers, values[v][1]
            speed = replace(column, variable=f"wind_speed_{height}", quantity=SPEED)
            yield speed, np.hypot(eastward, northward)
            blows_from = np.degrees(np.arctan2(-eastward, -northward)) % 360
            yield replace(speed, variable=f"wind_direction_{height}"), blows_from


def _draft(
    rows: Rows,
    column: WeatherColumn,
    values: Floats,
    series: pd.Categorical,
    steps: _Steps,
    issued_at: Times,
) -> Draft:
    start, minutes = steps.start, steps.minutes
    if column.previous_days:
        issued_at = start - column.previous_days * DAY + PUBLICATION_DELAY
    if not column.quantity.is_mean:
        minutes = np.minimum(minutes, 60)  # the hours between are interpolated when they are read
    elif steps.means_end_there:
        start = start - minutes_span(minutes)
        rows.table.note(
            "Radiation and precipitation were read as of the step that ends at their time, as "
            "Open-Meteo gives them; if it starts there, load again with --stamps start."
        )
    return draft(
        rows,
        Kind.WEATHER,
        Rule.UNDATED_FORECAST,
        np.where(start < issued_at, NO_TIME, start),
        minutes,
        issued_at=issued_at,
        series=series,
        variable=column.variable,
        value=values,
    )
