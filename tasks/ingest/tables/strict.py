"""Tables that must be right in every row: scenarios, producers and power curves."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path

from schemas.errors import InputError
from schemas.inputs import ReadOptions
from tasks.ingest.files import find_one_file
from tasks.ingest.tables.chunks import read_chunks
from tasks.ingest.tables.content import Content
from tasks.ingest.tables.header import Header
from tasks.ingest.tables.rows import Rows
from tasks.ingest.tables.table import NoHeader, Table, open_table

_log = logging.getLogger("offerflow.sources")


def open_strictly(path: str | Path, is_header: Callable[[Header], bool], expected: str) -> Table:
    """The table in one file. `expected` says in words which columns it needs."""
    try:
        table = open_table(Content(find_one_file(path), None), ReadOptions(), is_header)
    except NoHeader as error:
        raise InputError(f"{error} are not the ones needed: {expected}.") from None
    table.strict = True
    return table


def all_rows(table: Table, columns: Sequence[int | None], limit: int) -> Rows:
    chunks: list[Rows] = []
    for chunk in read_chunks(table, *columns):
        chunks.append(chunk)
        if sum(map(len, chunks)) > limit:
            raise table.error(f"more rows than the limit of {limit:,}. Use a smaller file.")
    if not chunks:
        finish(table)
        raise table.error("there are no rows below the header. Add them.")
    return Rows.joined(chunks)


def finish(table: Table) -> None:
    """Raise the first refusal as an error, or else log the table's notes."""
    if table.refusals:
        first = min(table.refusals, key=lambda refusal: refusal.line)
        others = len({refusal.line for refusal in table.refusals}) - 1
        more = f" ({others:,} more rows are faulty too)" if others else ""
        raise table.error(f"{first.reason}{more}. Correct or remove the row.", first.line)
    for note in table.notes:
        _log.warning("%s: %s", table.content.name, note)
