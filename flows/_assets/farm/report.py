"""The farms' sections of the report: the offers, each market's fleet, details and backtests."""

from collections.abc import Iterator, Mapping, Sequence

from flows._assets.battery.report import schedule_section
from flows._results.books import mixed_note, mixed_settings
from schemas.records.results import DayStatus, FarmDay
from schemas.records.runs import MAIN_BOOK, AssetDay
from schemas.settings import Settings
from schemas.wording import counted
from tasks.report.farm.backtest import backtest_charts
from tasks.report.farm.day import farm_section
from tasks.report.farm.reasons import changes_since, reasons_for
from tasks.report.farm.settled import settled_day
from tasks.report.page import MOST_ASSETS_WITH_CHARTS, Place, Section, section
from warehouse.reports.backtest import backtest_of, desk_result, estimated_days, to_send_results
from warehouse.reports.fleet import fleet_day, fleet_var_tests
from warehouse.reports.results import farm_day, run_and_previous
from warehouse.storage.connection import Connection


def sections(
    connection: Connection, settings: Settings, statuses: Sequence[DayStatus], strategy: str | None
) -> Iterator[Section]:
    days = [farm_day(connection, status) for status in statuses]
    to_send = {day.run_status.asset.name: _to_send(settings, day) for day in days}
    with_charts = len(days) <= MOST_ASSETS_WITH_CHARTS
    farms = [
        farm_section(day, number, name, strategy, with_charts=with_charts)
        for number, (day, name) in enumerate(zip(days, to_send.values(), strict=True), start=1)
    ]
    if len(farms) > 1:
        yield section(
            Place.OVERVIEW,
            "farm/overview.html",
            anchor="overview",
            farms=farms,
            with_charts=with_charts,
        )
    yield from _fleets(connection, settings, statuses, to_send)
    if not with_charts:
        yield section(Place.DECISION, "farm/folded.html", farms=farms, reasons=None, changes=())
        for farm in farms:
            pair = connection, farm.run_status, farm.to_send_name, strategy
            yield from schedule_section(*pair, with_charts=False)
        yield from _fleet_backtest(connection, list(to_send))
        return
    for day, farm in zip(days, farms, strict=True):
        number, asset, run = farm.number, farm.run_status.asset, farm.run_status.current
        if run and farm.lead:
            *earlier, now = run_and_previous(
                connection, run.run_id, asset.day.market.interval_hours
            )
            yield section(
                Place.DECISION,
                "farm/decision.html",
                anchor=f"offer-{number}",
                farm=farm,
                reasons=reasons_for(day),
                changes=earlier and changes_since(earlier[0], now, farm.lead.name, asset.day),
            )
            pair = connection, farm.run_status, farm.to_send_name, strategy
            yield from schedule_section(*pair, with_charts=True)
            link = f"{farm.name}: details"
            yield section(
                Place.DETAILS, "farm/details.html", anchor=f"farm-{number}", link=link, farm=farm
            )
        if result := desk_result(connection, asset):
            settled = settled_day(day, *result)
            yield section(Place.SETTLED, "farm/settled.html", name=farm.name, settled=settled)
        yield from _backtest(connection, asset, number, farm.asked_name, farm.to_send_name)


def _to_send(settings: Settings, results: FarmDay) -> str:
    """The strategy that was sent from this run, or else the one that the settings pick."""
    status = results.run_status
    if status.sent_name:
        return status.sent_name
    for farm in settings.farms:
        if farm.name == status.asset.name:
            return settings.strategy_to_send(farm)
    return status.recorded_send or next(iter(results.risk_metrics["strategy"]), "")


def _fleets(
    connection: Connection,
    settings: Settings,
    statuses: Sequence[DayStatus],
    to_send: Mapping[str, str],
) -> Iterator[Section]:
    """A section for each market with several farms, so that no total mixes currencies."""
    markets = dict.fromkeys(each.asset.day.market.name for each in statuses)
    for number, market in enumerate(markets, start=1):
        members = [each for each in statuses if each.asset.day.market.name == market]
        if len(members) < 2:
            continue
        configured = [each.asset.name for each in members if each.configured]
        configured += [b.name for b in settings.batteries if b.market == market and not b.farm]
        if fleet := fleet_day(connection, market, members[0].asset.day.date, configured):
            changed = [
                f"The total counts {each.asset.name}'s {each.recorded_send!r}, which was to be "
                f"sent when it was run, and not {to_send[each.asset.name]!r}."
                for each in members
                if each.recorded_send not in (None, to_send[each.asset.name]) and not each.sent
            ]
            yield section(
                Place.FLEET,
                "farm/fleet.html",
                anchor=f"fleet-{number}",
                link=f"{market.upper()} fleet",
                fleet=fleet,
                var_tests=fleet_var_tests(connection, market),
                warnings=(*fleet.notes, *changed),
            )


def _backtest(
    connection: Connection, asset: AssetDay, number: int, lead: str, to_send: str
) -> Iterator[Section]:
    """The farm's settled days, if it has any. The strategy `lead` comes first."""
    estimated, currency = estimated_days(connection, asset.name), asset.day.market.currency_code
    if not estimated:
        return
    backtest, rows, charts = None, [], []
    if set(estimated) != {currency}:
        both = " and ".join(sorted({*estimated, currency}))
        warnings = [f"Its days are in {both}, which are never added, so there are no figures."]
    else:
        mixed = mixed_settings(connection, MAIN_BOOK, asset.name)
        warnings = [mixed_note(MAIN_BOOK, asset.name, mixed)] if mixed else []
        if estimated[currency]:
            days = counted(estimated[currency], "day")
            warnings.append(f"Estimated settlements: {days}, on incomplete or unverified actuals.")
        if backtest := backtest_of(connection, asset):
            rows = sorted(backtest.strategies.itertuples(), key=lambda row: row.strategy != lead)
            charts = backtest_charts(backtest, [row.strategy for row in rows])
    yield section(
        Place.BACKTEST,
        "farm/backtest.html",
        anchor=f"backtest-{number}",
        link=f"{asset.name}: backtest",
        name=asset.name,
        to_send=to_send,
        warnings=warnings,
        backtest=backtest,
        strategies=rows,
        charts=charts,
    )


def _fleet_backtest(connection: Connection, farms: Sequence[str]) -> Iterator[Section]:
    """One table for a large fleet, with a row for each farm and currency."""
    rows = to_send_results(connection)
    rows = rows[rows["farm"].isin(farms)]
    mixed = [
        setups > 1 and bool(mixed_settings(connection, MAIN_BOOK, farm))
        for farm, setups in zip(rows["farm"], rows["setups"], strict=True)
    ]
    if mixed:
        yield section(
            Place.BACKTEST,
            "farm/fleet_backtest.html",
            anchor="backtest",
            link="Backtest",
            rows=rows.assign(mixed=mixed),
        )
