"""The backfill's one writer. It stores runs in batches, since each write copies the warehouse."""

import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import duckdb
import pandas as pd

from flows._backfill.summary import Tally
from schemas.errors import WarehouseError
from schemas.runs import Outcome, Run
from schemas.settings.root import Settings
from warehouse.connection import Connection, writing
from warehouse.publication import store_rules
from warehouse.runs import append, store_run

_SECONDS_BETWEEN_WRITES = 5.0
_WAIT_PER_COPY_SECOND = 25  # holds copying to 4% of the time as the file grows
_MOST_UNSTORED = 100
_REFUSALS = (duckdb.IntegrityError, duckdb.DataError)


class BatchWriter:
    def __init__(self, settings: Settings, flow_run_id: str | None) -> None:
        self.tally = Tally()
        self.unstored: list[Run] = []
        self._settings, self._flow_run_id = settings, flow_run_id
        self._due = time.monotonic() + _SECONDS_BETWEEN_WRITES

    def flush_if_due(self) -> None:
        if time.monotonic() >= self._due or len(self.unstored) >= _MOST_UNSTORED:
            self.flush()

    def flush(self) -> None:
        """Store all that waits, or nothing."""
        if not self.unstored:
            return
        try:
            stored = self._write(self._together)
        except _REFUSALS:
            stored = self._write(self._one_by_one)
        self.unstored.clear()
        for run in stored:
            self.tally.count(run)

    def _write(self, insert: Callable[[Connection], list[Run]]) -> list[Run]:
        asked = time.monotonic()
        with writing(self._settings.warehouse) as connection:
            opened = time.monotonic()
            store_rules(connection, self._settings.publication)
            stored = insert(connection)
            inserting = time.monotonic() - opened
        copying = time.monotonic() - asked - inserting
        self._due = time.monotonic() + max(_SECONDS_BETWEEN_WRITES, _WAIT_PER_COPY_SECOND * copying)
        return stored

    def _together(self, connection: Connection) -> list[Run]:
        """One insert a table, since an insert costs much the same for one day as for ten."""
        alike = defaultdict(list)
        for run in self.unstored:
            run_id = self._store(connection, replace(run, outcome=replace(run.outcome, tables={})))
            for table, rows in run.outcome.tables.items():
                # Joining only frames of the same types leaves every value as it was.
                alike[table, tuple(rows.dtypes.items())].append(rows.assign(run_id=run_id))
        for (table, _), frames in alike.items():
            append(connection, table, pd.concat(frames, ignore_index=True))
        return list(self.unstored)

    def _one_by_one(self, connection: Connection) -> list[Run]:
        """So that rows which the warehouse refuses cost only their own day."""
        stored = []
        for run in self.unstored:
            try:
                self._store(connection, run)
            except _REFUSALS as error:
                refusal = WarehouseError(f"The warehouse refused this day's results: {error}")
                run = replace(run, outcome=Outcome.failure(refusal))
                self._store(connection, run)
            stored.append(run)
        return stored

    def _store(self, connection: Connection, run: Run) -> str:
        return store_run(connection, run, flow="backfill", flow_run_id=self._flow_run_id)
