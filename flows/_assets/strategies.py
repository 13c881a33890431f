"""What farms and batteries share: the settings of their method, and their strategies in words."""

import datetime as dt
import shlex
from collections.abc import Iterator
from hashlib import sha256
from typing import Any

from flows._runtime.text_table import text_table
from schemas.records.runs import HeldBack, StoredDay
from schemas.settings.root import Settings
from schemas.settings.strategy import MetricSettings
from schemas.wording import amount, level
from warehouse.reports.summaries import StrategyLine

_SECTIONS = {"strategies", "forecast", "scenarios", "solver", "metrics", "publication"}


def recorded_method(settings: Settings) -> dict[str, Any]:
    """The settings of forecasting and solving as JSON values, and a digest of the user's code."""
    own_code = "".join(settings.forecast.forecaster_code().values()).encode()
    digest = sha256(own_code).hexdigest()[:16] if own_code else None
    return settings.model_dump(mode="json", include=_SECTIONS) | {"own_forecaster": digest}


def strategy_summary(
    day: StoredDay, lines: list[StrategyLine], send: str, levels: MetricSettings
) -> Iterator[str]:
    """How to send the strategy `send`, and a table of all strategies with that one first."""
    lines = sorted(lines, key=lambda line: line.strategy != send)
    yield from _what_to_send(day, lines[0])
    yield _strategy_table(lines, levels, day.asset.day.market.currency)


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
