"""PJM Data Miner's time columns, each of which comes in UTC and in Eastern prevailing time."""

from collections.abc import Sequence

from schemas.markets import PJM
from tasks.ingest.tables.clock import from_utc_column, to_utc
from tasks.ingest.tables.header import Header
from tasks.ingest.tables.rows import Rows
from tasks.ingest.tables.stamps import Times
from tasks.ingest.tables.table import Table


def both_clocks(*stems: str) -> tuple[str, ...]:
    """The names that time columns with these stems may have, those in UTC first."""
    return tuple(f"{stem}_{clock}" for clock in ("utc", "ept") for stem in stems)


BEGINNING = both_clocks("datetime_beginning")


def has_beginning_and(header: Header, *columns: str) -> bool:
    """Whether a header has PJM's interval start and any of `columns`."""
    return header.find(*BEGINNING) is not None and header.find(*columns) is not None


def beginning_column(table: Table, names: Sequence[str] = BEGINNING) -> int:
    """The column of interval starts. Also sets the table's expected date order."""
    column = table.column(*names)
    table.date_order.usual = "mdy"
    # PJM writes AM and PM, so other stamps have been through a spreadsheet of unknown habits.
    table.date_order.trusted = any(cell.endswith("M") for cell in table.header.sample(column))
    return column


def utc_times(rows: Rows, column: int, groups: Sequence[object] = ()) -> Times:
    """A time column in UTC. Row order within `groups` resolves the repeated Eastern hour."""
    if rows.table.header.keys[column].endswith("utc"):
        return from_utc_column(rows.stamps(column))
    return to_utc(rows, rows.stamps(column), PJM.zone, groups)
