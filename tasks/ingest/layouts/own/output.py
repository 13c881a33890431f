"""Meter readings, SCADA exports and forecasts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from schemas.inputs import Kind, Rule
from schemas.scenarios import Floats
from tasks.ingest.layouts.layout import POINT_FORECAST, Draft, constant, draft
from tasks.ingest.layouts.own.clocks import issue_times, stated_issue_times
from tasks.ingest.layouts.own.intervals import IntervalReader, require_times_of_day
from tasks.ingest.layouts.own.labels import source_column
from tasks.ingest.layouts.own.lengths import Intervals
from tasks.ingest.layouts.own.quality import check_energy, quality_columns, reject_bad_readings
from tasks.ingest.layouts.own.spacing import minute_means
from tasks.ingest.layouts.own.time_columns import TimeColumns
from tasks.ingest.layouts.own.turbines import (
    add_up,
    farm_output,
    several_turbines,
    turbines_of_rows,
)
from tasks.ingest.layouts.own.units import (
    refuse_other_units,
    spelled,
    unit_of,
    units_column,
    units_in,
)
from tasks.ingest.layouts.own.values import (
    Value,
    blank_rows,
    columns_of,
    numbers_without_gaps,
    quantile_level,
    rising_levels,
    row_levels,
)
from tasks.ingest.options import MEGAWATTS
from tasks.ingest.tables.chunks import read_chunks, read_whole
from tasks.ingest.tables.header import Header, words_of
from tasks.ingest.tables.rows import Rows
from tasks.ingest.tables.stamps import MINUTE, NO_TIME, Times, minutes_span
from tasks.ingest.tables.table import Table

_FORECAST = {"forecast", "forecasts", "forecasted", "fcst", "predicted", "prediction", "prognose"}
_FORECAST |= {"deterministic", "ahead", "dayahead", "intraday"}
_MEASURED = {"actual", "actuals", "measured", "measurement", "observed", "metered", "realised"}
_PLACEHOLDERS = (-999, -999.9, -9999, -9999.9, -32767, -32768, -99999, 99999, 999999)


@dataclass(frozen=True, eq=False)
class _Output:
    """One chunk's rows, before they are known to be readings or forecasts."""

    rows: Rows
    series: pd.Categorical
    turbines: pd.Categorical | None
    intervals: Intervals
    issued_at: Times
    mw: list[Floats]
    """One array for each value."""


def read_output(
    table: Table, times: TimeColumns, values: list[Value], labels: list[int]
) -> Iterator[Draft]:
    header, reader = table.header, IntervalReader(table, times)
    series, quantile = header.find("series"), header.find("quantile", "percentile")
    if series is None and table.options.series is None:
        raise table.ask(
            "this looks like a meter or forecast file. Name it with --series. If these are prices, "
            "give --column and --stage instead.",
            series="any",
        )
    has_levels = any(value.level for value in values)
    units = {column: unit_of(table, column, has_levels) for column in columns_of(values)}
    table.facts["unit"] = ", ".join(dict.fromkeys(map(spelled, units.values())))
    kind = _stated_kind(table, values[0], has_levels or quantile is not None)
    of_units = None if units_in(header.label(values[0].column)) else units_column(header)
    quality = quality_columns(header)
    wanted = (*times.used, *units, series, quantile, of_units, *labels, *quality)
    # A file sorted by turbine shows its second turbine only far down.
    whole = labels and (table.options.sum or times.issue is None)
    for rows in (
        filter(None, [read_whole(table, *wanted)]) if whole else read_chunks(table, *wanted)
    ):
        require_times_of_day(rows, times)
        if of_units is not None:
            refuse_other_units(rows, of_units, units[values[0].column])
        names = _series(rows, series)
        turbines = turbines_of_rows(rows, [*times.used, series, quantile], labels, values)
        level = POINT_FORECAST if quantile is None else row_levels(rows, quantile)
        issued_at = None if times.issue is None else issue_times(rows, times.issue, times.marking)
        groups = [group for group in (names, turbines, level, issued_at) if group is not None]
        blank = blank_rows(rows, values)
        intervals = reader.read(rows, groups, blank)
        is_one_signal = intervals.hold is not None and turbines is None and series is None
        if is_one_signal and (tags := source_column(rows, labels)) is not None:
            raise several_turbines(rows, tags)
        if issued_at is None:
            issued_at = stated_issue_times(rows, intervals.start)
        elif (kind := kind or _kind_by_issue(table, values[0], issued_at, intervals)) == "forecast":
            undated = np.isnat(issued_at)
            intervals = replace(intervals, start=np.where(undated, NO_TIME, intervals.start))
        meters = (names if turbines is None else turbines).codes
        mw = _megawatts(rows, values, units, intervals, meters)
        bad = reject_bad_readings(rows, quality, blank)
        mw = [np.where(bad, np.nan, own) for own in mw]
        output = _Output(rows, names, turbines, intervals, issued_at, mw)
        if kind == "forecast":
            levels = rising_levels(table, [value.level for value in values], mw)
            yield from _forecasts(output, [own or level for own in levels])
        else:
            if kind is None and _could_be_forecast(header, values[0]):
                table.note(
                    f"{header.names[values[0].column]!r} was read as measured output; if it is a "
                    "forecast, load again with --kind forecast."
                )
            yield _readings(output)


