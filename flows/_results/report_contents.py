"""Reading what the report shows from the warehouse."""

import datetime as dt
import json
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from flows._results.books import compare_books, mixed_note, mixed_settings
from flows._results.days import check_strategy, day_statuses
from schemas.arguments import check_name
from schemas.records.books import BookLine, Comparison
from schemas.records.results import DayStatus, FarmDay
from schemas.records.runs import MAIN_BOOK, AssetDay
from schemas.settings import Settings
from schemas.wording import counted
from tasks.report.contents import MOST_FARMS_WITH_CHARTS, FarmRecord, Fleet, ReportContents
from warehouse.reports.backtest import backtest_of, estimated_days, to_send_results
from warehouse.reports.fleet import fleet_day, fleet_var_tests
from warehouse.reports.results import farm_day, holds_synthetic_files, producers_day
from warehouse.runs.books import book_lines, book_names
from warehouse.storage.connection import Connection


def report_contents(
    connection: Connection,
    settings: Settings,
    date: dt.date | None,
    farm: str | None,
    strategy: str | None,
    books: Sequence[str],
) -> ReportContents:
    for book in books:
        check_name("book", book, book_names(connection))
    lines = [line for line in book_lines(connection) if farm in (None, line.asset)]
    comparisons = dict(_comparisons(connection, lines, list(dict.fromkeys(books))))
    synthetic = holds_synthetic_files(connection)
    if comparisons and all(line.book != MAIN_BOOK for line in lines):
        return ReportContents(max(line.last_day for line in lines), synthetic, books=comparisons)
    statuses = day_statuses(connection, settings, date, farm=farm)
    farms = [farm_day(connection, s) for s in statuses if s.asset.kind == "farm"]
    producers = [producers_day(connection, s) for s in statuses if s.asset.kind == "producers"]
    if strategy is not None:
        check_strategy(strategy, settings, farms)
    assets = [results.run_status.asset for results in farms]
    to_send = {results.run_status.asset.name: _to_send(settings, results) for results in farms}
    is_large = len(farms) > MOST_FARMS_WITH_CHARTS
    return ReportContents(
        statuses[0].asset.day.date,
        synthetic,
        farms,
        to_send,
        strategy,
        next(iter(producers), None),
        list(_fleets(connection, [results.run_status for results in farms], to_send)),
        [] if is_large else [r for asset in assets if (r := _record(connection, asset))],
        _fleet_record(connection, assets) if is_large else pd.DataFrame(),
        comparisons,
    )


def _to_send(settings: Settings, results: FarmDay) -> str:
    """The strategy that was sent from this run, or else the one that the settings pick."""
    run_status = results.run_status
    run, sent = run_status.current, run_status.sent
    if run and sent and sent.run_id == run.run_id:
        return sent.name
    for farm in settings.farms:
        if farm.name == run_status.asset.name:
            return settings.strategy_to_send(farm)
    return _recorded_send(run_status) or next(iter(results.risk_metrics["strategy"]), "")


def _recorded_send(run_status: DayStatus) -> str | None:
    return json.loads(run_status.current.settings).get("send") if run_status.current else None


def _fleets(
    connection: Connection, statuses: Sequence[DayStatus], to_send: Mapping[str, str]
) -> Iterator[Fleet]:
    """One for each market with several farms, so that no total mixes currencies."""
    for market in dict.fromkeys(each.asset.day.market.name for each in statuses):
        members = [each for each in statuses if each.asset.day.market.name == market]
        if len(members) < 2:
            continue
        configured = [each.asset.name for each in members if each.configured]
        if day := fleet_day(connection, market, members[0].asset.day.date, configured):
            changed = [
                f"The total counts {each.asset.name}'s {recorded!r}, which was to be sent when it "
                f"was run, and not {to_send[each.asset.name]!r}."
                for each in members
                if (recorded := _recorded_send(each)) not in (None, to_send[each.asset.name])
                and not each.sent
            ]
            tests = fleet_var_tests(connection, market)
            yield Fleet(market, day.risk, day.shares, tests, (*day.notes, *changed))


def _record(connection: Connection, asset: AssetDay) -> FarmRecord | None:
    estimated = estimated_days(connection, asset.name)
    if not estimated:
        return None
    if set(estimated) != {asset.day.market.currency_code}:
        currencies = " and ".join(sorted({*estimated, asset.day.market.currency_code}))
        warning = f"Its days are in {currencies}, which are never added, so there are no figures."
        return FarmRecord(asset.name, None, (warning,))
    warnings = [
        mixed_note(MAIN_BOOK, asset.name, mixed_settings(connection, MAIN_BOOK, asset.name))
    ]
    if days := sum(estimated.values()):
        warnings.append(
            f"Estimated settlements: {counted(days, 'day')}, on incomplete or unverified actuals."
        )
    return FarmRecord(asset.name, backtest_of(connection, asset), tuple(filter(None, warnings)))


def _fleet_record(connection: Connection, assets: Sequence[AssetDay]) -> pd.DataFrame:
    rows = to_send_results(connection)
    rows = rows[rows["farm"].isin([asset.name for asset in assets])]
    return rows.assign(
        mixed=[
            setups > 1 and bool(mixed_settings(connection, MAIN_BOOK, farm))
            for farm, setups in zip(rows["farm"], rows["setups"], strict=True)
        ]
    )


def _comparisons(
    connection: Connection, lines: Sequence[BookLine], chosen: list[str]
) -> Iterator[tuple[str, Comparison]]:
    """By default all of an asset's books, less the record if it shares no day with them."""
    for name in dict.fromkeys(line.asset for line in lines):
        held = [line.book for line in lines if line.asset == name and line.settled]
        if (books := chosen or held) == [MAIN_BOOK] or not set(books) & set(held):
            continue
        comparison = compare_books(connection, books, name)
        if comparison.rows.empty and not chosen and books[0] == MAIN_BOOK:
            comparison = compare_books(connection, books[1:], name)
        yield name, comparison
