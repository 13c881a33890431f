"""Meter readings and forecasts in a table of the user's own."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from schemas.inputs import Kind, Rule
from schemas.scenarios import Floats
from tasks.sources.layouts.layout import POINT_FORECAST, Draft, draft
from tasks.sources.layouts.own_intervals import IntervalReader, Intervals
from tasks.sources.layouts.own_time_columns import TimeColumns
from tasks.sources.options import MEGAWATTS
from tasks.sources.tables.chunks import read_chunks
from tasks.sources.tables.header import Header
from tasks.sources.tables.rows import Rows
from tasks.sources.tables.stamps import NO_TIME
from tasks.sources.tables.table import Table

_OUTPUT = {
    "power",
    "output",
    "generation",
    "gen",
    "production",
    "energy",
    "wind",
    "forecast",
    "value",
}
_NOT_OUTPUT = {"speed", "direction", "capacity", "available", "rated", "reactive", "factor", "id"}
_NOT_OUTPUT |= {"curtailed", "curtailment", "setpoint", "limit", "quantile", "horizon", "lead"}
_FORECAST = {"forecast", "forecasts", "forecasted", "fcst", "predicted", "prediction"}
_PLACEHOLDERS = (-999, -999.9, -9999, -99999, 99999, 999999)


def quantile_level(name: str) -> float | None:
    """The level in a name such as `p10`, `Q90 (MW)`, `q0.25`, `10%` or `0.9`."""
    forms = r"(?<![a-z\d])(?:p|q|quantile)[ _]?(\d\d?(?:\.\d+)?)(?!\d)|^(\d\d?) ?%|^(0\.\d+)$"
    match = re.search(forms, name.lower())
    if not match:
        return None
    level = float(next(filter(None, match.groups())))
    return level / 100 if level >= 1 else level


def output_columns(table: Table, numeric: list[int]) -> list[int]:
    """The columns that could hold output: a set of quantiles, or the likeliest single ones."""
    header = table.header
    levels = [column for column in numeric if quantile_level(header.names[column])]
    if len(levels) > 1 or any(quantile_level(header.names[c]) == POINT_FORECAST for c in levels):
        return levels
    possible = [column for column in numeric if not header.words(column) & _NOT_OUTPUT]
    named = [c for c in possible if _units_in(header, c) or header.words(c) & _OUTPUT]
    wind = [column for column in named if "wind" in header.words(column)]
    return wind if len(wind) == 1 and not header.has("mw") else named or possible


def read_output(table: Table, times: TimeColumns, columns: list[int]) -> Iterator[Draft]:
    header, intervals = table.header, IntervalReader(table, times)
    levels = [quantile_level(header.names[column]) for column in columns]
    if len(columns) > 1 and (None in levels or len(set(levels)) < len(levels)):
        names = ", ".join(header.names[column] for column in columns)
        raise table.error(f"several columns could be the output ({names}). Choose with --column.")
    series, quantile = header.find("series"), header.find("quantile", "percentile")
    if series is None and table.options.series is None:
        raise table.error("this looks like a meter or forecast file. Name it with --series.")
    units = [
        _unit(table, column, is_quantile=level is not None)
        for column, level in zip(columns, levels, strict=True)
    ]
    forecast = (
        times.issue is not None
        or quantile is not None
        or table.options.issued
        or _is_forecast(header, columns[0])
    )
    for rows in read_chunks(table, *times.used, *columns, series, quantile):
        names = _series(rows, series)
        issued_at = intervals.issue_times(rows)
        stated = POINT_FORECAST if quantile is None else _levels(rows, quantile)
        read = intervals.read(rows, [names, stated, 0 if issued_at is None else issued_at])
        values = [_megawatts(rows, c, unit, read) for c, unit in zip(columns, units, strict=True)]
        if not forecast:
            yield _meter(rows, read, names, values[0])
            continue
        start = (
            read.start if issued_at is None else np.where(np.isnat(issued_at), NO_TIME, read.start)
        )
        issued_at = intervals.stated_issue_times(rows, start) if issued_at is None else issued_at
        if issued_at is None:
            table.note(
                "This forecast has no issue times, so backtests cannot use it; see --issued."
            )
        if (read.minutes % 1 > 0).any():
            raise table.error("a forecast must be for whole minutes. Average it first.")
        for level, mw in zip(_rising(table, levels, values), values, strict=True):
            yield draft(
                rows,
                Kind.FORECAST,
                Rule.UNDATED_FORECAST,
                start,
                read.minutes,
                issued_at=NO_TIME if issued_at is None else issued_at,
                series=names,
                quantile=level or stated,
                mw=mw,
            )


def _is_forecast(header: Header, column: int) -> bool:
    return bool(header.words(column) & _FORECAST or quantile_level(header.names[column]))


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


def _levels(rows: Rows, column: int) -> Floats:
    names = rows.names(column)
    levels = [
        quantile_level(name) or quantile_level(f"p{name.replace(',', '.')}")
        for name in names.categories
    ]
    found = np.array([*levels, None], dtype=float)[names.codes]
    rows.refuse(np.isnan(found) & ~names.isna(), "is not a level such as 0.1 or p10", column)
    return found


def _rising(table: Table, levels: list[float | None], values: list[Floats]) -> list[float | None]:
    """The wind trade's P90 is often the output exceeded 90% of the time: the 10% quantile."""
    if len(levels) < 2:
        return levels
    order = np.argsort(np.array(levels, dtype=float))
    if not np.nansum(values[order[0]] - values[order[-1]]) > 0:
        return levels
    table.note("The values fall as the level rises, so P90 was read as exceeded 90% of the time.")
    return [round(1 - (level or 0), 6) for level in levels]


