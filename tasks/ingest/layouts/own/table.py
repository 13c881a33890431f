"""Recognises any table with times and values, and hands its columns to their readers."""

import re
from collections.abc import Iterator
from itertools import filterfalse, takewhile
from statistics import mode

from tasks.ingest.layouts.layout import Draft, Layout
from tasks.ingest.layouts.own.day_rows import date_in_title, day_columns, interval_columns
from tasks.ingest.layouts.own.labels import label_columns, names_source
from tasks.ingest.layouts.own.nodes import node_columns
from tasks.ingest.layouts.own.output import read_output
from tasks.ingest.layouts.own.prices import likeliest_prices, read_prices
from tasks.ingest.layouts.own.stated_times import arrange_times
from tasks.ingest.layouts.own.time_cells import (
    has_calendar,
    holds_a_stamp,
    stamp_columns,
    timelike_columns,
)
from tasks.ingest.layouts.own.turbines import summed_columns, without_turbine
from tasks.ingest.layouts.own.units import is_per_energy
from tasks.ingest.layouts.own.values import (
    OUTPUT_WORDS,
    Value,
    columns_of,
    is_price,
    likely_output,
    likely_prices,
    stated_values,
)
from tasks.ingest.layouts.weather import holds_weather, read_weather
from tasks.ingest.options import MEGAWATTS
from tasks.ingest.tables.header import Header, is_wordy, key_of, wildcards
from tasks.ingest.tables.numbers import is_number
from tasks.ingest.tables.table import Table

_NUMBER_AS_NAME = re.compile(r"0\.\d+|(\d{1,3}(\.0+)?|\d\d?[:-][-–:\d apm]+)\D*", re.IGNORECASE)
"""A quantile's level, or a time of day and any words after it."""
_NAMES_WITHIN = 8
_POWER = {*OUTPUT_WORDS, *MEGAWATTS} - {"wind"}


def _is_last_row_of_names(header: Header) -> bool:
    """Whether the row holds names, and no other row of names stands between it and the data."""
    if header.is_stated:
        return len(header.names) > 1
    names = [name for name in header.names if not _NUMBER_AS_NAME.fullmatch(name)]
    if len(header.names) < 2 or not any(header.keys) or not names or not is_wordy(names):
        return False
    if len(names) < len(header.names) and holds_a_stamp(header.names):
        return False
    # A title or a row of group names says less than the row below it.
    if len({*header.keys} - {""}) < len({*map(key_of, header.units)} - {""}):
        return False
    below = header.head[header.first_row :]
    # A table of facts about the file, such as its meter and dates, may stand above the real one.
    width = mode(map(len, below or [[]]))
    as_wide = (row for row in below[1:_NAMES_WITHIN] if len(row) == width and all(row))
    if 1 < width < len(header.names) and any(map(is_wordy, as_wide)):
        return False
    # Rows of serial numbers may stand among the rows of names, above the first stamp.
    dated = next((n for n, row in enumerate(below[:_NAMES_WITHIN]) if holds_a_stamp(row)), 0)
    above_data = [*below[:dated], *takewhile(_is_text, below)]
    if any(is_wordy(row) and sum(map(bool, map(key_of, row))) > 1 for row in above_data):
        return False
    # A title may also stand above names that are numbers, such as hours.
    row = next(filterfalse(_is_text, below), [])
    if 0 < len(header.units) == len(row) < len([*filter(None, header.names)]):
        return False  # a remark with commas, above the names
    is_wider = sum(bool(cell.strip()) for cell in row) > 2 * sum(map(bool, header.names))
    return not is_wider or holds_a_stamp(row)


def _is_text(row: list[str]) -> bool:
    return sum(not is_wordy([cell]) for cell in row) < 2


def _has_times(header: Header) -> bool:
    return bool(day_columns(header)) or (
        _is_last_row_of_names(header)
        and bool(
            stamp_columns(header)
            or has_calendar(header)
            or (interval_columns(header) and date_in_title(header))
        )
    )


def _read(table: Table) -> Iterator[Draft]:
    times, unpivoted = arrange_times(table)
    header = table.header
    if holds_weather(table):
        table.options.consulted.add("kind")
        yield from read_weather(table, times)
        return
    used = {*times.used, *stamp_columns(header)}
    named = {header.find("series"), header.find("quantile", "percentile")}
    not_values = {*used, *named, *node_columns(table)}
    others = [c for c, name in enumerate(header.names) if name and c not in not_values]
    numeric = _numeric_columns(table, others)
    prices, output = _values(table, numeric if unpivoted is None else [unpivoted])
    if not prices and not output:
        raise table.unsuitable(
            f"none of the columns ({header.listed(range(len(header.names)))}) holds prices or "
            "output. If one does, choose it with --column."
        )
    read = ", ".join(value.describe(header) for value in prices + output)
    clock = "the offset that each stamp carries"  # unless the stamps turn out to need a zone
    stamps = header.listed(dict.fromkeys(times.used))
    table.facts.update(values=read, times=stamps, clock=clock)
    used |= {*columns_of(prices + output)}
    labels = label_columns(header, used)
    left_out = [c for c in numeric if c not in used and not names_source(header, c)]
    if left_out or any(len(value.weights) > 1 for value in prices + output):
        table.note(f"Read {read}{f'; left out {header.listed(left_out)}' * bool(left_out)}.")
    if prices:
        yield from read_prices(table, times, prices, labels)
    if output:
        yield from read_output(table, times, output, labels)


