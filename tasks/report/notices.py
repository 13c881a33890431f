"""What a trader must know before trusting a day's offers: failures, fallbacks, staleness."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from itertools import chain

from schemas.records.results import DayStatus
from schemas.records.runs import HeldBack, RunStatus
from tasks.report.wording import local_time


class Severity(IntEnum):
    PROBLEM = 0
    WARNING = 1
    NOTE = 2


@dataclass(frozen=True)
class Notice:
    severity: Severity
    assets: tuple[str, ...]
    text: str
    details: tuple[str, ...] = ()

    def __str__(self) -> str:
        return " ".join([f"{', '.join(self.assets)}: {self.text}", *self.details])


_Finding = tuple[Severity, str, tuple[str, ...]]


def notices_for(statuses: Iterable[DayStatus], now: dt.datetime) -> list[Notice]:
    """The notices about these days, the gravest first. What holds for several is said once."""
    found: dict[_Finding, list[str]] = {}
    for run_status in statuses:
        for finding in chain(
            _failures(run_status),
            _quality(run_status),
            _record(run_status, now),
            _age(run_status, now),
        ):
            found.setdefault(finding, []).append(run_status.asset.name)
    notices = [
        Notice(severity, tuple(assets), text, details)
        for (severity, text, details), assets in found.items()
    ]
    return sorted(notices, key=lambda notice: notice.severity)


def stale_text(goods: str, changed_inputs: Iterable[str]) -> str:
    """The sentences that name the inputs which have changed since a run."""
    changed = f"Inputs have changed since the run: {'; '.join(changed_inputs)}."
    return f"These {goods} are stale. {changed} Run the day again."


def _failures(run_status: DayStatus) -> Iterator[_Finding]:
    day, goods = run_status.asset.day, run_status.goods
    current, newest, last = run_status.current, run_status.newest, run_status.newest_of_any_day
    if newest is None:
        text = f"No {goods} for {day.date}: there has been no run. Use `offerflow run`."
        yield Severity.PROBLEM, text, ()
    elif current is None and newest.held_back:
        text = f"The run for {day.date} does not count: under a former name, "
        yield Severity.WARNING, f"{text}{newest.held_back.reason}.", ()
    elif current is None:
        text = f"No {goods} for {day.date}: the run failed"
        text += f" on {local_time(newest.finished_at, day.market)}."
        yield Severity.PROBLEM, text, newest.notes
    elif newest.status is RunStatus.FAILED:
        text = (
            f"The newest run failed on {local_time(newest.finished_at, day.market)}. These {goods}"
            f" are from an older run, of {local_time(current.finished_at, day.market)}."
        )
        yield Severity.PROBLEM, text, newest.notes
    if last and last != newest and last.status is RunStatus.FAILED:
        yield Severity.WARNING, f"The latest run, for {last.delivery_date}, failed.", last.notes


def _quality(run_status: DayStatus) -> Iterator[_Finding]:
    run, goods = run_status.current, run_status.goods
    if run is None:
        return
    if run.status is RunStatus.PARTIAL:
        yield Severity.PROBLEM, f"The run partly failed: some {goods} are missing.", run.notes
    elif run.status is RunStatus.FALLBACK:
        yield Severity.WARNING, "The run had to fall back.", run.notes
    else:
        yield from ((Severity.WARNING, note, ()) for note in run.notes)
    if run.late:
        yield Severity.WARNING, "The run finished after gate closure.", ()
    if not run_status.configured:
        text = f"These {goods} were made under a name that is no longer in the settings."
        yield Severity.WARNING, text, ()
    if run_status.changed_inputs:
        yield Severity.PROBLEM, stale_text(goods, run_status.changed_inputs), ()
    if run_status.settings_changed:
        text = f"The settings have changed since these {goods} were made. Run the day again."
        yield Severity.WARNING, text, ()


def _record(run_status: DayStatus, now: dt.datetime) -> Iterator[_Finding]:
    """What was sent, and why a newer run does not count."""
    current, newest, sent = run_status.current, run_status.newest, run_status.sent
    market, goods = run_status.asset.day.market, run_status.goods
    if current is None:
        return
    if sent:
        what = f"The offer of {sent.name!r} was" if goods == "offers" else "Bids were"
        text = f"{what} marked as sent on {local_time(sent.sent_at, market)}"
        text += ", after gate closure" * sent.after_gate
        if all(each.run_id == current.run_id for each in run_status.sendings):
            yield Severity.NOTE, f"{text}.", ()
        else:
            yield Severity.WARNING, f"{text}, but from another run than these {goods}.", ()
    if (live := run_status.unsent) and live.finished_at < current.finished_at:
        text = (
            f"These {goods} displaced a live run; `export --replace-sent --mark-sent` restores it."
        )
        yield Severity.WARNING, text, ()
    if newest and newest != current and newest.status is not RunStatus.FAILED:
        why = newest.held_back or HeldBack.SENT
        made = local_time(newest.finished_at, market)
        text = f"A newer run, of {made}, does not count: {why.reason}."
        if why is HeldBack.SENT and now <= run_status.asset.day.gate_closure:
            text += " Until the gate closes, `export` writes the newer run."
        elif why is not HeldBack.LIVE:
            text += " `export --replace-sent` takes it."
        severity = Severity.NOTE if why is HeldBack.LIVE else Severity.WARNING
        yield severity, text, newest.notes if why is HeldBack.PARTIAL else ()


def _age(run_status: DayStatus, now: dt.datetime) -> Iterator[_Finding]:
    day, goods, latest = run_status.asset.day, run_status.goods, run_status.last_offered
    if run_status.current and not run_status.sent and now > day.gate_closure:
        text = f"The gate for {day.date} has closed: it is too late to send these."
        yield Severity.NOTE, text, ()
    if run_status.current and day.date > (tomorrow := day.market.tomorrow(now).date):
        text = f"These {goods} are for {day.date}, not for tomorrow, {tomorrow}."
        yield Severity.WARNING, text, ()
    if latest and latest != day.date:
        yield Severity.NOTE, f"The latest stored {goods} are for {latest}.", ()
