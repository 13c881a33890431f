"""The HTML report of a stored day. It needs no Prefect."""

import datetime as dt
from collections.abc import Iterator, Sequence
from pathlib import Path

from flows._assets import KINDS
from flows._results.books import compare_books
from flows._results.days import day_statuses
from flows._results.files import write_whole
from schemas.arguments import check_name
from schemas.records.books import BookLine, Comparison
from schemas.records.results import DayStatus
from schemas.records.runs import MAIN_BOOK
from schemas.settings import Settings
from tasks.report.canvas import house_style
from tasks.report.page import MOST_ASSETS_WITH_CHARTS, Place, Section, render_page, section
from warehouse.reports.results import holds_synthetic_files
from warehouse.reports.summaries import strategy_lines
from warehouse.runs.books import book_lines, book_names
from warehouse.storage.connection import Connection, reading

__all__ = ["write_report"]


def write_report(
    settings: Settings,
    out: Path,
    date: dt.date | None = None,
    *,
    farm: str | None = None,
    strategy: str | None = None,
    books: Sequence[str] = (),
) -> Path:
    """Write one self-contained page about a delivery day to `out`, and return that path.

    `date` is by default the latest day with a run, and `farm` narrows the page to one asset. Each
    asset leads with its offer to send, or with `strategy`. The page compares `books`, by default
    all, with gains over the first. It is labelled as synthetic if a loaded file's name says so.

    Raises InputError if the day has no run, a name is unknown, or `out` cannot be written.
    """
    with reading(settings.warehouse) as connection, house_style():
        for book in books:
            check_name("book", book, book_names(connection))
        lines = [line for line in book_lines(connection) if farm in (None, line.asset)]
        comparisons = dict(_comparisons(connection, lines, list(dict.fromkeys(books))))
        if comparisons and all(line.book != MAIN_BOOK for line in lines):
            statuses, day = [], max(line.last_day for line in lines)
        else:
            statuses = day_statuses(connection, settings, date, farm=farm)
            day = statuses[0].asset.day.date
        sections = list(_asset_sections(connection, settings, statuses, strategy))
        synthetic = holds_synthetic_files(connection)
    if comparisons:
        sections.append(_books_section(comparisons, statuses))
    write_whole(out, render_page(day, statuses, sections, synthetic=synthetic).encode())
    return out


def _asset_sections(
    connection: Connection, settings: Settings, statuses: Sequence[DayStatus], strategy: str | None
) -> Iterator[Section]:
    if strategy is not None and statuses:
        runs = [each.current.run_id for each in statuses if each.current]
        stored = [line.strategy for run in runs for line in strategy_lines(connection, run)]
        check_name("strategy", strategy, [*(each.name for each in settings.strategies), *stored])
    for kind in KINDS.values():
        if of_kind := [each for each in statuses if each.asset.kind == kind.name]:
            yield from kind.report.sections(connection, settings, of_kind, strategy)


def _books_section(comparisons: dict[str, Comparison], statuses: Sequence[DayStatus]) -> Section:
    return section(
        Place.BOOKS,
        "books.html",
        anchor="books",
        link="Books",
        books=comparisons,
        folded=len(comparisons) > MOST_ASSETS_WITH_CHARTS,
        to_send={each.asset.name: each.recorded_send for each in statuses},
    )


def _comparisons(
    connection: Connection, lines: Sequence[BookLine], chosen: list[str]
) -> Iterator[tuple[str, Comparison]]:
    """Each asset's books. By default these are all, but for a record that shares no day."""
    for name in dict.fromkeys(line.asset for line in lines):
        held = [line.book for line in lines if line.asset == name and line.settled]
        if (books := chosen or held) == [MAIN_BOOK] or not set(books) & set(held):
            continue
        comparison = compare_books(connection, books, name)
        if comparison.rows.empty and not chosen and books[0] == MAIN_BOOK:
            comparison = compare_books(connection, books[1:], name)
        yield name, comparison
