"""Meter readings and forecasts in a table of the user's own."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from schemas.inputs import Kind, Rule
from schemas.scenarios import Floats
from tasks.sources.layouts.layout import POINT_FORECAST, Draft, draft
from tasks.sources.layouts.own_intervals import IntervalReader
from tasks.sources.layouts.own_time_columns import TimeColumns
from tasks.sources.layouts.own_units import megawatts, quantile_level, unit_of
from tasks.sources.tables.chunks import read_chunks
from tasks.sources.tables.rows import Rows
from tasks.sources.tables.stamps import NO_TIME, Times
from tasks.sources.tables.table import Table

_FORECAST = {"forecast", "forecasts", "forecasted", "fcst", "predicted", "prediction"}


@dataclass(frozen=True, eq=False)
class _Output:
    """One chunk's rows, before they are known to be readings or forecasts."""

    rows: Rows
    series: str | pd.Categorical
    start: Times
    minutes: np.ndarray
    issued_at: Times
    mw: list[Floats]
    """One array for each column of values."""


def read_output(table: Table, times: TimeColumns, columns: list[int]) -> Iterator[Draft]:
    header, intervals = table.header, IntervalReader(table, times)
    levels = _column_levels(table, columns)
    series, quantile = header.find("series"), header.find("quantile", "percentile")
    if series is None and table.options.series is None:
        raise table.error(
            "this looks like a meter or forecast file. Name it with --series, and give --timezone "
            "if its times have no UTC offset."
        )
    units = {column: unit_of(table, column, is_quantile=any(levels)) for column in columns}
    named = any(levels) or quantile is not None or header.words(columns[0]) & _FORECAST
    forecast = bool(named or table.options.issued)
    for rows in read_chunks(table, *times.used, *columns, series, quantile):
        names, issued_at = _series(rows, series), intervals.issue_times(rows)
        level = POINT_FORECAST if quantile is None else _row_levels(rows, quantile)
        read = intervals.read(rows, [names, level, 0 if issued_at is None else issued_at])
        start = read.start
        if issued_at is None:
            issued_at = intervals.stated_issue_times(rows, start)
        else:
            start = np.where(np.isnat(issued_at), NO_TIME, start)
        mw = [megawatts(rows, column, unit, read.minutes) for column, unit in units.items()]
        output = _Output(rows, names, start, read.minutes, issued_at, mw)
        # A time that never precedes the interval dates a reading, not a forecast.
        forecast = forecast or bool((issued_at <= start).any())
        if forecast:
            yield from _forecasts(output, [own or level for own in _rising(table, levels, mw)])
        else:
            if times.issue is not None:
                table.note(f"Each reading counts as known from its {header.names[times.issue]!r}.")
            yield _readings(output)


def _forecasts(output: _Output, levels: list[float | Floats]) -> Iterator[Draft]:
    table = output.rows.table
    if (output.minutes % 1 > 0).any():
        raise table.error("a forecast must be for whole minutes. Average it first.")
    if np.isnat(output.issued_at).all():
        table.note("This forecast has no issue times, so backtests cannot use it; see --issued.")
    for level, mw in zip(levels, output.mw, strict=True):
        yield draft(
            output.rows,
            Kind.FORECAST,
            Rule.UNDATED_FORECAST,
            output.start,
            output.minutes,
            issued_at=output.issued_at,
            series=output.series,
            quantile=level,
            mw=mw,
        )


def _readings(output: _Output) -> Draft:
    readings = draft(
        output.rows,
        Kind.WIND,
        Rule.METER,
        output.start,
        np.ceil(output.minutes),
        issued_at=output.issued_at,
        series=output.series,
        mw=output.mw[0],
    )
    if not (output.minutes % 1 > 0).any():
        return readings
    if (longest := np.nanmax(output.minutes)) > 1:
        raise output.rows.table.error("the intervals are not whole minutes. Average them first.")
    return replace(readings, frame=_by_minute(readings.frame, int(1 / longest + 1e-9)))


def _by_minute(frame: pd.DataFrame, per_minute: int) -> pd.DataFrame:
    """Readings that are seconds apart, as the means of the minutes that they fill."""
    key = ["series", "interval_start"]
    frame = frame.drop_duplicates()
    frame = frame.assign(interval_start=frame["interval_start"].dt.floor("min"))
    minutes = frame.groupby(key, observed=True)["mw"]
    means = frame.assign(mw=minutes.transform("mean"))
    return means[minutes.transform("size") >= per_minute].drop_duplicates(key)


def _series(rows: Rows, column: int | None) -> str | pd.Categorical:
    stated = rows.table.options.series
    if column is None:
        return str(stated).strip()
    names = rows.names(column, required=stated is None)
    if stated is not None and len(names.categories) > 1:
        raise rows.table.error(
            f"its column `series` names several ({', '.join(names.categories[:4])}), which "
            "--series would merge. Leave --series out."
        )
    return names if stated is None else stated.strip()


def _column_levels(table: Table, columns: list[int]) -> list[float | None]:
    levels = [quantile_level(table.header.names[column]) for column in columns]
    if len(list(filter(None, levels))) > 1:
        levels = [level or POINT_FORECAST for level in levels]
    if len(columns) > 1 and (None in levels or len(set(levels)) < len(levels)):
        names = ", ".join(table.header.names[column] for column in columns)
        raise table.error(f"several columns could be the output ({names}). Choose with --column.")
    return levels


def _row_levels(rows: Rows, column: int) -> Floats:
    names = rows.names(column, spelling=lambda name: name.replace(",", "."))
    levels = [quantile_level(name) or quantile_level(f"p{name}") for name in names.categories]
    found = np.array([*levels, None], dtype=float)[names.codes]
    rows.refuse(np.isnan(found) & ~names.isna(), "is not a level such as 0.1 or p10", column)
    return found


def _rising(table: Table, levels: list[float | None], mw: list[Floats]) -> list[float | None]:
    """The wind trade's P90 is often the output exceeded 90% of the time: the 10% quantile."""
    order = np.argsort(np.array(levels, dtype=float))
    if not np.nansum(mw[order[0]] - mw[order[-1]]) > 0:
        return levels
    table.note("The values fall as the level rises, so P90 was read as exceeded 90% of the time.")
    return [round(1 - (level or 0), 6) for level in levels]
