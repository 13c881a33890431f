"""What a daily run did: its summary, its artifacts in Prefect and its HTML report."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from flows._assets import kind_of
from flows._runtime.artifacts import publish_summary, publish_table
from schemas.errors import reason
from schemas.records.runs import RunStatus, StoredDay
from schemas.settings.base import path_for
from schemas.settings.root import Settings
from tasks.report.wording import local_time
from warehouse.reports.results import day_status
from warehouse.storage.connection import Connection, reading

_LATE = "Finished after gate closure."
_log = logging.getLogger("offerflow.daily")


@dataclass(frozen=True)
class DailySummary:
    days: tuple[StoredDay, ...]
    sections: tuple[str, ...]
    to_send: tuple[dict[str, object], ...] = ()
    """A row for each step of each farm's offer to send."""
    lost: tuple[str, ...] = ()
    """A line for each asset whose run could not be stored."""
    revised: tuple[str, ...] = ()
    """After a second run, a line for each asset that it made new offers for."""

    def text(self) -> str:
        return "\n\n".join(self.sections) or "Nothing to do: that market has no asset."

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
        """Failed, Overdue, Fallback, Revised or Completed: the worst that applies."""
        if self.problems:
            return "Failed"
        if any(day.late for day in self.days):
            return "Overdue"  # Prefect keeps "Late" for runs that have not started
        if any(day.outcome.status is RunStatus.FALLBACK for day in self.days):
            return "Fallback"
        return "Revised" if self.revised else "Completed"

    @property
    def warning(self) -> str:
        late = [f"{day.asset} finished after gate closure" for day in self.days if day.late]
        fell_back = [day for day in self.days if day.outcome.status is RunStatus.FALLBACK]
        return "; ".join(
            [*late, *(f"{day.asset} used a fallback" for day in fell_back), *self.revised]
        )


def summarise(
    settings: Settings, days: Sequence[StoredDay], lost: Sequence[str] = ()
) -> DailySummary:
    """Read back from the warehouse, so that what is shown is what was stored."""
    if not days:
        return DailySummary((), ())
    with reading(settings.warehouse) as connection:
        sections = ["\n".join(_section(connection, settings, day)) for day in days]
        to_send = [
            row
            for day in days
            if not day.held_back
            for row in kind_of(day.asset).compute.to_send(connection, settings, day)
        ]
    return DailySummary(tuple(days), tuple(sections), tuple(to_send), tuple(lost))


def publish(summary: DailySummary, market: str | None) -> None:
    """Show the summary and the offers to send in Prefect's web interface."""
    publish_summary(summary.text(), f"offers-{market or 'all'}", summary.label)
    if summary.to_send:
        publish_table(summary.to_send, f"to-send-{market or 'all'}", "The offers to send")


def write_reports(settings: Settings, stored: Sequence[StoredDay]) -> None:
    """Write each day's HTML report, if the settings ask for one."""
    if settings.operations.report is None:
        return
    from flows.report import write_report

    for date in sorted({day.asset.day.date for day in stored}):
        try:
            out = write_report(settings, path_for(settings.operations.report, date), date)
            _log.info("Report: %s", out)
        except Exception as error:  # the offers are stored, and they are what the gate waits for
            _log.warning("No report was written: %s", reason(error))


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
    yield from kind_of(asset).compute.summary(connection, settings, day)
    yield from (f"Note: {note}" for note in outcome.notes + (_LATE,) * day.late)
