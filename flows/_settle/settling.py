"""Settling and scoring stored offers and bids against the latest actuals. Needs no Prefect."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from flows._assets import kind_of
from flows._daily.fingerprint import code_digest, fingerprint
from flows._inputs.outages import with_latest_outages
from flows._settle.interface import Actuals, AssetSettlement, Context, Due, named_intervals
from flows._settle.summary import SettlementSummary
from schemas.arguments import check_range
from schemas.errors import InputError, OfferflowError
from schemas.records.runs import MAIN_BOOK
from schemas.settings.root import Settings
from warehouse.inputs.latest import daily_digests
from warehouse.runs.positions import positions_of
from warehouse.runs.renames import renamed_farms
from warehouse.runs.settlements import (
    RunToSettle,
    Settlement,
    runs_to_settle,
    simulated_curtailment,
    store_settlements,
)
from warehouse.runs.store import rows_by_run
from warehouse.storage.connection import Connection, reading, version_of, writing

_NEAR = [dt.timedelta(days) for days in range(-10, 3)]
"""The UTC days whose inputs bear on a delivery day: solar nights are judged on the week before."""


def settle_days(
    settings: Settings,
    start: dt.date | None = None,
    end: dt.date | None = None,
    *,
    book: str | None = None,
    force: bool = False,
    restate: bool = False,
) -> SettlementSummary:
    """Settle each day from `start` to `end` whose actuals, position or code have changed.

    A day is settled on the terms that its run was made with. One that cannot be settled keeps
    the settlement that it has. `force` computes unchanged days too, and drops trips that are no
    longer listed. `restate` gives the record's days today's contracts. `book` None means every
    book.
    """
    check_range(start, end)

    def settled(connection: Connection) -> _Settler:
        farms = renamed_farms(connection, settings.farms) | {f.name: f for f in settings.farms}
        farms = {name: with_latest_outages(connection, farm) for name, farm in farms.items()}
        context = Context(connection, settings, farms, force, restate)
        today = {name: farm.name for name, farm in farms.items()}
        stored = runs_to_settle(connection, start, end, book, today)
        settler = _Settler(context, stored)
        for runs in _read_together(stored):
            settler.settle(runs)
        return settler

    version = version_of(settings.warehouse)
    with reading(settings.warehouse) as connection:
        settler = settled(connection)
    if settler.settlements:
        with writing(settings.warehouse) as connection:
            # Someone may have settled these days, or revised their actuals, in the meantime.
            if version_of(settings.warehouse) != version:
                settler = settled(connection)
            if settler.settlements:
                store_settlements(connection, settler.settlements)
    with reading(settings.warehouse) as connection:
        settler.summary.simulated = simulated_curtailment(connection, start, end, book)
    return settler.summary


def settle_again(settings: Settings, dates: Iterable[dt.date]) -> SettlementSummary:
    """Bring the record up to date after the position of these days has changed."""
    past = [date for date in dates if date <= dt.datetime.now(dt.UTC).date()]
    if not past:
        return SettlementSummary()
    return settle_days(settings, min(past), max(past), book=MAIN_BOOK)


def _read_together(runs: Sequence[RunToSettle]) -> list[list[RunToSettle]]:
    """Groups that share an asset's terms, a market and a month, and so their actuals."""
    groups = defaultdict(list)
    for run in runs:
        asset, terms = run.asset, (run.terms, run.battery, run.trips, run.contracts)
        month = asset.day.date.replace(day=1)
        groups[run.book, asset.kind, asset.name, terms, asset.day.market, month].append(run)
    return list(groups.values())


@dataclass(frozen=True, eq=False)
class _Pending:
    due: Due
    settlement: Settlement


