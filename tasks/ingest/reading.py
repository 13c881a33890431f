"""Reads one file: recognises its layout, then streams validated batches."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import pandas as pd

from schemas.errors import InputError
from schemas.inputs import Batch, Kind, Note, ReadOptions, Rejected, SourceFile
from tasks.ingest.files import FoundFile, NotData
from tasks.ingest.layouts import tiers_for
from tasks.ingest.layouts.layout import Layout
from tasks.ingest.layouts.own.day_rows import unpivot
from tasks.ingest.layouts.own.table import OWN_TABLE, UNREADABLE_TIMES
from tasks.ingest.layouts.own.time_columns import TimeColumns, find_time_columns
from tasks.ingest.options import check_options
from tasks.ingest.tables.content import Content
from tasks.ingest.tables.header import Header
from tasks.ingest.tables.table import NoHeader, ReadContext, Refusal, Table, open_table
from tasks.ingest.validation import validate

_DOCUMENTS = (".md", ".rst", ".pdf", ".toml", ".py", ".ipynb", ".png", ".lock", ".duckdb", ".wal")


@dataclass(frozen=True)
class Reading:
    source: SourceFile
    parts: Iterator[Batch | Rejected | Note]
    """Parsed only when iterated. An InputError from it condemns the parts before it too."""
    facts: dict[str, str] = field(default_factory=dict)
    """How the file was read, once `parts` is used up."""
    joins: tuple[str, ...] = ()
    """The digests of the files that were added up to this one."""


def read_file(
    found: FoundFile, options: ReadOptions, context: ReadContext | None = None
) -> Reading:
    """Raises NotData for a file to report and skip, and InputError for one that cannot be read."""
    context = context or ReadContext()
    check_options(options, context.markets)
    if found.base_name.lower().endswith(_DOCUMENTS):
        raise NotData(f"{found.name}: not market data.")
    tiers = tiers_for(options)
    table = _open(found, options, tiers)
    table.context = context
    layout = next(filter(None, (_layout_of(tier, table.header) for tier in tiers)))
    source = SourceFile(found.name, table.content.sha256, layout.name, found.modified_at)
    return Reading(source, _parts(table, layout), table.facts)


def open_timed_table(found: FoundFile, options: ReadOptions) -> tuple[Table, TimeColumns]:
    """Open a table with times for a reader that chooses the other columns itself.

    Returns the table, with a row for each interval, and the columns that tell the time. Raises
    InputError, naming the flags that would help, if the file has no such table.
    """
    table = _open(found, options, ((OWN_TABLE,), (UNREADABLE_TIMES,)))
    if not OWN_TABLE.recognises(table.header):
        next(UNREADABLE_TIMES.read(table))
    unpivot(table)
    return table, find_time_columns(table)


def _open(found: FoundFile, options: ReadOptions, tiers: Sequence[Sequence[Layout]]) -> Table:
    content = Content(found, options.encoding)
    try:
        return open_table(content, options, *(partial(_layout_of, tier) for tier in tiers))
    except NoHeader as error:
        if not found.named:
            raise NotData(f"{error} match no layout of market data.") from None
        if options.kind == "outages":
            raise InputError(f"{error} lack an outage's `start` and `end`.") from None
        raise InputError(
            f"{error} match no known layout. A file of your own needs a header row, a column of "
            "times and a column of values, such as `timestamp,mw`; see docs/files.md."
        ) from None


def _layout_of(tier: Sequence[Layout], header: Header) -> Layout | None:
    return next((layout for layout in tier if layout.recognises(header)), None)


def _parts(table: Table, layout: Layout) -> Iterator[Batch | Rejected | Note]:
    any_read = any_kept = False
    faults = _Faults()
    aliases = table.context.aliases if layout.name.startswith("pjm") else ()
    for draft in layout.read(table):
        nodes = table.options.nodes + aliases if draft.kind is Kind.PRICE else ()
        narrowed = draft.at_nodes(nodes)
        any_read |= len(narrowed.frame) < len(draft.frame)
        batch = validate(narrowed)
        if len(batch.rows):
            any_read = any_kept = True
            yield batch
        if any_read and table.refusals:
            yield faults.take(table)
    if not any_read and table.refusals:
        first = min(table.refusals, key=lambda refusal: (refusal.is_gap, refusal.line))
        raise table.error(f"{first.reason}. No row could be read; correct the file.", first.line)
    if not any_read:
        raise NotData(f"{table.content.name}: there are no values below the header.")
    if table.refusals:
        yield faults.take(table)
    faults.refuse_if_most(table)
    if not any_kept:
        table.note(f"No row is for the nodes asked for ({', '.join(table.options.nodes)}).")
    if table.date_order.settled == table.date_order.stated:
        table.options.consulted.add("date_order")
    if ignored := table.options.ignored():
        table.note(f"Ignored {', '.join(ignored)}: the file or its layout settles that.")
    yield from map(Note, table.notes)


@dataclass
class _Faults:
    """A count of one file's rejected rows. Those that only lack a value are gaps, not faults."""

    count: int = 0
    gaps: int = 0
    first: Refusal | None = None

    def take(self, table: Table) -> Rejected:
        """The refusals so far, one for each row, which the table then forgets."""
        frame = pd.DataFrame([vars(refusal) for refusal in table.refusals])
        frame = frame.sort_values(["line", "is_gap"], kind="stable")
        frame = frame.drop_duplicates(["line", "content"])
        gaps = frame.pop("is_gap")
        self.count, self.gaps = self.count + int((~gaps).sum()), self.gaps + int(gaps.sum())
        if self.first is None and not gaps.all():
            self.first = table.refusals[gaps.idxmin()]
        table.refusals.clear()
        return Rejected(frame.reset_index(drop=True))

    def refuse_if_most(self, table: Table) -> None:
        """When most rows fail, the rest have probably been misread too."""
        if self.first and 2 * self.count > table.rows_seen - self.gaps:
            raise table.error(
                f"{self.first.reason}. {self.count:,} of {table.rows_seen:,} rows were rejected, "
                "so none was loaded; correct the file or the flags.",
                self.first.line,
            )
