"""The text of `status`: data coverage, holes, delivery days, books and recent runs."""

import datetime as dt
from collections.abc import Sequence
from functools import cache, partial
from numbers import Integral

from flows._assets import KINDS, kind_of
from flows._results.days import changed_inputs
from flows._results.integrity import integrity_section
from flows._results.prune import megabytes
from flows._runtime.text_table import text_table
from schemas.errors import InputError
from schemas.records.runs import MAIN_BOOK
from schemas.series import SeriesKey
from schemas.settings.root import Settings
from schemas.wording import first_few
from tasks.report.notices import stale_text
from warehouse.inputs.coverage import Coverage, coverage, held_series
from warehouse.inputs.series import find_series
from warehouse.reports.results import day_status, days_in_hand
from warehouse.reports.summaries import RunLine, newest_runs, progress_by_asset, rejections
from warehouse.runs.books import book_lines
from warehouse.storage.connection import Connection, reading
from warehouse.storage.spare import disk_use

_MOST_SERIES = 30
_MOST_LISTED = 10
_USE_ALL = "use --all"
_DAYS = ["asset", "first day", "last day", "offered", "settled"]


def status_text(settings: Settings, *, everything: bool = False) -> str:
    """What `status` prints. Long lists are cut short unless `everything` is set."""
    most = None if everything else _MOST_LISTED
    with reading(settings.warehouse) as connection:
        needed, lacking = _needed_series(connection, settings)
        held = held_series(connection)
        abridged = len(held) > _MOST_SERIES and not everything
        shown = coverage(connection, (needed or held[:_MOST_SERIES]) if abridged else None)
        holes = [(series.key, hole.start, hole.hours) for series in shown for hole in series.holes]
        holes.sort(key=lambda hole: hole[1], reverse=True)
        rejected, days = rejections(connection), progress_by_asset(connection)
        books = [line for line in book_lines(connection) if line.book != MAIN_BOOK]
        sections = [
            f"Warehouse: {settings.warehouse}\nOn disk: {megabytes(disk_use(settings.warehouse))}",
            integrity_section(connection, settings.warehouse),
            _stale_section(connection, settings, most),
            _series_section(shown, len(held)),
            "\n".join(first_few(lacking, "lines; use --all", most or len(lacking))),
            _listing("Holes, newest first", ["series", "from (UTC)", "hours"], holes, most),
            _listing("Rejected rows (see `rejected_rows`)", ["file", "rows"], rejected, most),
            _listing("Delivery days", [*_DAYS, "sent"], days) or "No offers yet.",
            _listing("Books", ["book", *_DAYS], books, most),
            _runs_section("Last runs", newest_runs(connection), _MOST_LISTED, more="see `runs`"),
            _runs_section(
                "Failed, fallback and late runs", newest_runs(connection, troubled_only=True), most
            ),
        ]
    return "\n\n".join(filter(None, sections))


def _stale_section(connection: Connection, settings: Settings, most: int | None) -> str:
    """A line for each day whose inputs have changed since its run.

    Each check reads a history, so of the days whose gate has closed only `most` are checked.
    """
    days, now = days_in_hand(connection), dt.datetime.now(dt.UTC)
    skipped = [asset for asset in days if asset.day.gate_closure < now][most or len(days) :]
    lines = [
        f"Warning: {asset}: {stale_text(kind_of(asset).goods, changed)}"
        for asset in days
        if asset not in skipped
        and (changed := changed_inputs(connection, settings, day_status(connection, asset)))
    ]
    if skipped:
        lines.append(f"({len(skipped):,} past days were not checked for changed inputs; use --all)")
    return "\n".join(lines)


def _needed_series(connection: Connection, settings: Settings) -> tuple[list[SeriesKey], list[str]]:
    """What the settings use and the warehouse holds, and a line for each thing that it lacks."""
    find = cache(partial(find_series, connection))
    needed, lacking = [], []
    for kind in filter(lambda kind: kind.members(settings), KINDS.values()):
        for user, key in kind.history.series(connection, settings):
            try:
                if found := find(key):
                    needed.append(found)
                else:
                    lacking.append(f"{user}: nothing is loaded for {key}.")
            except InputError as error:
                lacking.append(f"{user}: {error}")
    return needed, lacking


def _series_section(shown: list[Coverage], held: int) -> str:
    header = ["series", "first hour (UTC)", "last hour (UTC)", "hours", "missing", "incomplete"]
    rows = [(s.key, s.first, s.last, s.hours, s.missing_hours, s.incomplete_hours) for s in shown]
    listing = _listing("Data", header, rows, total=held)
    return listing or "No data yet. Load some with `offerflow ingest` or `offerflow fetch`."


def _runs_section(title: str, runs: list[RunLine], most: int | None, more: str = _USE_ALL) -> str:
    """A row for each run, and one more for each further note of its message."""
    header = ["asset", "delivery day", "status", "finished (UTC)", "message"]
    rows: list[Sequence[object]] = []
    for run in runs[:most]:
        status = run.status + ", late: after gate closure" * run.late
        status += ", older results shown" * run.older_results_shown
        first, *others = (run.message or "").split("\n")
        rows.append([run.asset, run.delivery_date, status, run.finished_at, first])
        rows += (["", "", "", "", note] for note in others)
    return _listing(title, header, rows, total=len(rows) + len(runs) - len(runs[:most]), more=more)


def _listing(
    title: str,
    header: list[str],
    rows: Sequence[Sequence[object]],
    most: int | None = None,
    *,
    total: int = 0,
    more: str = _USE_ALL,
) -> str:
    """A titled table of the first `most` rows, which counts those left out of `total`."""
    if not (shown := rows[:most]):
        return ""
    counts = [column for column, cell in enumerate(shown[0]) if isinstance(cell, Integral)]
    table = text_table(header, [list(map(_cell, row)) for row in shown], right=counts)
    names, rule, body = table.split("\n", 2)
    table = f"{names}\n{rule[: len(names)]}\n{body}"  # a long last cell does not lengthen the rule
    left_out = max(total, len(rows)) - len(shown)
    return f"{title}\n{table}" + (f"\n({left_out:,} more; {more})" if left_out else "")


def _cell(value: object) -> str:
    if isinstance(value, dt.datetime):
        return f"{value.astimezone(dt.UTC):%Y-%m-%d %H:%M}"
    return f"{value:,}" if isinstance(value, Integral) else str(value)
