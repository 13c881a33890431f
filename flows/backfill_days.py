"""The backfill's loop: prepare days a little ahead of the pool, and store them in batches."""

import dataclasses
import datetime as dt
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass

import duckdb

from flows.backfill_pool import Pool
from flows.backfill_summary import Tally
from flows.jobs import prepare
from flows.progress import Tracker, progress
from flows.subjects import require_subjects
from schemas.errors import InputError, WarehouseError
from schemas.runs import Outcome, Run, Subject
from schemas.settings.root import Settings
from warehouse.connection import Connection, reading, writing
from warehouse.publication import store_rules
from warehouse.runs import finished_fingerprints, store_run

_QUEUED_PER_WORKER = 6  # enough to keep the pool busy while a batch is written
_SECONDS_BETWEEN_WRITES = 5.0
_WAIT_PER_WRITE_SECOND = 25
_MOST_UNSTORED = 100


@dataclass(frozen=True)
class Selection:
    """The delivery days from `start` to `end`, both included, of everyone or of some."""

    start: dt.date
    end: dt.date
    market: str | None = None
    farm: str | None = None

    def __post_init__(self) -> None:
        if self.end < self.start:
            raise InputError(f"END ({self.end}) is before START ({self.start}). Swap them.")

    @property
    def days(self) -> int:
        return (self.end - self.start).days + 1

    def subjects(self, settings: Settings, offset: int = 0) -> list[Subject]:
        return require_subjects(settings, self.start + dt.timedelta(offset), self.market, self.farm)


def replay(
    settings: Settings,
    selection: Selection,
    pool: Pool,
    *,
    force: bool = False,
    flow_run_id: str | None = None,
) -> Tally:
    """Compute and store the selected days. However it ends, what is finished gets stored."""
    writer = _Writer(settings, flow_run_id)
    total = selection.days * len(selection.subjects(settings))
    with (
        # One version of the inputs for all days, whatever is loaded meanwhile.
        reading(settings.warehouse) as inputs,
        progress("Backfill", total) as tracker,
        _deferred_interrupt() as interrupted,
    ):
        known = set() if force else finished_fingerprints(inputs, selection.start, selection.end)
        queue = _Queue(writer, tracker, interrupted)
        try:
            for offset in range(selection.days):
                for subject in selection.subjects(settings, offset):
                    queue.shorten_to(_QUEUED_PER_WORKER * pool.workers - 1)
                    job = prepare(inputs, settings, subject)
                    if job.fingerprint in known:
                        writer.tally.unchanged += 1
                        tracker.skip()
                    else:
                        queue.waiting.add(pool.submit(job))
            queue.shorten_to(0)
        finally:
            writer.flush()
    return writer.tally


class _Writer:
    """Holds finished runs until a write is worth it: each one copies the whole warehouse."""

    def __init__(self, settings: Settings, flow_run_id: str | None) -> None:
        self.tally = Tally()
        self.unstored: list[Run] = []
        self._settings, self._flow_run_id = settings, flow_run_id
        self._due = time.monotonic() + _SECONDS_BETWEEN_WRITES

    def flush_if_due(self) -> None:
        if time.monotonic() >= self._due or len(self.unstored) >= _MOST_UNSTORED:
            self.flush()

    def flush(self) -> None:
        if not self.unstored:
            return
        asked = time.monotonic()
        with writing(self._settings.warehouse) as connection:
            opened = time.monotonic()
            store_rules(connection, self._settings.publication)
            stored = [self._store(connection, run) for run in self.unstored]
            inserting = time.monotonic() - opened
        self.unstored.clear()
        for run in stored:
            self.tally.count(run)
        overhead = time.monotonic() - asked - inserting
        pause = max(_SECONDS_BETWEEN_WRITES, _WAIT_PER_WRITE_SECOND * overhead)
        self._due = time.monotonic() + pause

    def _store(self, connection: Connection, run: Run) -> Run:
        try:
            store_run(connection, run, flow="backfill", flow_run_id=self._flow_run_id)
        except (duckdb.IntegrityError, duckdb.DataError) as error:
            note = f"The warehouse refused this day's results: {error}"
            run = dataclasses.replace(run, outcome=Outcome.failure(WarehouseError(note)))
            store_run(connection, run, flow="backfill", flow_run_id=self._flow_run_id)
        return run


@dataclass
class _Queue:
    """The days that the pool has been given and has not yet returned."""

    writer: _Writer
    tracker: Tracker
    interrupted: threading.Event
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
            if len(self.waiting) <= length:
                return


@contextmanager
def _deferred_interrupt() -> Iterator[threading.Event]:
    """Note the first Ctrl-C instead of raising it; DuckDB would turn it into a day's error."""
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
