"""The text of `status`: data coverage, holes, delivery days, books and recent runs."""

import datetime as dt
from collections.abc import Sequence
from functools import cache, partial

from flows._assets import kind_of
from flows._inputs.farm_inputs import farm_series
from flows._results.days import changed_inputs
from flows._results.integrity import integrity_section
from flows._results.prune import megabytes
from flows._runtime.text_table import text_table
from schemas.errors import InputError
from schemas.inputs import Kind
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


def status_text(settings: Settings, *, everything: bool = False) -> str:
    """Long lists are cut short unless `everything` is set."""
    most = None if everything else _MOST_LISTED
    with reading(settings.warehouse) as connection:
        needed, lacking = _needed_series(connection, settings)
        held = held_series(connection)
        abridged = len(held) > _MOST_SERIES and not everything
        shown = coverage(connection, (needed or held[:_MOST_SERIES]) if abridged else None)
        sections = [
            f"Warehouse: {settings.warehouse}\nOn disk: {megabytes(disk_use(settings.warehouse))}",
            integrity_section(connection, settings.warehouse),
            _stale_section(connection, settings, most),
            _series_section(shown, len(held)),
            "\n".join(first_few(lacking, "lines; use --all", most or len(lacking))),
            _holes_section(shown, most),
            _rejections_section(connection, most),
            _days_section(connection),
            _books_section(connection, most),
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
    users = [(f"Farm {farm.name}", farm_series(connection, farm)) for farm in settings.farms]
    users += [
        (f"Battery {each.name}", [SeriesKey(Kind.PRICE, each.node, each.market, "da")])
        for each in settings.batteries
    ]
    if settings.producers:
        users.append(("The producers", [SeriesKey(Kind.DEMAND, "actual")]))
    find = cache(partial(find_series, connection))
    needed, lacking = [], []
    for user, keys in users:
        for key in keys:
            try:
                if found := find(key):
                    needed.append(found)
                else:
                    lacking.append(f"{user}: nothing is loaded for {key}.")
            except InputError as error:
                lacking.append(f"{user}: {error}")
    return needed, lacking


def _series_section(shown: list[Coverage], held: int) -> str:
    if not shown:
        return "No data yet. Load some with `offerflow ingest` or `offerflow fetch`."
    header = ["series", "first hour (UTC)", "last hour (UTC)", "hours", "missing", "incomplete"]
    rows = [
        [
            str(series.key),
            _minute(series.first),
            _minute(series.last),
            *(f"{n:,}" for n in (series.hours, series.missing_hours, series.incomplete_hours)),
        ]
        for series in shown
    ]
    return _section("Data", text_table(header, rows, right={3, 4, 5}), held - len(shown))


def _holes_section(shown: list[Coverage], most: int | None) -> str:
    holes = [(series.key, hole) for series in shown for hole in series.holes]
    holes.sort(key=lambda entry: entry[1].start, reverse=True)
    rows = [[str(key), _minute(hole.start), f"{hole.hours:,}"] for key, hole in holes]
    return _listing("Holes, newest first", ["series", "from (UTC)", "hours"], rows, most, {2})


def _rejections_section(connection: Connection, most: int | None) -> str:
    rows = [[file, f"{count:,}"] for file, count in rejections(connection)]
    return _listing("Rejected rows (see `rejected_rows`)", ["file", "rows"], rows, most, {1})


def _days_section(connection: Connection) -> str:
    rows = [[str(value) for value in line] for line in progress_by_asset(connection)]
    header = ["asset", "first day", "last day", "offered", "settled", "sent"]
    return _listing("Delivery days", header, rows, None, {3, 4, 5}) or "No offers yet."


def _books_section(connection: Connection, most: int | None) -> str:
    rows = [list(map(str, line)) for line in book_lines(connection) if line.book != MAIN_BOOK]
    header = ["book", "asset", "first day", "last day", "offered", "settled"]
    return _listing("Books", header, rows, most, {4, 5})


def _runs_section(
    title: str, runs: list[RunLine], most: int | None, more: str = "use --all"
) -> str:
    header = ["asset", "delivery day", "status", "finished (UTC)", "message"]
    rows = [
        [
            run.asset,
            str(run.delivery_date),
            run.status
            + ", late: after gate closure" * run.late
            + ", older results shown" * run.older_results_shown,
            _minute(run.finished_at),
            run.message or "",
        ]
        for run in runs
    ]
    return _listing(title, header, rows, most, set(), more)


def _listing(
    title: str,
    header: list[str],
    rows: Sequence[list[str]],
    most: int | None,
    right: set[int],
    more: str = "use --all",
) -> str:
    if not rows:
        return ""
    shown = rows[:most]
    return _section(title, text_table(header, shown, right=right), len(rows) - len(shown), more)


def _section(title: str, table: str, left_out: int, more: str = "use --all") -> str:
    return f"{title}\n{table}" + (f"\n({left_out:,} more; {more})" if left_out else "")


def _minute(moment: dt.datetime) -> str:
    return f"{moment.astimezone(dt.UTC):%Y-%m-%d %H:%M}"