def _stated_kind(table: Table, value: Value, has_levels: bool) -> str | None:
    """`forecast` or `output`, where a flag or the column's name says so."""
    words, options = table.header.words(value.column), table.options
    if has_levels:
        return "forecast"
    if options.kind:
        return options.kind
    if _names_forecast(table.header, value.column) or (
        "current" in words and "dayahead" in "".join(table.header.keys)
    ):
        return "forecast"
    return "forecast" if options.issued else "output" if words & _MEASURED else None


def _names_forecast(header: Header, column: int) -> bool:
    """Whether a column is named as a forecast, even in one word such as `mostrecentforecast`."""
    return bool(words_of(header.title(column)) & _FORECAST) or "forecast" in header.keys[column]


def _could_be_forecast(header: Header, value: Value) -> bool:
    """Whether another column claims to be the measurement, and this one does not."""
    claiming = {c for c in range(len(header.names)) if header.words(c) & {*_MEASURED, "gen"}}
    is_named = header.words(value.column) & {"power", "pwr", "output", "generation", "production"}
    return bool(claiming) and value.column not in claiming and not is_named


def _kind_by_issue(
    table: Table, value: Value, issued_at: Times, intervals: Intervals
) -> str | None:
    """`forecast` if any issue time precedes its interval. Later ones only date a reading."""
    header = table.header
    if not (issued_at <= intervals.start).any():
        return None
    if any(
        quantile_level(name) or _names_forecast(header, c) for c, name in enumerate(header.names)
    ):
        raise table.ask(
            f"{value.describe(header)!r} stands beside forecasts, and could be one or the output. "
            "Give --kind forecast or --kind output.",
            kind="output",
        )
    return "forecast"


def _megawatts(
    rows: Rows, values: list[Value], units: dict[int, str], intervals: Intervals, meters: np.ndarray
) -> list[Floats]:
    """Each value as mean power."""
    table, weights = rows.table, values[0].weights
    are_turbines = (
        len(weights) > 1 and set(weights.values()) == {1} and "sum" in table.options.given()
    )
    silent = table.options.silent_turbines if are_turbines else None
    mw = numbers_without_gaps(rows, [*units], together=len(values) > 1, required=not silent)
    for column, unit in units.items():
        numbers, size = mw[column], MEGAWATTS[unit]
        placeholder = np.isin(numbers, _PLACEHOLDERS) & ((numbers < 0) | (size >= 1))
        rows.refuse(placeholder, "is a placeholder for a missing value", column, is_gap=True)
        mw[column] = np.where(placeholder, np.nan, numbers) / (1 / size)
        if unit.endswith("h"):
            check_energy(rows.table, np.where(placeholder, np.nan, numbers), intervals, meters)
            mw[column] = mw[column] * 60 / intervals.minutes
    if are_turbines:
        names = [table.header.shown(column) for column in weights]
        total, notes = farm_output(np.column_stack([mw[c] for c in weights]), names, silent)
        for note in notes:
            table.note(note)
        return [total]
    return [np.sum([w * mw[column] for column, w in v.weights.items()], axis=0) for v in values]


