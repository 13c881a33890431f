"""What a backfill did, and what the offers of its days earned."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby

from flows._runtime.text_table import text_table
from schemas.runs import Run, RunStatus, Subject
from warehouse.connection import Connection

_MOST_LISTED = 30
_MOST_WAITING_LISTED = 5
_EARNINGS = """
    SELECT seller, name, count(*), sum(profit), min(profit)
    FROM (
        SELECT farm AS seller, 0 AS rank, strategy AS name, delivery_date, profit FROM settlements
        UNION ALL SELECT farm, 1, baseline || ' (baseline)', delivery_date, profit FROM baselines
    )
    WHERE delivery_date BETWEEN $start AND $end AND list_contains($farms, seller)
    GROUP BY seller, rank, name ORDER BY seller, rank, sum(profit) DESC, name
"""
_PRODUCERS_EARNINGS = """
    SELECT 'producers', producer, count(*), sum(profit), min(profit) FROM producer_settlements
    WHERE delivery_date BETWEEN $start AND $end GROUP BY producer ORDER BY producer
"""


@dataclass(frozen=True, order=True)
class TroubledDay:
    subject: str
    date: dt.date
    status: RunStatus
    message: str
    bad_input: bool


@dataclass
class Tally:
    """Counts are of runs: one farm's day, or the producers' day."""

    computed: int = 0
    unchanged: int = 0
    troubled: list[TroubledDay] = field(default_factory=list)

    def count(self, run: Run) -> None:
        self.computed += 1
        status, subject = run.outcome.status, run.subject
        if status is not RunStatus.OK:
            message = " ".join(run.outcome.notes)
            self.troubled.append(
                TroubledDay(subject.name, subject.day.date, status, message, run.outcome.bad_input)
            )

    @property
    def total(self) -> int:
        return self.computed + self.unchanged

    @property
    def bad(self) -> list[TroubledDay]:
        """The days that lack some or all of their offers."""
        return [day for day in self.troubled if day.status is not RunStatus.FALLBACK]


@dataclass(frozen=True)
class Earning:
    seller: str
    name: str
    days: int
    profit: float
    worst_day: float


@dataclass(frozen=True)
class BackfillSummary:
    tally: Tally
    earnings: Sequence[Earning]
    waiting: Sequence[str] = ()
    """For each farm day that stays unsettled, what it lacks."""

    def text(self) -> str:
        parts = (self.headline(), _trouble(self.tally.troubled), self._earnings(), self._waiting())
        return "\n\n".join(filter(None, parts))

    def headline(self) -> str:
        tally = self.tally
        total, bad = tally.total, len(tally.bad)
        return (
            f"{total} run{'s' * (total != 1)}: {tally.computed - len(tally.troubled)} computed, "
            f"{tally.unchanged} unchanged, {len(tally.troubled) - bad} with a fallback, "
            f"{bad} failed."
        )

    def _earnings(self) -> str:
        if not self.earnings:
            return ""
        rows = [
            [e.seller, e.name, str(e.days)]
            + [f"{round(amount):,}" for amount in (e.profit, e.profit / e.days, e.worst_day)]
            for e in self.earnings
        ]
        header = ("seller", "offer", "days settled", "profit", "per day", "worst day")
        title = "Earned at actual prices and output (farms in $, producers in €):"
        return f"{title}\n{text_table(header, rows, right={2, 3, 4, 5})}"

    def _waiting(self) -> str:
        if not self.waiting:
            return ""
        lines = [f"Farm days that are not settled, for want of actuals: {len(self.waiting)}."]
        lines += [f"  {line}" for line in self.waiting[:_MOST_WAITING_LISTED]]
        if len(self.waiting) > _MOST_WAITING_LISTED:
            lines.append("  and so on")
        return "\n".join(lines)


def earnings(
    connection: Connection, sellers: Sequence[Subject], start: dt.date, end: dt.date
) -> list[Earning]:
    period = {"start": start, "end": end}
    rows = []
    if farms := [seller.name for seller in sellers if seller.kind == "farm"]:
        rows += connection.execute(_EARNINGS, {**period, "farms": farms}).fetchall()
    if len(farms) < len(sellers):
        rows += connection.execute(_PRODUCERS_EARNINGS, period).fetchall()
    return [Earning(*row) for row in rows]


def _trouble(days: Sequence[TroubledDay]) -> str:
    """A line for each stretch of days with the same status, giving its first day's reason."""
    lines = []
    # Within a stretch, date and position rise together.
    stretches = groupby(
        enumerate(sorted(days)),
        lambda item: (item[1].subject, item[1].status, item[1].date.toordinal() - item[0]),
    )
    for _, members in stretches:
        first, *rest = (day for _, day in members)
        dates = f"{first.date} to {rest[-1].date}" if rest else str(first.date)
        which = "First day: " * any(day.message != first.message for day in rest)
        line = f"{first.subject} {dates} {first.status}. {which}{first.message}"
        lines.append((first.status is RunStatus.FALLBACK, line))
    # Every bad day is listed; only fallbacks are cut short.
    shown = max(_MOST_LISTED, sum(not is_fallback for is_fallback, _ in lines))
    listed = [line for _, line in sorted(lines)[:shown]]
    if len(lines) > shown:
        listed.append("The other fallbacks are in the `runs` view.")
    return "\n".join(listed)
