"""The backfill's one writer. It stores runs in batches, since each write has a fixed cost."""

import time
from dataclasses import replace

import duckdb

from flows._backfill.summary import Tally
from schemas.errors import WarehouseError
from schemas.records.runs import Outcome, Run
from schemas.settings.root import Settings
from warehouse.inputs.publication import store_rules
from warehouse.runs.store import Origin, held_back_of, store_runs
from warehouse.storage.connection import Connection, writing

_SECONDS_BETWEEN_WRITES = 5.0
_WAIT_PER_OVERHEAD_SECOND = 25  # holds opening and publishing the file to 4% of the time
_MOST_UNSTORED = 100
_REFUSALS = (duckdb.IntegrityError, duckdb.DataError)


class BatchWriter:
    def __init__(self, settings: Settings, origin: Origin) -> None:
        self.tally = Tally()
        self.unstored: list[Run] = []
        self._settings, self._origin = settings, origin
        self._due = time.monotonic() + _SECONDS_BETWEEN_WRITES

    def flush_if_due(self) -> None:
        if time.monotonic() >= self._due or len(self.unstored) >= _MOST_UNSTORED:
            self.flush()

    def flush(self) -> None:
        """Store all the runs that are waiting, in one write that succeeds or fails as a whole."""
        if not self.unstored:
            return
        asked = time.monotonic()
        with writing(self._settings.warehouse) as connection:
            opened = time.monotonic()
            store_rules(connection, self._settings)
            stored = self._store(connection, self.unstored)
            held_back = held_back_of(connection, list(stored))
            inserting = time.monotonic() - opened
        overhead = time.monotonic() - asked - inserting
        wait = max(_SECONDS_BETWEEN_WRITES, _WAIT_PER_OVERHEAD_SECOND * overhead)
        self._due = time.monotonic() + wait
        self.unstored.clear()
        for run_id, run in stored.items():
            self.tally.count(run, held_back.get(run_id))

    def _store(self, connection: Connection, runs: list[Run]) -> dict[str, Run]:
        """The stored runs by id. If the warehouse refuses some rows, only their day fails."""
        try:
            return dict(zip(store_runs(connection, runs, self._origin), runs, strict=True))
        except _REFUSALS as error:
            if len(runs) > 1:
                return dict(each for run in runs for each in self._store(connection, [run]).items())
            refusal = WarehouseError(f"The warehouse refused this day's results: {error}")
            failed = replace(runs[0], outcome=Outcome.failure(refusal))
            return {store_runs(connection, [failed], self._origin)[0]: failed}