class _Settler:
    """Computes settlements from a connection that it only reads."""

    def __init__(self, context: Context, runs: Sequence[RunToSettle]) -> None:
        self.settlements: list[Settlement] = []
        self.summary = SettlementSummary()
        self._context = context
        dates = [run.asset.day.date for run in runs] or [dt.date(2000, 1, 1)]
        near = min(dates) + _NEAR[0], max(dates) + _NEAR[-1]
        self._digests = daily_digests(context.connection, *near)

    def settle(self, runs: list[RunToSettle]) -> None:
        try:
            asset = kind_of(runs[0].asset).settle.settlement(self._context, runs[0])
        except InputError as error:
            self.summary.fail(runs, str(error))
            return
        stamps = self._stamps(asset, runs)
        unchanged = all((run.basis or "").endswith(stamps[run.run_id]) for run in runs)
        if unchanged and not self._context.force and asset.terms is not None:
            for run in runs:
                self.summary.count(run, run.estimated_intervals, run.note, changed=False)
            return
        days = sorted({run.asset.day for run in runs}, key=lambda day: day.date)
        try:
            known = dict(zip(days, asset.actuals(days), strict=True))
        except InputError as error:  # such as a series that has not been loaded
            self.summary.wait(runs, str(error))
            return
        ready = [run for run in runs if self._is_ready(run, known[run.asset.day])]
        actuals = [known[run.asset.day] for run in ready]
        if pending := list(self._pending(asset, ready, actuals, stamps)):
            self._keep(self._computed(asset, pending))

    def _stamps(self, asset: AssetSettlement, runs: list[RunToSettle]) -> dict[str, str]:
        """By run, a quick digest of all that could change it, which spares reading old months."""
        share = self._context.settings.operations.min_coverage
        terms = asset.terms, asset.kept, share, code_digest("settlement")
        return {
            run.run_id: fingerprint(
                terms, run.desk, [self._digests.get(run.asset.day.date + d) for d in _NEAR]
            )
            for run in runs
        }

    def _is_ready(self, run: RunToSettle, actuals: Actuals) -> bool:
        """Whether the day has its actuals. If not, the summary says what it waits for."""
        if not (lacking := actuals.lacking):
            return True
        # A settlement from before readings were screened may rest on the impossible ones.
        if actuals.fault and run.is_settled and not run.is_screened:
            self.settlements.append(Settlement(run.run_id, None, None))
            run, lacking = replace(run, revision=None), f"{lacking} Its settlement is withdrawn."
        self.summary.wait([run], lacking)
        return False

    def _pending(
        self,
        asset: AssetSettlement,
        runs: list[RunToSettle],
        known: list[Actuals],
        stamps: dict[str, str],
    ) -> Iterator[_Pending]:
        """The runs that must be computed. The others only get their new stamp."""
        positions = positions_of(self._context.connection, runs)
        for run, actuals in zip(runs, known, strict=True):
            digest = fingerprint(actuals.table.drop(columns="estimated"))
            doubts = actuals.table["estimated"], actuals.note
            code = code_digest("settlement")
            basis = fingerprint(digest, doubts, asset.terms, asset.kept, run.desk, code)
            stamped = f"{basis} {stamps[run.run_id]}"
            settlement = Settlement(run.run_id, digest, stamped, kept=asset.kept)
            if self._context.force or not (run.basis or "").startswith(basis):
                due = Due(run, actuals.table, positions.get(run.run_id))
                yield _Pending(due, replace(settlement, note=actuals.note))
                continue
            self.summary.count(run, run.estimated_intervals, run.note, changed=False)
            if stamped != run.basis:
                self.settlements.append(replace(settlement, note=run.note, is_revision=False))

    def _computed(self, asset: AssetSettlement, pending: list[_Pending]) -> list[_Pending]:
        """With their tables. Days are validated together for speed, and singly after an error."""
        try:
            results = asset.results([each.due for each in pending])
        except OfferflowError as error:
            if len(pending) > 1:
                return [done for each in pending for done in self._computed(asset, [each])]
            self.summary.fail([pending[0].due.run], str(error))
            return []
        tables: dict[object, dict[str, pd.DataFrame]] = defaultdict(dict)
        for table, rows in results.items():
            for run_id, own in rows.groupby("run_id"):
                tables[run_id][table] = own
        return [_with_tables(each, tables[each.due.run.run_id]) for each in pending]

    def _keep(self, computed: list[_Pending]) -> None:
        """Figures that come out as they are stored add no revision, unless that is forced."""
        force, connection = self._context.force, self._context.connection
        again = [each for each in computed if each.due.run.is_settled and not force]
        run_ids = [each.due.run.run_id for each in again]
        stored = {
            table: rows_by_run(connection, table, run_ids, last_revision=True)
            for table in {table for each in again for table in each.settlement.tables}
        }
        for each in computed:
            run, settlement = each.due.run, each.settlement
            if each in again and run.estimated_intervals == settlement.estimated_intervals:
                added = {}
                for table, rows in settlement.tables.items():
                    earlier = stored[table][run.run_id]
                    added[table] = _added(rows, earlier[earlier["revision"] == run.revision])
                if all(rows is not None for rows in added.values()):
                    settlement = replace(settlement, tables=added, is_revision=False)
            self.settlements.append(settlement)
            doubts = settlement.estimated_intervals, settlement.note
            self.summary.count(run, *doubts, changed=settlement.is_revision)


def _with_tables(pending: _Pending, tables: dict[str, pd.DataFrame]) -> _Pending:
    """With its tables, and with a count and a note of the intervals that are estimated."""
    due, notes = pending.due, [pending.settlement.note]
    estimated = due.actuals["estimated"].to_numpy()
    if (results := tables.get("interval_result_history")) is not None:
        in_doubt = results["estimated"].to_numpy() & ~estimated
        estimated = estimated | in_doubt
        if in_doubt.any():
            times = named_intervals(due.run.asset.day, in_doubt)
            why = f"the awards leave out {times}, where the offer's clearing is simulated"
            if due.run.battery:
                why = f"at {times} an award is missing, or the battery would be overdrawn or full"
            notes.append(why)
    elif due.position:
        missing = due.position.strategy
        notes.append(f"{missing!r} has no offer; mark another as sent, or import the awards")
    note, count = "; ".join(filter(None, notes)) or None, int(estimated.sum())
    settlement = replace(pending.settlement, tables=tables, estimated_intervals=count, note=note)
    return _Pending(due, settlement)


def _added(new: pd.DataFrame, stored: pd.DataFrame) -> pd.DataFrame | None:
    """The new rows that are not stored yet; None unless every stored row comes out the same."""
    figures = list(new.select_dtypes(["number", bool]).columns.drop("is_baseline", errors="ignore"))
    keys = [column for column in new if column not in figures]
    both = new[keys].merge(stored, on=keys, how="left")
    is_stored = both["revision"].notna().to_numpy()
    # A column that an earlier release did not have is null, and agrees with 0.
    ours, theirs = (rows[figures][is_stored].astype(float).fillna(0) for rows in (new, both))
    is_same = is_stored.sum() == len(stored) and np.allclose(ours, theirs, rtol=1e-9, atol=1e-6)
    return new[~is_stored] if is_same else None
