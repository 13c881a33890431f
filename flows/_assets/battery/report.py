"""The batteries' sections of the report: the schedule to send, and the backtest."""

from collections.abc import Iterator, Sequence

from flows._assets.battery.export import StoredSchedules
from schemas.records.results import DayStatus
from schemas.settings import Settings
from tasks.report.battery import schedule_charts
from tasks.report.page import MOST_ASSETS_WITH_CHARTS, Place, Section, section
from warehouse.reports.battery import battery_backtest, battery_metrics, day_ahead_prices
from warehouse.storage.connection import Connection


def sections(
    connection: Connection, settings: Settings, statuses: Sequence[DayStatus], strategy: str | None
) -> Iterator[Section]:
    to_send = {each.name: settings.strategy_to_send(each) for each in settings.batteries}
    with_charts = len(statuses) <= MOST_ASSETS_WITH_CHARTS
    for number, status in enumerate(statuses, start=1):
        name = status.asset.name
        send = status.sent_name or to_send.get(name) or status.recorded_send or ""
        yield from schedule_section(connection, status, send, strategy, with_charts=with_charts)
        if len(rows := battery_backtest(connection, name)):
            yield section(
                Place.BACKTEST,
                "battery/backtest.html",
                anchor=f"battery-backtest-{number}",
                link=f"{name}: backtest",
                name=name,
                rows=rows,
                to_send=send,
            )


def schedule_section(
    connection: Connection, status: DayStatus, to_send: str, shown: str | None, *, with_charts: bool
) -> Iterator[Section]:
    """The schedule of a battery alone or beside a farm; nothing if the run has no schedule."""
    run = status.current
    schedules = run and StoredSchedules.of(connection, run, status.asset.day)
    if not (run and schedules and schedules.by_strategy):
        return
    rows = list(battery_metrics(connection, run.run_id).itertuples())
    lead = min(
        (row for row in rows if row.strategy in schedules.by_strategy),
        key=lambda row: [row.strategy != name for name in (shown, to_send, schedules.send)],
    )
    battery_day, mw = schedules.then, schedules.mw(lead.strategy)
    prices, hours = day_ahead_prices(connection, run.run_id), battery_day.day.market.interval_hours
    yield section(
        Place.DECISION,
        "battery/schedule.html",
        run_status=status,
        battery=battery_day.battery,
        rows=rows,
        lead=lead,
        to_send=to_send,
        sold_mwh=mw[mw > 0].sum() * hours,
        bought_mwh=-mw[mw < 0].sum() * hours,
        charts=schedule_charts(battery_day, mw, prices) if with_charts else [],
    )
