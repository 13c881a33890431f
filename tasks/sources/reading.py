"""Reads one file: recognises its layout, then streams validated batches."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import pandas as pd

from schemas.errors import InputError
from schemas.inputs import Batch, Note, ReadOptions, Rejected, SourceFile
from tasks.sources.files import FoundFile, NotData
from tasks.sources.layouts import GENERAL, PUBLISHED
from tasks.sources.layouts.layout import Layout
from tasks.sources.options import check_options
from tasks.sources.tables.content import Content
from tasks.sources.tables.header import Header
from tasks.sources.tables.table import NoHeader, Table, open_table
from tasks.sources.validation import validate

_DOCUMENTS = (".md", ".rst", ".pdf", ".toml", ".py", ".ipynb", ".png", ".lock", ".duckdb", ".wal")


@dataclass(frozen=True)
class Reading:
    source: SourceFile
    parts: Iterator[Batch | Rejected | Note]
    """Parsed only when iterated. An InputError from it condemns the parts before it too."""


def read_file(
    found: FoundFile, options: ReadOptions, farm_markets: Mapping[str, str] | None = None
) -> Reading:
    """Raises NotData for a file to report and skip, and InputError for one that cannot be read."""
    check_options(options)
    if found.base_name.lower().endswith(_DOCUMENTS):
        raise NotData(f"{found.name}: not market data.")
    content = Content(found, options.encoding)
    try:
        table = open_table(content, options, _is_published, _is_general)
    except NoHeader as error:
        if not found.named:
            raise NotData(f"{error} match no layout of market data.") from None
        raise InputError(
            f"{error} match no known layout. A file of your own needs a header row, a column of "
            "times and a column of values, such as `timestamp,mw`; see docs/files.md."
        ) from None
    table.farm_markets = farm_markets or {}
    layout = next(layout for layout in (*PUBLISHED, *GENERAL) if layout.recognises(table.header))
    source = SourceFile(found.name, content.sha256, layout.name, found.modified_at)
    return Reading(source, _parts(table, layout))


def _is_published(header: Header) -> bool:
    return any(layout.recognises(header) for layout in PUBLISHED)


def _is_general(header: Header) -> bool:
    return any(layout.recognises(header) for layout in GENERAL)


def _parts(table: Table, layout: Layout) -> Iterator[Batch | Rejected | Note]:
    any_read = any_kept = False
    for draft in layout.read(table):
        narrowed = draft.at_nodes(table.options.nodes)
        any_read |= len(narrowed.frame) < len(draft.frame)
        batch = validate(narrowed)
        if len(batch.rows):
            any_read = any_kept = True
            yield batch
        if any_read and table.refusals:
            yield _rejected(table)
    if not any_read and table.refusals:
        first = min(table.refusals, key=lambda refusal: refusal.line)
        raise table.error(f"{first.reason}. No row could be read; correct the file.", first.line)
    if not any_read:
        raise NotData(f"{table.content.name}: there are no values below the header.")
    if table.refusals:
        yield _rejected(table)
    if not any_kept:
        table.note(f"No row is for the nodes asked for ({', '.join(table.options.nodes)}).")
    yield from map(Note, table.notes)


def _rejected(table: Table) -> Rejected:
    """The refusals so far, one row a line, which the table then forgets."""
    frame = pd.DataFrame([vars(refusal) for refusal in table.refusals])
    table.refusals.clear()
    return Rejected(frame.drop_duplicates("line").sort_values("line", ignore_index=True))
