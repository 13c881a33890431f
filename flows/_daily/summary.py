"""What a daily run did, in words and tables."""

import datetime as dt
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from flows._daily.assets import farm_of
from flows._runtime.text_table import text_table
from schemas.records.runs import AssetDay, HeldBack, Outcome, RunStatus
from schemas.settings.root import Settings
from schemas.settings.strategy import MetricSettings
from schemas.wording import amount, level
from tasks.report.wording import is_known, local_time
from warehouse.reports.results import day_status
from warehouse.reports.summaries import ProducerLine, StrategyLine, producer_lines, strategy_lines
from warehouse.runs.store import rows_by_run
from warehouse.storage.connection import Connection, reading

_LATE = "Finished after gate closure."


@dataclass(frozen=True)
class StoredDay:
    """One asset's run, without its tables."""

    run_id: str
    asset: AssetDay
    outcome: Outcome
    late: bool
    held_back: HeldBack | None = None


@dataclass(frozen=True)
class DailySummary:
    days: tuple[StoredDay, ...]
    sections: tuple[str, ...]
    to_send: tuple[dict[str, object], ...] = ()
    """A row for each step of each farm's offer to send."""
    lost: tuple[str, ...] = ()
    """A line for each asset whose run could not be stored."""

    def text(self) -> str:
        return "\n\n".join(self.sections) or "Nothing to do: nobody in the settings sells there."

    @property
    def problems(self) -> list[str]:
        """A line for each asset that lacks some or all of its offers."""
        return [
            f"{day.asset} {day.outcome.status}: {' '.join(day.outcome.notes)}"
            for day in self.days
            if day.outcome.status in (RunStatus.FAILED, RunStatus.PARTIAL)
        ] + list(self.lost)

    @property
    def label(self) -> str:
        """Failed, Overdue, Fallback or Completed: the worst that applies."""
        if self.problems:
            return "Failed"
        if any(day.late for day in self.days):
            return "Overdue"  # Prefect keeps "Late" for runs that have not started
        return "Fallback" if self.warning else "Completed"

    @property
    def warning(self) -> str:
        late = [f"{day.asset} finished after gate closure" for day in self.days if day.late]
        fell_back = [day for day in self.days if day.outcome.status is RunStatus.FALLBACK]
        return "; ".join(late + [f"{day.asset} used a fallback" for day in fell_back])


def summarise(
    settings: Settings, days: Sequence[StoredDay], lost: Sequence[str] = ()
) -> DailySummary:
    """Read back from the warehouse, so that what is shown is what was stored."""
    if not days:
        return DailySummary((), ())
    with reading(settings.warehouse) as connection:
        sections = ["\n".join(_section(connection, settings, day)) for day in days]
        to_send = [row for day in days for row in _steps_to_send(connection, settings, day)]
    return DailySummary(tuple(days), tuple(sections), tuple(to_send), tuple(lost))


def _section(connection: Connection, settings: Settings, day: StoredDay) -> Iterator[str]:
    asset, outcome = day.asset, day.outcome
    market = asset.day.market
    hours = len(asset.day.intervals) * market.interval_hours
    yield f"{asset} ({market.name.upper()}, {hours:g} hours): {outcome.status}"
    if outcome.status is RunStatus.FAILED:
        if older := day_status(connection, asset).current:
            made = local_time(older.finished_at, market)
            yield f"Note: The views still show the results of an older run, of {made}."
        return
    if day.held_back:
        yield f"Stored, but an earlier run still counts: {day.held_back.reason}."
    if asset.kind == "farm":
        send = settings.strategy_to_send(farm_of(settings, asset))
        lines = sorted(strategy_lines(connection, day.run_id), key=lambda s: s.strategy != send)
        yield from _what_to_send(day, lines[0])
        yield _strategy_table(lines, settings.metrics, market.currency)
    else:
        yield _producer_table(producer_lines(connection, day.run_id), market.currency)
    yield from (f"Note: {note}" for note in outcome.notes + (_LATE,) * day.late)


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


def _steps_to_send(
    connection: Connection, settings: Settings, day: StoredDay
) -> list[dict[str, object]]:
    if day.asset.kind != "farm" or day.held_back:
        return []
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


def _producer_table(lines: list[ProducerLine], currency: str) -> str:
    rows = [
        [
            line.producer,
            *map(amount, (line.dispatch_mwh, line.assured_profit, line.expected_profit)),
            f"{line.mean_price:.2f}",
            line.status,
        ]
        for line in lines
    ]
    money = [f"assured {currency}", f"expected {currency}"]
    header = ["producer", "MWh", *money, f"price {currency}/MWh", "status"]
    caveat = (
        "Each quarter-hour's profit is assured on its own; their sum has no stated probability."
    )
    return f"{text_table(header, rows, right=range(1, 5))}\n{caveat}"
