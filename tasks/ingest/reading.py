"""Reads one file: recognises its layout, then streams validated batches."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from schemas.errors import InputError
from schemas.inputs import Batch, Kind, Note, ReadOptions, Rejected, SourceFile
from tasks.ingest.files import FoundFile, NotData, Question
from tasks.ingest.layouts import tiers_for
from tasks.ingest.layouts.layout import Layout
from tasks.ingest.layouts.own.stated_times import arrange_times
from tasks.ingest.layouts.own.table import ANY_TABLE, OWN_TABLE, UNREADABLE_TIMES
from tasks.ingest.layouts.own.time_columns import TimeColumns
from tasks.ingest.options import check_options
from tasks.ingest.tables.content import Content
from tasks.ingest.tables.header import Header
from tasks.ingest.tables.table import NoHeader, ReadContext, Table, open_table
from tasks.ingest.validation import REMEDY, Tally, validate

_MOST_QUESTIONS = 10
_FORM_OPTIONS = {"header_row", "time_column", "time_format", "period_column", "date"}
_DOCUMENTS = (".md", ".rst", ".pdf", ".toml", ".py", ".ipynb", ".png", ".lock", ".duckdb", ".wal")

Part = Batch | Rejected | Note


@dataclass(frozen=True)
class Reading:
    source: SourceFile
    parts: Iterator[Part]
    """Parsed only when iterated. An InputError from it condemns the parts before it too."""
    facts: dict[str, str] = field(default_factory=dict)
    """How the file was read, once `parts` is used up."""
    joins: tuple[str, ...] = ()
    """The digests of the files that were added up to this one."""


def read_file(
    found: FoundFile, options: ReadOptions, context: ReadContext | None = None
) -> Reading:
    """Recognise a file's layout, and prepare to read it.

    Raises InputError for wrong options or an unreadable file. Other refusals come from the
    reading's `parts`, as NotData for a file to report and skip, or else as InputError. By then the
    caller has the file's digest, and may have found the options with which it was read before.
    """
    context = context or ReadContext()
    check_options(options, context.markets)
    if found.base_name.lower().endswith(_DOCUMENTS):
        raise NotData(f"{found.name}: not market data.")
    content = Content(found, options.encoding)
    source = SourceFile(found.name, content.sha256, "", found.modified_at)
    try:
        table, layout = _open(content, options, context, tiers_for(options))
    except InputError:
        return Reading(source, _asking(_read(content, options, context), content, options, context))
    parts = _asking(_parts(table, layout), content, options, context)
    return Reading(replace(source, layout=layout.name), parts, table.facts)


def open_timed_table(found: FoundFile, options: ReadOptions) -> tuple[Table, TimeColumns]:
    """Open a table with times for a reader that chooses the other columns itself.

    Returns the table, with a row for each interval, and the columns that tell the time. Raises
    InputError, naming the flags that would help, if the file has no such table.
    """
    content = Content(found, options.encoding)
    table, _ = _open(content, options, ReadContext(), [[OWN_TABLE], [UNREADABLE_TIMES]])
    return table, arrange_times(table)[0]


def _open(
    content: Content, options: ReadOptions, context: ReadContext, tiers: list[list[Layout]]
) -> tuple[Table, Layout]:
    is_meant = content.found.named or options.given().keys() & _FORM_OPTIONS
    tiers = [*tiers, [ANY_TABLE]] if is_meant and options.kind != "outages" else tiers
    try:
        table = open_table(content, options, *(partial(_layout_of, tier) for tier in tiers))
    except NoHeader as error:
        if not content.found.named:
            raise NotData(f"{error} match no layout of market data.") from None
        if options.kind == "outages":
            raise InputError(f"{error} lack an outage's `start` and `end`.") from None
        raise Question(
            f"{error} match no known layout. A table of your own needs a header: give its row with "
            "--header-row, or --header-row 0 to call the columns `column 1`, `column 2` and so on.",
            error.seen,
            header_row=0,
        ) from None
    table.context = context
    return table, next(filter(None, (_layout_of(tier, table.header) for tier in tiers)))


def _read(content: Content, options: ReadOptions, context: ReadContext) -> Iterator[Part]:
    yield from _parts(*_open(content, options, context, tiers_for(options)))


def _asking(
    parts: Iterator[Part], content: Content, options: ReadOptions, context: ReadContext
) -> Iterator[Part]:
    """The parts, or one refusal with all the questions that the start of the file raises.

    Each question is given a trial answer, and the file is read again until it yields a value.
    """
    try:
        yield from parts
        return
    except Question as question:
        first = last = question
    questions = [str(first)]
    while last.trial and len(questions) < _MOST_QUESTIONS:
        options = replace(options, **last.trial)
        try:
            next(_read(content, options, context), None)
            break
        except InputError as error:
            # Any other refusal may be the fault of a trial answer.
            if not isinstance(error, Question) or error.trial == last.trial:
                break
            last = error
        questions.append("Also, " + str(last).removeprefix(content.name).partition(": ")[2])
    raise InputError("\n".join(filter(None, (*questions, first.seen))))


def _layout_of(tier: Sequence[Layout], header: Header) -> Layout | None:
    return next((layout for layout in tier if layout.recognises(header)), None)


def _parts(table: Table, layout: Layout) -> Iterator[Part]:
    any_read = any_kept = False
    tally = Tally(table)
    aliases = table.context.aliases if layout.name.startswith("pjm") else ()
    for draft in layout.read(table):
        nodes = table.options.nodes + aliases if draft.kind is Kind.PRICE else ()
        narrowed = draft.at_nodes(nodes)
        any_read |= len(narrowed.frame) < len(draft.frame)
        batch = validate(narrowed)
        if len(batch.rows):
            any_read = any_kept = True
            if layout.name == OWN_TABLE.name:
                tally.add(batch)
            yield batch
        if any_read and table.refusals:
            yield tally.take_rejected()
    if not any_read and table.refusals:
        first = min(table.refusals, key=lambda refusal: (refusal.is_gap, refusal.line))
        raise table.ask(f"{first.reason}. No row could be read; {REMEDY}.", first.line)
    if not any_read:
        raise NotData(f"{table.content.name}: there are no values below the header.")
    if table.refusals:
        yield tally.take_rejected()
    tally.judge()
    if not any_kept:
        table.note(f"No row is for the nodes asked for ({', '.join(table.options.nodes)}).")
    if table.date_order.settled == table.date_order.stated:
        table.options.consulted.add("date_order")
    if ignored := table.options.ignored():
        table.note(f"Ignored {', '.join(ignored)}: the file or its layout settles that.")
    yield from map(Note, table.notes)
