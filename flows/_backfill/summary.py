"""What a backfill did, and the realised profit of its days."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import TypeVar

from flows._runtime.text_table import text_table
from flows._settle.summary import SettlementSummary
from schemas.records.runs import MAIN_BOOK, AssetDay, HeldBack, Run, RunStatus
from schemas.wording import amount, counted, first_few
from warehouse.reports.summaries import EarningLine, newest_runs
from warehouse.storage.connection import Connection

_MOST_LISTED = 30


@dataclass(frozen=True, order=True)
class TroubledDay:
    asset: str
    date: dt.date
    status: RunStatus
    message: str
    bad_input: bool


@dataclass(frozen=True, order=True)
class ProtectedDay:
    asset: str
    date: dt.date
    reason: HeldBack


_Day = TypeVar("_Day", TroubledDay, ProtectedDay)


@dataclass
class Tally:
    """What became of the backfill's runs, each of which is one asset's day."""

    computed: int = 0
    unchanged: int = 0
    troubled: list[TroubledDay] = field(default_factory=list)
    left_alone: list[ProtectedDay] = field(default_factory=list)

    def leave_alone(self, asset: AssetDay, reason: HeldBack) -> None:
        self.left_alone.append(ProtectedDay(asset.name, asset.day.date, reason))

    def count(self, run: Run, held_back: HeldBack | None = None) -> None:
        status, asset = run.outcome.status, run.asset
        if held_back in (HeldBack.LIVE, HeldBack.SENT):  # it became so during the backfill
            self.leave_alone(asset, held_back)
            return
        self.computed += 1
        if status is not RunStatus.OK:
            message = " ".join(run.outcome.notes)
            self.troubled.append(
                TroubledDay(asset.name, asset.day.date, status, message, run.outcome.bad_input)
            )

    @property
    def total(self) -> int:
        return self.computed + self.unchanged + len(self.left_alone)

    @property
    def bad(self) -> list[TroubledDay]:
        """The days that lack some or all of their offers."""
        return [day for day in self.troubled if day.status is not RunStatus.FALLBACK]


@dataclass(frozen=True)
class BackfillSummary:
    tally: Tally
    earnings: Sequence[EarningLine]
    settlement: SettlementSummary = field(default_factory=SettlementSummary)
    outdated: int = 0
    """Failed days for which an older run still counts."""
    book: str = MAIN_BOOK
    mixed: Sequence[str] = ()
    """For each asset whose days were made with differing settings, what differs."""

    @property
    def waiting(self) -> list[str]:
        """For each day that stays unsettled, what it lacks."""
        return self.settlement.waiting

    def text(self) -> str:
        parts = (
            self.headline(),
            _left_alone(self.tally.left_alone),
            _trouble(self.tally.troubled),
            self._outdated(),
            self._earnings(),
            "\n".join(self.mixed),
            self.settlement.details(),
        )
        return "\n\n".join(filter(None, parts))

    def headline(self) -> str:
        tally = self.tally
        bad = len(tally.bad)
        book = f" in the book {self.book!r}" * (self.book != MAIN_BOOK)
        alone = f", {len(tally.left_alone)} left alone" * bool(tally.left_alone)
        return (
            f"{counted(tally.total, 'run')}{book}: "
            f"{tally.computed - len(tally.troubled)} computed, "
            f"{tally.unchanged} unchanged, {len(tally.troubled) - bad} with a fallback, "
            f"{bad} failed{alone}."
        )

    def _outdated(self) -> str:
        if not self.outdated:
            return ""
        return (
            f"For {counted(self.outdated, 'failed day')}, the views and the profits still show "
            "an older run, which may have had other settings."
        )

    def _earnings(self) -> str:
        if not self.earnings:
            return ""
        rows = [
            [
                *(line.asset, line.name, line.currency),
                *map(amount, (line.days, line.profit, line.profit / line.days, line.worst_day)),
            ]
            for line in self.earnings
        ]
        header = ("asset", "offer", "currency", "days settled", "profit", "per day", "worst day")
        table = text_table(header, rows, right=range(3, 7))
        return f"Realised profit at actual prices and output:\n{table}"


def outdated_days(connection: Connection, tally: Tally, book: str = MAIN_BOOK) -> int:
    bad = {(day.asset, day.date) for day in tally.bad}
    runs = newest_runs(connection, troubled_only=True, book=book)
    return sum(run.older_results_shown for run in runs if (run.asset, run.delivery_date) in bad)


def _left_alone(days: Sequence[ProtectedDay]) -> str:
    if not days:
        return ""
    lines = [
        f"{name}: {stretch[0].reason.reason}."
        for name, stretch in _stretches(days, lambda day: day.reason)
    ]
    advice = "Left alone, since they are the record (use --book NAME to replay them beside it):"
    return "\n  ".join([advice, *first_few(lines, "stretches", _MOST_LISTED)])


def _trouble(days: Sequence[TroubledDay]) -> str:
    """A line for each stretch of days with the same status, giving its first day's reason."""
    lines = []
    for name, (first, *rest) in _stretches(days, lambda day: day.status):
        which = "First day: " * any(day.message != first.message for day in rest)
        line = f"{name} {first.status}. {which}{first.message}"
        lines.append((first.status is RunStatus.FALLBACK, line))
    # Every bad day is listed; only fallbacks are cut short.
    shown = max(_MOST_LISTED, sum(not is_fallback for is_fallback, _ in lines))
    listed = [line for _, line in sorted(lines)[:shown]]
    if len(lines) > shown:
        listed.append("The other fallbacks are in the `book_runs` view.")
    return "\n".join(listed)


def _stretches(
    days: Iterable[_Day], kind_of: Callable[[_Day], str]
) -> Iterator[tuple[str, list[_Day]]]:
    """An asset's consecutive days of one kind, named by the asset and their dates."""
    # Within a stretch, date and position rise together.
    for _, members in groupby(
        enumerate(sorted(days)),
        lambda item: (item[1].asset, kind_of(item[1]), item[1].date.toordinal() - item[0]),
    ):
        stretch = [day for _, day in members]
        first, last = stretch[0], stretch[-1]
        yield f"{first.asset} {first.date}" + f" to {last.date}" * (last is not first), stretch
