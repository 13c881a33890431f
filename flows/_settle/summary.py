"""What a settlement did, and why any day was left out."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from schemas.records.runs import MAIN_BOOK
from schemas.wording import counted, first_few
from warehouse.runs.settlements import RunToSettle, SimulatedCurtailment

_MOST_LISTED = 10


@dataclass
class SettlementSummary:
    """The counts are of assets' days. A displaced run is settled too, but is not counted."""

    settled: int = 0
    """Settled for the first time, or again with other figures."""
    unchanged: int = 0
    waiting: list[str] = field(default_factory=list)
    """For each day that stays unsettled, what it lacks."""
    estimated: list[str] = field(default_factory=list)
    """The days that rest on estimated readings, prices or awards."""
    kept: list[str] = field(default_factory=list)
    """For each settled day whose actuals are no longer there, what it lacks."""
    revised: list[str] = field(default_factory=list)
    """The days that had been settled before."""
    failed: list[str] = field(default_factory=list)
    """For each day that could not be computed, the cause."""
    simulated: Sequence[SimulatedCurtailment] = ()

    def count(
        self, run: RunToSettle, estimated_intervals: int, note: str | None, *, changed: bool
    ) -> None:
        if run.is_current:
            self.settled += changed
            self.unchanged += not changed
            if changed and run.is_settled:
                self.revised.append(str(run))
            if estimated_intervals:
                why = f"; {note}" if note else ""
                self.estimated.append(f"{run}: {counted(estimated_intervals, 'interval')}{why}")

    def wait(self, runs: Sequence[RunToSettle], lacking: str) -> None:
        for run in runs:
            if run.is_current:
                (self.kept if run.is_settled else self.waiting).append(f"{run}: {lacking}")

    def fail(self, runs: Sequence[RunToSettle], cause: str) -> None:
        for run in runs:
            self.failed.append(f"{run}{' (a displaced run)' * (not run.is_current)}: {cause}")

    def text(self) -> str:
        counts = f"Days settled: {self.settled}. Days unchanged: {self.unchanged}."
        return f"{counts}\n{self.details()}".rstrip()

    def details(self) -> str:
        sections = {
            "Days that could not be computed; any earlier settlement stays": self.failed,
            "Days that are not settled, for want of actuals": self.waiting,
            "Days that keep their settlement, although actuals are now lacking": self.kept,
            "Days that were settled again": self.revised,
            "Days marked as estimated, to be settled again on the final data": self.estimated,
        }
        listed = (
            "\n  ".join([f"{heading}: {len(lines)}.", *first_few(lines, "days", _MOST_LISTED)])
            for heading, lines in sections.items()
            if lines
        )
        return "\n".join([*listed, *map(curtailment_note, self.simulated)])


def curtailment_note(simulated: SimulatedCurtailment) -> str:
    """The sentence that says that a backtest's output is not what was measured."""
    book = f" in the book {simulated.book!r}" * (simulated.book != MAIN_BOOK)
    return (
        f"Curtailment was simulated for {simulated.asset} on {counted(simulated.days, 'day')}"
        f"{book}, so its output there is below the readings; see curtailed_mwh in settlements."
    )
