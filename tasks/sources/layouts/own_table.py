"""Any other table with times and values: the user's own files, and gridstatus exports."""

import re
from collections.abc import Iterator

from schemas.errors import InputError
from tasks.sources.files import NotData
from tasks.sources.layouts.layout import Draft, Layout
from tasks.sources.layouts.own_output import output_columns, read_output
from tasks.sources.layouts.own_prices import is_price, read_prices, total_prices
from tasks.sources.layouts.own_time_columns import find_time_columns, stamp_columns
from tasks.sources.options import MEGAWATTS
from tasks.sources.tables.header import Header, is_wordy
from tasks.sources.tables.numbers import is_number
from tasks.sources.tables.table import Table


def _has_times(header: Header) -> bool:
    """Names, directly above rows that have dates."""
    names = [name for name in header.names if not re.fullmatch(r"0\.\d+", name)]
    below = next((row for row in header.head[header.first_row :] if any(map(str.strip, row))), [])
    if len(header.names) < 2 or not any(names) or not is_wordy(names) or is_wordy(below):
        return False
    # A title or a row of group names says less than the row below it.
    if len({*header.names} - {""}) < len({*map(str.strip, header.units)} - {""}):
        return False
    return bool(stamp_columns(header)) or header.has("year", "month", "day", "hour")


def _read(table: Table) -> Iterator[Draft]:
    header, options, times = table.header, table.options, find_time_columns(table)
    others = {*times.used, *stamp_columns(header)}
    numeric = [
        column
        for column in range(len(header.names))
        if column not in others and header.names[column] and _holds_numbers(header, column)
    ]
    if options.column is not None:
        chosen = [table.column(options.column)]
        priced = is_price(header, chosen[0]) or (options.stage and not options.series)
        prices, output = (chosen, []) if priced else ([], chosen)
    else:
        prices = total_prices(header, numeric)
        output = output_columns(table, [c for c in numeric if not is_price(header, c)])
    if prices and output:
        # A table of both is read as the options ask; its parts of a price are not output.
        wants_output = options.series is not None and not header.has("LMP")
        wants_prices = not wants_output or options.market or options.nodes
        if wants_output and not wants_prices:
            table.note("Its prices were left out; give --market and --node to load them too.")
        prices, output = prices * bool(wants_prices), output * wants_output
    if not prices and not output:
        raise (InputError if table.content.found.named else NotData)(
            f"{table.content.name}: none of the columns ({', '.join(header.names)}) holds prices "
            "or output. If one does, choose it with --column."
        )
    if prices:
        yield from read_prices(table, times, prices)
    if output:
        yield from read_output(table, times, output)


def _holds_numbers(header: Header, column: int) -> bool:
    """A column that opens with a long gap counts if its name has a unit."""
    if not header.sample(column):
        return bool(header.words(column) & MEGAWATTS.keys()) or is_price(header, column)
    return any(map(is_number, header.sample(column)))


OWN_TABLE = Layout("own_table", _has_times, _read)
