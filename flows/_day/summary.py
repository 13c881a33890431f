"""What a daily run did, in words and tables."""

from collections.abc import Sequence
from dataclasses import dataclass

from flows._runtime.text_table import text_table
from schemas.runs import Outcome, RunStatus, Subject
from schemas.settings.root import Settings
from schemas.settings.strategy import MetricSettings
from warehouse.connection import reading
from warehouse.summaries import ProducerLine, StrategyLine, producer_lines, strategy_lines

_LATE = "Finished after gate closure."


@dataclass(frozen=True)
class StoredDay:
    """One subject's run, without its tables."""

    run_id: str
    subject: Subject
    outcome: Outcome
    late: bool


@dataclass(frozen=True)
class DailySummary:
    days: tuple[StoredDay, ...]
    sections: tuple[str, ...]

    def text(self) -> str:
        return "\n\n".join(self.sections) or "Nothing to do: nobody in the settings sells there."

    @property
    def problems(self) -> list[str]:
        """A line for each subject that lacks some or all of its offers."""
        return [
            f"{day.subject} {day.outcome.status}: {' '.join(day.outcome.notes)}"
            for day in self.days
            if day.outcome.status in (RunStatus.FAILED, RunStatus.PARTIAL)
        ]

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
        late = [f"{day.subject} finished after gate closure" for day in self.days if day.late]
        plain = [day for day in self.days if day.outcome.status is RunStatus.FALLBACK]
        return "; ".join(late + [f"{day.subject} used a fallback" for day in plain])


def summarise(settings: Settings, days: Sequence[StoredDay]) -> DailySummary:
    """Read back from the warehouse, so that what is shown is what was stored."""
    sections = []
    for day in days:
        subject, outcome = day.subject, day.outcome
        market = subject.day.market
        hours = len(subject.day.intervals) * market.interval_minutes // 60
        lines = [f"{subject} ({market.name.upper()}, {hours} hours): {outcome.status}"]
        if outcome.status is not RunStatus.FAILED:
            with reading(settings.warehouse) as connection:
                lines.append(
                    _strategy_table(strategy_lines(connection, day.run_id), settings.metrics)
                    if subject.kind == "farm"
                    else _producer_table(producer_lines(connection, day.run_id))
                )
            lines += [f"Note: {note}" for note in outcome.notes + (_LATE,) * day.late]
        sections.append("\n".join(lines))
    return DailySummary(tuple(days), tuple(sections))


def _strategy_table(lines: list[StrategyLine], levels: MetricSettings) -> str:
    var, vab = (f"{100 * level:g}%" for level in (levels.var_level, levels.vab_level))
    money = ["expected $", f"VaR {var} $", f"CVaR {var} $", f"VaB {vab} $"]
    rows = [
        [
            line.strategy,
            *map(_whole, (line.offered_mwh, line.expected_profit, line.var, line.cvar, line.vab)),
            "-" if line.loss_probability is None else f"{line.loss_probability:.1%}",
            line.status
            + (f", gap {line.gap:.2%}" if line.gap and line.status != "optimal" else ""),
        ]
        for line in lines
    ]
    return text_table(["strategy", "MWh", *money, "P(loss)", "status"], rows, right=range(1, 7))


def _producer_table(lines: list[ProducerLine]) -> str:
    rows = [
        [
            line.producer,
            *map(_whole, (line.dispatch_mwh, line.assured_profit, line.expected_profit)),
            f"{line.mean_price:.2f}",
            line.status,
        ]
        for line in lines
    ]
    header = ["producer", "MWh", "assured €", "expected €", "price €/MWh", "status"]
    return text_table(header, rows, right=range(1, 5))


def _whole(value: float | None) -> str:
    return "-" if value is None else f"{round(value):,}"
