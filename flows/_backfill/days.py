"""The backfill's loop: prepare days a little ahead of the pool, and store them in batches."""

import dataclasses
import datetime as dt
import logging
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass

from flows._assets import require_assets
from flows._backfill.summary import Tally
from flows._backfill.writer import BatchWriter
from flows._daily.jobs import prepare
from flows._daily.pool import Pool
from flows._runtime.progress import Tracker, progress
from schemas.arguments import check_range
from schemas.errors import InputError
from schemas.records.runs import AssetDay, Run
from schemas.settings.root import Settings
from warehouse.runs.renames import renamed_farms
from warehouse.runs.store import Origin, finished_fingerprints, protected_days
from warehouse.storage.connection import reading

_QUEUED_PER_WORKER = 8  # a week each, which also keeps them busy while a batch is written
_IN_THE_RECORD = Origin("backfill")
_log = logging.getLogger("offerflow.backfill")


@dataclass(frozen=True)
class Selection:
    """The delivery days from `start` to `end`, both included, of all assets or those selected."""

    start: dt.date
    end: dt.date
    market: str | None = None
    farm: str | None = None

    def __post_init__(self) -> None:
        check_range(self.start, self.end)

    def up_to_tomorrow(self, settings: Settings, now: dt.datetime) -> "Selection":
        """The selection without days after tomorrow, whose inputs are not known yet."""
        assets = require_assets(settings, now, self.market, self.farm)
        last = min(asset.day.date for asset in assets)
        if self.start > last:
            raise InputError(f"START ({self.start}) is in the future. Name {last} or before.")
        if self.end > last:
            _log.warning("The backfill stops at %s, which is tomorrow.", last)
        return dataclasses.replace(self, end=min(self.end, last))

    @property
    def days(self) -> int:
        return (self.end - self.start).days + 1

    def assets(self, settings: Settings, offset: int = 0) -> list[AssetDay]:
        return require_assets(settings, self.start + dt.timedelta(offset), self.market, self.farm)


def replay(
    settings: Settings,
    selection: Selection,
    pool: Pool,
    *,
    force: bool = False,
    origin: Origin = _IN_THE_RECORD,
    on_progress: Callable[[float], None] = lambda share: None,
) -> Tally:
    """Compute and store the selected days. However it ends, what is finished gets stored.

    In the record, days that are sent or have an on-time live run are left alone.
    """
    writer = BatchWriter(settings, origin)
    due = [asset for day in range(selection.days) for asset in selection.assets(settings, day)]
    total = len(due)
    period = selection.start, selection.end
    _warn_of_foreseen_outages(settings, selection)
    with (
        # One version of the inputs for all days, whatever is loaded meanwhile.
        reading(settings.warehouse) as inputs,
        progress("Backfill", total) as tracker,
        _deferred_interrupt() as interrupted,
    ):
        inputs.execute("SET threads = 1")  # the cores are for the workers
        known = set() if force else finished_fingerprints(inputs, *period, origin.book)
        names = {old: now.name for old, now in renamed_farms(inputs, settings.farms).items()}
        protected = {
            (kind, names.get(name, name), date): reason
            for (kind, name, date), reason in protected_days(inputs, *period, origin).items()
        }
        queue = _Queue(writer, tracker, interrupted, lambda done: on_progress(done / total))
        try:
            for asset in sorted(due, key=lambda asset: asset.week):
                queue.shorten_to(_QUEUED_PER_WORKER * pool.workers - 1)
                if reason := protected.get((asset.kind, asset.name, asset.day.date)):
                    writer.tally.leave_alone(asset, reason)
                    tracker.skip()
                elif (job := prepare(inputs, settings, asset)).fingerprint in known:
                    writer.tally.unchanged += 1
                    tracker.skip()
                else:
                    queue.waiting.add(pool.submit(job))
            queue.shorten_to(0)
        finally:
            writer.flush()
    return writer.tally


def _warn_of_foreseen_outages(settings: Settings, selection: Selection) -> None:
    chosen = {asset.name for asset in selection.assets(settings)}
    for farm in settings.farms:
        if farm.name in chosen and any(
            not each.known_at
            and each.start.date() <= selection.end
            and each.end.date() >= selection.start
            for each in farm.outage
        ):
            _log.warning(
                "%s has an outage without known_at, which these days will foresee. If it was a "
                "trip, set known_at to its start, or its loss will be missing.",
                farm.name,
            )


@dataclass
class _Queue:
    """The days that the pool has been given and has not yet returned."""

    writer: BatchWriter
    tracker: Tracker
    interrupted: threading.Event
    report: Callable[[int], None]
    waiting: set[Future[Run]] = dataclasses.field(default_factory=set)

    def shorten_to(self, length: int) -> None:
        """Pass finished days to the writer until at most `length` are left."""
        while True:
            patience = 0.25 if len(self.waiting) > length else 0
            done, self.waiting = wait(self.waiting, patience, FIRST_COMPLETED)
            # Errors last, so that a lost pool does not cost the days that came back with them.
            for future in sorted(done, key=lambda future: future.exception() is not None):
                self.writer.unstored.append(future.result())
                self.tracker.advance()
            if self.interrupted.is_set():
                raise KeyboardInterrupt
            self.writer.flush_if_due()
            self.report(self.writer.tally.total + len(self.writer.unstored))
            if len(self.waiting) <= length:
                return


@contextmanager
def _deferred_interrupt() -> Iterator[threading.Event]:
    """Note the first Ctrl-C instead of raising it, so that it cannot cut a batch's write short."""
    interrupted = threading.Event()
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield interrupted
        return

    def note(*_: object) -> None:
        interrupted.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, note)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if interrupted.is_set():
        raise KeyboardInterrupt