def _values(table: Table, numeric: list[int]) -> tuple[list[Value], list[Value]]:
    """The values to read as prices, and those to read as output."""
    header, options = table.header, table.options
    if options.column is not None:
        values = stated_values(table, options.column, numeric)
        is_priced = is_price(header, values[0].column)
        prices, output = (values, []) if is_priced else ([], values)
    else:
        prices, output = likely_prices(header, numeric), likely_output(header, numeric)
    given = options.given()
    unnamed = not options.series and not header.has("series")
    if "/" in given.get("unit", ""):
        prices, output = prices or output, []
    elif (
        not output
        and options.series
        and (given.get("kind") or given.get("unit"))
        and options.column
    ):
        prices, output = [], prices
    elif not prices and unnamed and given.keys() & {"stage", "market", "nodes"}:
        if (options.column and "stage" in given) or _may_be_prices(table, output):
            prices, output = output, []
    elif prices and output:
        # Beside an LMP, a column named Energy is a part of the price.
        if options.series is None or header.has("LMP", "Energy"):
            output = []
        elif not (options.market or options.nodes):
            prices = []
    return likeliest_prices(table, prices), _one_quantity(table, output)


def _may_be_prices(table: Table, values: list[Value]) -> bool:
    """Whether a flag for prices can make prices of them. CAISO calls its column of LMPs `MW`."""
    header = table.header
    columns = [c for c in columns_of(values) if not is_per_energy(header.label(c))]
    words = set().union(*map(header.words, columns))
    is_output = words & {*MEGAWATTS, *OUTPUT_WORDS} - {"value"} and not header.has("LMP_TYPE")
    return table.content.found.named and not is_output


def _one_quantity(table: Table, values: list[Value]) -> list[Value]:
    """A single value, a set of quantiles, or the sum of turbines."""
    levels = [value.level for value in values]
    if len(values) < 2 or (None not in levels and len(set(levels)) == len(levels)):
        return values
    if table.options.sum and not any(levels):
        return [summed_columns(table, values, by_pattern=table.options.column is not None)]
    remedy = (
        'one forecast with a pattern, such as --column "Day-ahead*"'
        if any(levels)
        else "with --column or, if they are a farm's turbines, add them up with --sum"
    )
    listed = table.header.listed(columns_of(values))
    message = f"several columns could be the output ({listed}). Choose {remedy}."
    raise table.ask(message, column=table.header.shown(values[0].column))


def _numeric_columns(table: Table, columns: list[int]) -> list[int]:
    """The columns of numbers, including columns of output that open with a long outage."""
    header, pattern = table.header, wildcards(table.options.column or "")
    numeric = [column for column in columns if _holds_numbers(header, column)]
    turbines = {without_turbine(header, column) for column in numeric}
    is_named = any(header.words(value.column) & _POWER for value in likely_output(header, numeric))

    def belongs(column: int) -> bool:
        if table.options.sum and without_turbine(header, column) in turbines:
            return True
        is_output = not is_named and header.words(column) & _POWER - {"value", "forecast"}
        return not header.sample(column) and bool(
            is_output or (table.options.sum and pattern.fullmatch(header.title(column)))
        )

    return [column for column in columns if column in numeric or belongs(column)]


def _holds_numbers(header: Header, column: int) -> bool:
    """Whether the first cells are numbers, or the column's name has a unit."""
    sample = header.sample(column)
    if sample:
        return any(map(is_number, sample)) or bool(header.words(column) & MEGAWATTS.keys())
    return bool(header.words(column) & MEGAWATTS.keys()) or is_price(header, column)


OWN_TABLE = Layout("own_table", _has_times, _read)
UNREADABLE_TIMES = Layout(
    "own_table",
    lambda header: (
        _is_last_row_of_names(header)
        and bool(timelike_columns(header) or (is_wordy(header.names) and date_in_title(header)))
    ),
    _read,
)
"""A table whose times need flags, or a date from its title."""
ANY_TABLE = Layout("own_table", _is_last_row_of_names, _read)