def _units_in(header: Header, column: int) -> set[str]:
    label = re.sub(r"(?i)([kmg])w[ ·.-]?h", r"\1wh", header.label(column))
    spaced = re.sub(r"(?<=[a-z])(?=[KMG]W|kW)", " ", label).lower()
    return set(re.findall(r"(?<![a-z])[kmg]?wh?(?![a-z])", spaced))


def _unit(table: Table, column: int, is_quantile: bool) -> str:
    header, stated = table.header, table.options.unit
    units = _units_in(header, column) | ({stated.lower()} if stated else set())
    if not units and (
        is_quantile
        or header.has("Interval Start", "Interval End")
        or header.has("interval_start_utc")
    ):
        table.note("The header names no unit, so MW was assumed; --unit changes that.")
        return "mw"
    if len(units) != 1 or not units <= MEGAWATTS.keys():
        cause = f"is in {' or '.join(sorted(units))}" if units else "has no unit"
        raise table.error(
            f"{header.label(column)!r} {cause}. Name one of kW, MW, GW, kWh, MWh and GWh, in the "
            "header or with --unit."
        )
    return units.pop()


def _megawatts(rows: Rows, column: int, unit: str, read: Intervals) -> Floats:
    values = rows.numbers(column)
    placeholder = np.isin(values, _PLACEHOLDERS) & ((values < 0) | (MEGAWATTS[unit] >= 1))
    rows.refuse(placeholder, "is a placeholder for a missing value", column)
    per_hour = 60 / read.minutes if unit.endswith("h") else 1
    return np.where(placeholder, np.nan, values) * per_hour / (1 / MEGAWATTS[unit])


def _meter(rows: Rows, read: Intervals, series: str | pd.Categorical, mw: Floats) -> Draft:
    meter = draft(
        rows, Kind.WIND, Rule.METER, read.start, np.ceil(read.minutes), series=series, mw=mw
    )
    if not (read.minutes % 1 > 0).any():
        return meter
    if np.nanmax(read.minutes) > 1:
        raise rows.table.error("the intervals are not whole minutes. Average the readings first.")
    # Readings seconds apart become means of whole minutes.
    frame = meter.frame.drop_duplicates()
    frame = frame.assign(interval_start=frame["interval_start"].dt.floor("min"))
    by_minute = frame.groupby(["series", "interval_start"], observed=True)["mw"]
    whole = by_minute.transform("size") >= np.floor(1 / np.nanmax(read.minutes) + 1e-9)
    means = frame.assign(mw=by_minute.transform("mean"))[whole]
    return replace(meter, frame=means.drop_duplicates(["series", "interval_start"]))
