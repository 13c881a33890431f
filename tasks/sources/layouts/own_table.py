"""Any other table with times and values: the user's own files, and gridstatus exports."""

import re
from collections.abc import Iterator
from itertools import takewhile

from schemas.errors import InputError
from tasks.sources.files import NotData
from tasks.sources.layouts.layout import Draft, Layout
from tasks.sources.layouts.own_output import read_output
from tasks.sources.layouts.own_prices import is_price, node_columns, read_prices, total_prices
from tasks.sources.layouts.own_time_columns import find_time_columns, stamp_columns
from tasks.sources.layouts.own_units import output_columns
from tasks.sources.options import MEGAWATTS
from tasks.sources.tables.header import Header, is_wordy, key_of
from tasks.sources.tables.numbers import is_number
from tasks.sources.tables.table import Table


def _has_times(header: Header) -> bool:
    """The last row of names above the first row of data, in a table with dates."""
    names = [name for name in header.names if not re.fullmatch(r"0\.\d+", name)]
    if len(header.names) < 2 or not any(header.keys) or not is_wordy(names):
        return False
    # A title or a row of group names says less than the row below it.
    if len({*header.keys} - {""}) < len({*map(key_of, header.units)} - {""}):
        return False
    below = header.head[header.first_row :]
    before_data = takewhile(lambda row: sum(not is_wordy([cell]) for cell in row) < 2, below)
    if any(is_wordy(row) and sum(map(bool, map(key_of, row))) > 1 for row in before_data):
        return False
    return bool(stamp_columns(header)) or header.has("year", "month", "day", "hour")


def _read(table: Table) -> Iterator[Draft]:
    header, times = table.header, find_time_columns(table)
    others = {*times.used, *stamp_columns(header), *node_columns(header)}
    others |= {header.find("series"), header.find("quantile", "percentile")}
    numeric = [
        column
        for column, name in enumerate(header.names)
        if name and column not in others and _holds_numbers(header, column)
    ]
    prices, output = _value_columns(table, numeric)
    if not prices and not output:
        raise (InputError if table.content.found.named else NotData)(
            f"{table.content.name}: none of the columns ({', '.join(header.names)}) holds prices "
            "or output. If one does, choose it with --column."
        )
    if left_out := [header.names[column] for column in numeric if column not in prices + output]:
        read = ", ".join(header.names[column] for column in prices + output)
        table.note(f"Read {read}; left out {', '.join(left_out[:12])}.")
    if prices:
        yield from read_prices(table, times, prices)
    if output:
        yield from read_output(table, times, output)


def _value_columns(table: Table, numeric: list[int]) -> tuple[list[int], list[int]]:
    """The columns to read as prices, and those to read as output."""
    header, options = table.header, table.options
    if options.column is not None:
        chosen = table.column(options.column)
        priced = is_price(header, chosen) or (options.stage and not options.series)
        return ([chosen], []) if priced else ([], [chosen])
    prices = total_prices(header, numeric)
    output = output_columns(header, [column for column in numeric if not is_price(header, column)])
    if not prices or not output:
        return prices, output
    # Beside an LMP, a column named Energy is a part of the price.
    if options.series is None or header.has("LMP", "Energy"):
        return prices, []
    return prices if options.market or options.nodes else [], output


def _holds_numbers(header: Header, column: int) -> bool:
    """A column that opens with a long gap counts too, if its name has a unit."""
    sample = header.sample(column)
    unit = header.words(column) & MEGAWATTS.keys()
    return bool(unit or any(map(is_number, sample)) or (not sample and is_price(header, column)))


OWN_TABLE = Layout("own_table", _has_times, _read)