def _forecasts(output: _Output, levels: list[float | Floats]) -> Iterator[Draft]:
    table, intervals = output.rows.table, output.intervals
    if intervals.hold is not None or (intervals.minutes % 1 > 0).any():
        raise table.ask("a forecast needs a regular step of whole minutes. Give it with --step.")
    if np.isnat(output.issued_at).all():
        table.note(
            "This forecast has no issue times, so backtests cannot use it; see --issued, "
            "--issue-column, or the market's setting forecast_published."
        )
    if output.turbines is not None and any(np.any(level != POINT_FORECAST) for level in levels):
        raise table.error("quantiles cannot be added up. Use --where, or the farm's own forecast.")
    for level, mw in zip(levels, output.mw, strict=True):
        yield _draft(output, Kind.FORECAST, Rule.UNDATED_FORECAST, quantile=level, mw=mw)


def _readings(output: _Output) -> Draft:
    table, intervals = output.rows.table, output.intervals
    # A forecast's issue time says nothing about the actual value in the same row.
    end = intervals.start + minutes_span(np.nan_to_num(intervals.minutes))
    issued_at = np.where(output.issued_at >= end, output.issued_at, NO_TIME)
    if not np.isnat(issued_at).all():
        table.note("Each reading counts as known from its own time of recording.")
    output = replace(output, issued_at=issued_at)
    if intervals.hold is not None:
        output = _weighted_by_time(output, intervals.hold)
    elif (intervals.minutes % 1 > 0).any():
        raise table.error("the intervals are not whole minutes. Average them first.")
    return _draft(output, Kind.WIND, Rule.METER, mw=output.mw[0])


def _weighted_by_time(output: _Output, hold: np.timedelta64) -> _Output:
    intervals, rows = output.intervals, output.rows
    stamps = "irregular" if np.isnan(intervals.minutes).all() else "not on whole steps"
    rows.table.note(
        f"The stamps are {stamps}. "
        f"Each reading holds {'since the last' if intervals.backwards else 'until the next'}, over "
        f"gaps of up to {hold / MINUTE:g} minutes (see --max-gap), and is weighted by that time."
    )
    turbines = 0 if output.turbines is None else output.turbines.codes
    signals = pd.DataFrame({"series": output.series.codes, "turbine": turbines})
    parts = []
    for own in signals.groupby(["series", "turbine"]).indices.values():
        times, values = intervals.start[own], output.mw[0][own]
        starts, means, source = minute_means(times, values, hold, intervals.backwards)
        parts.append((starts, means, own[source]))
    starts, means, source = map(np.concatenate, zip(*parts, strict=True))
    return _Output(
        rows.repeated(source),
        output.series[source],
        None if output.turbines is None else output.turbines[source],
        Intervals(starts, np.ones(len(source))),
        output.issued_at[source],
        [means],
    )


def _draft(output: _Output, kind: Kind, rule: Rule, **values: float | Floats) -> Draft:
    rows, intervals = output.rows, output.intervals
    names = {"series": output.series}
    names |= {} if output.turbines is None else {"turbine": output.turbines}
    start, minutes, issued_at = intervals.start, intervals.minutes, output.issued_at
    made = draft(
        rows, kind, rule, start, minutes, revision=1, issued_at=issued_at, **names, **values
    )
    if output.turbines is None:
        return made
    pairs = pd.DataFrame(names).dropna().drop_duplicates().astype(object)
    turbines = {str(name): set(own) for name, own in pairs.groupby("series")["turbine"]}
    silent = rows.table.options.silent_turbines
    sums, disputed, notes = add_up(made.frame, turbines, kind is Kind.FORECAST, silent)
    rows.refuse(disputed.to_numpy(), "another row gives this turbine and interval another value")
    if sums.empty and len(notes) > 1:
        raise rows.table.error(
            f"no interval has all turbines. {notes[1]} See --where COLUMN!=NAME."
        )
    for note in notes:
        rows.table.note(note)
    return replace(made, frame=sums)


def _series(rows: Rows, column: int | None) -> pd.Categorical:
    stated = rows.table.options.series
    if column is not None:
        names = rows.names(column, required=stated is None)
        if stated is None:
            return names
        if len(names.categories) > 1:
            raise rows.table.error(
                f"its column `series` names several ({', '.join(names.categories[:4])}), which "
                "--series would merge. Leave --series out, or pick one with --where."
            )
    return constant(str(stated).strip(), len(rows))
