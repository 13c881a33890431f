"""Computing a battery's schedules, and showing them."""

from collections.abc import Iterator

from flows._assets.battery import history as own_settings
from flows._assets.interface import Stages
from flows._assets.strategies import strategy_summary
from schemas.history import FarmHistory
from schemas.records.runs import StoredDay
from schemas.scenarios import Floats
from schemas.settings.battery import Battery
from schemas.settings.root import Settings
from schemas.wording import amount
from tasks.battery import day as battery_day
from tasks.battery.schedule import schedules_from_rows
from tasks.report.wording import is_known, local_time
from warehouse.reports.battery import battery_metrics
from warehouse.reports.summaries import strategy_lines
from warehouse.runs.store import rows_by_run
from warehouse.storage.connection import Connection

whole_day = battery_day.schedule_day


def case(history: FarmHistory, narrowed: Settings) -> battery_day.BatteryCase:
    return battery_day.BatteryCase(history, narrowed.batteries[0], narrowed)


def stages(case: battery_day.BatteryCase) -> Stages:
    return battery_day


def summary(connection: Connection, settings: Settings, day: StoredDay) -> Iterator[str]:
    [battery] = own_settings.narrowed(settings, day.asset).batteries
    send, hours = settings.strategy_to_send(battery), day.asset.day.market.interval_hours
    sold = {name: hours * mw[mw > 0].sum() for name, mw in _schedules(connection, day).items()}
    lines = strategy_lines(connection, day.run_id)
    lines = [line._replace(offered_mwh=sold.get(line.strategy)) for line in lines]
    yield from strategy_summary(day, lines, send, settings.metrics)
    yield from schedule_summary(connection, day, battery, send)


def to_send(connection: Connection, settings: Settings, day: StoredDay) -> list[dict[str, object]]:
    [battery] = own_settings.narrowed(settings, day.asset).batteries
    return schedule_to_send(connection, day, battery, settings.strategy_to_send(battery))


def schedule_summary(
    connection: Connection, day: StoredDay, battery: Battery, send: str
) -> Iterator[str]:
    """What the battery trades under the strategy `send`, and what a pair gains."""
    if (mw := _schedules(connection, day).get(send)) is None:
        return
    market = day.asset.day.market
    bought, sold = (amount(market.interval_hours * (s * mw).clip(0).sum(), 1) for s in (-1, 1))
    included = " The figures above are for the farm and the battery together." * bool(battery.farm)
    yield f"Under {send}, the battery {battery.name} buys {bought} MWh and sells {sold}.{included}"
    row = battery_metrics(connection, day.run_id).set_index("strategy").loc[send]
    if is_known(row["apart_expected_profit"]):
        mean, cvar = (row[name] - row[f"apart_{name}"] for name in ("expected_profit", "cvar"))
        yield (
            f"Against planning each on its own, the pair gains {mean:+,.0f} {market.currency} in "
            f"expected profit and {cvar:+,.0f} in CVaR."
        )


def schedule_to_send(
    connection: Connection, day: StoredDay, battery: Battery, send: str
) -> list[dict[str, object]]:
    """The schedule as rows of Prefect's table of offers to send. Purchases are negative."""
    delivery, schedule = day.asset.day, _schedules(connection, day).get(send, ())
    return [
        {
            "farm": battery.name,
            "strategy": send,
            "from": local_time(start, delivery.market),
            "price": "any",
            "MW": float(mw),
        }
        for start, mw in zip(delivery.intervals, schedule, strict=False)
    ]


def _schedules(connection: Connection, day: StoredDay) -> dict[str, Floats]:
    rows = rows_by_run(connection, "battery_schedule_history", [day.run_id])[day.run_id]
    return schedules_from_rows(rows)
