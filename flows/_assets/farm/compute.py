"""Computing a farm's offers, with the schedule of a battery beside it, and showing them."""

from collections.abc import Iterator

from flows._assets.battery import compute as battery
from flows._assets.interface import Stages
from flows._assets.strategies import strategy_summary
from schemas.history import FarmHistory
from schemas.records.runs import Outcome, StoredDay
from schemas.settings.root import Settings
from schemas.wording import amount
from tasks.battery.day import BatteryCase
from tasks.farm import day as farm_day
from tasks.farm.day import FarmCase
from tasks.report.wording import is_known, local_time
from warehouse.reports.summaries import strategy_lines
from warehouse.runs.store import rows_by_run
from warehouse.storage.connection import Connection


def case(history: FarmHistory, narrowed: Settings) -> FarmCase | BatteryCase:
    [farm] = narrowed.farms
    if beside := narrowed.battery_of(farm.name):
        return BatteryCase(history, beside, narrowed, farm)
    return FarmCase(history, farm, narrowed)


def stages(case: FarmCase | BatteryCase) -> Stages:
    return farm_day if isinstance(case, FarmCase) else battery.stages(case)


def whole_day(case: FarmCase | BatteryCase) -> Outcome:
    return farm_day.offer_day(case) if isinstance(case, FarmCase) else battery.whole_day(case)


def summary(connection: Connection, settings: Settings, day: StoredDay) -> Iterator[str]:
    send = _send(settings, day)
    yield from strategy_summary(day, strategy_lines(connection, day.run_id), send, settings.metrics)
    if beside := settings.battery_of(day.asset.name):
        yield from battery.schedule_summary(connection, day, beside, send)


def to_send(connection: Connection, settings: Settings, day: StoredDay) -> list[dict[str, object]]:
    send, beside = _send(settings, day), settings.battery_of(day.asset.name)
    steps = rows_by_run(connection, "offer_history", [day.run_id])[day.run_id]
    steps = steps[steps["strategy"] == send].sort_values(["interval_start", "step"])
    offered: list[dict[str, object]] = [
        {
            "farm": day.asset.name,
            "strategy": send,
            "from": local_time(step.interval_start, day.asset.day.market),
            "price": amount(step.price if is_known(step.price) else None, 2, missing="any"),
            "MW": step.mw,
        }
        for step in steps.itertuples()
    ]
    return offered + (battery.schedule_to_send(connection, day, beside, send) if beside else [])


def _send(settings: Settings, day: StoredDay) -> str:
    return settings.strategy_to_send(next(f for f in settings.farms if f.name == day.asset.name))
