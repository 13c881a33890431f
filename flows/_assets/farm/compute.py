"""Computing a farm's offers, and showing them."""

import datetime as dt
import shlex
from collections.abc import Iterator

from flows._assets.farm.history import farm_of
from flows._runtime.text_table import text_table
from schemas.history import FarmHistory
from schemas.records.runs import HeldBack, StoredDay
from schemas.settings.root import Settings
from schemas.settings.strategy import MetricSettings
from schemas.wording import amount, level
from tasks.farm import day as stages
from tasks.report.wording import is_known, local_time
from warehouse.reports.summaries import StrategyLine, strategy_lines
from warehouse.runs.store import rows_by_run
from warehouse.storage.connection import Connection

whole_day = stages.offer_day


def case(history: FarmHistory, narrowed: Settings) -> stages.FarmCase:
    return stages.FarmCase(history, narrowed.farms[0], narrowed)


def summary(connection: Connection, settings: Settings, day: StoredDay) -> Iterator[str]:
    send = settings.strategy_to_send(farm_of(settings, day.asset))
    lines = sorted(strategy_lines(connection, day.run_id), key=lambda s: s.strategy != send)
    yield from _what_to_send(day, lines[0])
    yield _strategy_table(lines, settings.metrics, day.asset.day.market.currency)


def to_send(connection: Connection, settings: Settings, day: StoredDay) -> list[dict[str, object]]:
    send = settings.strategy_to_send(farm_of(settings, day.asset))
    steps = rows_by_run(connection, "offer_history", [day.run_id])[day.run_id]
    steps = steps[steps["strategy"] == send].sort_values(["interval_start", "step"])
    return [
        {
            "farm": day.asset.name,
            "strategy": send,
            "from": local_time(step.interval_start, day.asset.day.market),
            "price": amount(step.price if is_known(step.price) else None, 2, missing="any"),
            "MW": step.mw,
        }
        for step in steps.itertuples()
    ]


def _what_to_send(day: StoredDay, line: StrategyLine) -> Iterator[str]:
    if line.offered_mwh is None:
        yield f"Nothing to send: {line.strategy} has no offer."
    elif day.held_back in (None, HeldBack.SENT):
        verb = "To send this instead," if day.held_back else "Send"
        which = f"--date {day.asset.day.date} --farm {shlex.quote(day.asset.name)}"
        if day.held_back and dt.datetime.now(dt.UTC) > day.asset.day.gate_closure:
            which += " --replace-sent"
        yield (
            f"{verb} {line.strategy}, {amount(line.offered_mwh)} MWh: "
            f"offerflow export {which} --mark-sent"
        )


def _strategy_table(lines: list[StrategyLine], levels: MetricSettings, currency: str) -> str:
    var, vab = level(levels.var_level), level(levels.vab_level)
    money = [
        f"{name} {currency}" for name in ("expected", f"VaR {var}", f"CVaR {var}", f"VaB {vab}")
    ]
    rows = [
        [
            line.strategy,
            *map(amount, (line.offered_mwh, line.expected_profit, line.var, line.cvar, line.vab)),
            "-" if line.loss_probability is None else f"{line.loss_probability:.1%}",
            line.status + (f", gap {line.gap:.2%}" if line.status.endswith("_limit") else ""),
        ]
        for line in lines
    ]
    return text_table(["strategy", "MWh", *money, "P(loss)", "status"], rows, right=range(1, 7))
