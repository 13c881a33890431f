"""Taking an edited export in as the day's strategy `manual`. It needs no Prefect."""

import datetime as dt
import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from flows._assets.battery.export import StoredSchedules
from flows._inputs.outages import farm_as_known
from flows._positions.deals import ImportSummary, source_name
from flows._results.stored_day import StoredDay, day_of_run
from flows._runtime.text_table import text_table
from schemas.arguments import check_name
from schemas.errors import InputError
from schemas.inputs import ReadOptions
from schemas.offers import Evaluation, Offer
from schemas.records.offer_rows import offers_from_rows
from schemas.records.position import MANUAL
from schemas.records.results import DayStatus, Mark, StoredRun
from schemas.settings import Settings
from schemas.settings.farm import Farm
from schemas.settings.strategy import SolverSettings, Strategy
from schemas.tables.farm import validated
from schemas.wording import amount, level
from tasks.battery.schedule import BatteryDay
from tasks.battery.solve import Scheduler
from tasks.books.offer_file import OfferRows, read_offers
from tasks.export.checks import offer_fault
from tasks.export.rows import offer_rows
from tasks.farm.tables import FallbackOffer, offer_tables
from tasks.ingest.options import check_options
from warehouse.reports.results import assets_run, day_status
from warehouse.runs.positions import store_manual_offer
from warehouse.runs.sendings import store_sendings
from warehouse.runs.store import rows_by_run
from warehouse.storage.connection import Connection, reading, writing


class _Plan(NamedTuple):
    offer: Offer | None
    schedule: tuple[float, ...] = ()
    """The MW of a battery in each interval; empty for a farm without one."""


@dataclass(frozen=True, eq=False)
class _Edit:
    """One farm's edited offer for one day, checked and with its risk figures."""

    rows: OfferRows
    status: DayStatus
    stored: StoredDay
    offer: Offer
    tables: Mapping[str, pd.DataFrame]
    judged: Mapping[str, Evaluation]
    """The strategy that it was made from and then `manual`, on the same scenarios."""
    is_new: bool
    """False if the run has this very offer as `manual` already."""

    @property
    def is_sent(self) -> bool:
        """Whether this very offer is the one that is marked as sent."""
        sent = self.status.sent
        is_manual = sent and (sent.run_id, sent.name) == (self.stored.run_id, MANUAL)
        return bool(is_manual) and not self.is_new


def import_offers(
    settings: Settings,
    path: Path,
    farm: str | None = None,
    options: ReadOptions | None = None,
    *,
    mark_sent: bool = False,
    replace_sent: bool = False,
) -> ImportSummary:
    """Store each farm's and day's offer in the file as the strategy `manual` of the day's run.

    `farm` chooses one farm's rows. `mark_sent` records the offers as sent; after the gate, that
    supersedes a mark that was made in time only with `replace_sent`. Raises InputError, and stores
    nothing, if any row is faulty.
    """
    options, now = options or ReadOptions(), dt.datetime.now(dt.UTC)
    check_options(options, settings.markets)
    plants = {each.name: each.name for each in settings.farms}
    plants |= {each.name: each.farm or each.name for each in settings.batteries}
    markets = {each.name: settings.markets[each.market] for each in settings.farms}
    markets |= {each.name: settings.markets[each.market] for each in settings.batteries}
    if farm is not None:
        check_name("farm", farm, plants)
    by_day = defaultdict(list)
    for rows in read_offers(path, markets, farm, options):
        if farm is None or plants[rows.farm] == plants[farm]:
            by_day[plants[rows.farm], rows.date].append(rows)
    if not by_day:
        raise InputError(f"{path} has no rows for {farm}.")
    summary, edits = ImportSummary(), []
    with reading(settings.warehouse) as connection:
        runs = [
            (rows, *_run_of(connection, name, rows[0], now)) for (name, _), rows in by_day.items()
        ]
        for given, status, run in runs:
            if edit := _edit(connection, settings, given, status, run, now):
                edits.append(edit)
            else:
                summary.notes.append(f"{status.asset}: this battery's unedited rows are left out.")
    marks = [edit for edit in edits if mark_sent and not edit.is_sent]
    for edit in marks:
        summary.notes.append(_mark_note(edit, now, replace_sent=replace_sent))
    revisions = {}
    if changed := [edit for edit in edits if edit.is_new or edit in marks]:
        with writing(settings.warehouse) as connection:
            for edit in changed:
                revisions[edit] = _store(connection, edit, source_name(path), now, edit in marks)
    for edit in edits:
        _describe(summary, edit, revisions.get(edit), is_marked=mark_sent or edit.is_sent)
    summary.settle(settings, {edit.rows.date for edit in changed})
    return summary


def _edit(
    connection: Connection,
    settings: Settings,
    given: Sequence[OfferRows],
    status: DayStatus,
    run: StoredRun,
    now: dt.datetime,
) -> _Edit | None:
    """None for a battery that stands alone, whose schedule cannot be edited."""
    day, recorded = status.asset.day, json.loads(run.settings)
    schedules = StoredSchedules.of(connection, run, day)
    plans = _stored_plans(connection, run, status, schedules)
    rows, plan = _edited_one(given, status, plans, recorded.get("send"))
    if plan.offer is None:
        if plan != plans.get(rows.strategy):
            raise rows.error("a battery's edited schedule is recorded with `import awards`.")
        return None
    if any(strategy["name"] == MANUAL for strategy in recorded.get("strategies", ())):
        raise rows.error(f"the day has a [[strategy]] named {MANUAL}. Rename it and run again.")
    terms = [Farm.model_validate(recorded["farm"])]
    if now <= day.gate_closure:  # it has yet to be sent, so today's outages bear on it too
        today = next(farm for farm in settings.farms if farm.name == status.asset.name)
        terms.append(farm_as_known(connection, settings, today, day, day.gate_closure))
    for farm in terms:
        rows.check(plan.offer, day, partial(offer_fault, farm=farm, day=day))
    store = schedules.then if schedules else None
    if store:
        if fault := store.fault(np.array(plan.schedule)):
            raise rows.error(f"the schedule of {store.battery.name} cannot be run. {fault}")
        rows.check(plan.offer, day, partial(_connection_fault, store, np.array(plan.schedule)))
    stored = day_of_run(connection, settings, run, day)
    sources = [name for name in (rows.strategy, recorded.get("send"), *plans) if name in plans]
    original = {name: plans[name] for name in [name for name in sources if name != MANUAL][:1]}
    judged = {
        name: _evaluation(stored, store, each) for name, each in (original | {MANUAL: plan}).items()
    }
    tables = _tables(stored, store, plan, judged[MANUAL])
    return _Edit(rows, status, stored, plan.offer, tables, judged, plans.get(MANUAL) != plan)


def _stored_plans(
    connection: Connection, run: StoredRun, status: DayStatus, schedules: StoredSchedules | None
) -> dict[str, _Plan]:
    rows = rows_by_run(connection, "offer_history", [run.run_id])[run.run_id]
    offers, mw = offers_from_rows(rows, status.asset), schedules.by_strategy if schedules else {}
    return {name: _Plan(offers.get(name), tuple(mw.get(name, ()))) for name in [*offers, *mw]}


def _connection_fault(store: BatteryDay, mw: np.ndarray, offer: Offer) -> str | None:
    if (np.array([steps[-1].mw for steps in offer.periods]) > store.farm_room_mw(mw) + 1e-6).any():
        return f"the farm and {store.battery.name} together exceed grid_limit_mw."
    return None


def _evaluation(stored: StoredDay, store: BatteryDay | None, plan: _Plan) -> Evaluation:
    assert plan.offer
    if store is None:
        return stored.evaluate(plan.offer)
    pair = Scheduler(
        store, stored.scenarios, store.idle, stored.case, SolverSettings(), stored.metrics
    )
    return pair.evaluate(plan.offer, np.array(plan.schedule))


def _run_of(
    connection: Connection, name: str, rows: OfferRows, now: dt.datetime
) -> tuple[DayStatus, StoredRun]:
    """The run that `export` takes: while the gate is open, one made since the day was sent."""
    for asset in assets_run(connection, rows.date):
        if asset.name == name and asset.kind != "producers":
            status = day_status(connection, asset)
            if run := (now <= asset.day.gate_closure and status.unsent) or status.current:
                return status, run
    raise rows.error(
        f"{name} has no run for {rows.date}. Correct the time, or make one with "
        f"`offerflow run --date {rows.date}`."
    )


def _edited_one(
    given: Sequence[OfferRows], status: DayStatus, stored: Mapping[str, _Plan], send: str | None
) -> tuple[OfferRows, _Plan]:
    """The file's only plan for the day or, of several strategies, the only one that was edited.

    A farm's or its battery's part that the file leaves out stays as it was exported.
    """
    day = status.asset.day
    found: dict[str, tuple[OfferRows, _Plan]] = {}
    for rows in sorted(given, key=lambda rows: rows.farm == status.asset.name):
        exported = stored.get(rows.strategy) or stored.get(send or "") or _Plan(None)
        _, plan = found.get(rows.strategy, (rows, exported))
        if rows.farm == status.asset.name and status.asset.kind == "farm":
            found[rows.strategy] = rows, plan._replace(offer=rows.offer(day, exported.offer))
        elif exported.schedule:
            found[rows.strategy] = rows, plan._replace(schedule=rows.schedule(day))
        else:
            raise rows.error(f"the run of {status.asset} has no battery. Run the day again.")
    edited = [found[name] for name in found if found[name][1] != stored.get(name)]
    if len(found) > 1 and len(edited) != 1 and status.asset.kind == "farm":
        raise given[0].error(
            f"{status.asset} has several strategies ({', '.join(found)}), of which "
            f"{len(edited) or 'none'} were edited. Choose one with --where strategy=NAME."
        )
    return (edited or [*found.values()])[0]


def _mark_note(edit: _Edit, now: dt.datetime, *, replace_sent: bool) -> str:
    """What marking the offer does. Raises InputError if it may not be marked."""
    asset, sent = edit.status.asset, edit.status.sent
    is_late = now > asset.day.gate_closure
    if is_late and sent and not sent.after_gate and not replace_sent:
        raise edit.rows.table.error(
            f"{asset} was marked as sent with {sent.name!r} before the gate closed. If this offer "
            "was sent instead, add --replace-sent."
        )
    supersedes = f", in place of {sent.name!r}" if sent else ""
    return f"{asset}: marked as sent{' after gate closure' * is_late}{supersedes}."


def _store(
    connection: Connection, edit: _Edit, source: str, now: dt.datetime, is_marked: bool
) -> int | None:
    """Store the offer if it is new, and its mark if it has one. Returns the new revision."""
    stored, revision = edit.stored, None
    if edit.is_new:
        revision = store_manual_offer(
            connection, edit.status.asset, stored.run_id, edit.tables, source, is_marked
        )
    if is_marked:
        rows = offer_rows(stored.farm, stored.day, edit.offer, MANUAL, MANUAL, to_send=True)
        written = {Mark(stored.run_id, MANUAL): json.loads(rows.to_json(orient="records"))}
        store_sendings(connection, written, now, source, edit.rows.table.content.sha256)
    return revision


def _tables(
    stored: StoredDay, store: BatteryDay | None, plan: _Plan, evaluation: Evaluation
) -> dict[str, pd.DataFrame]:
    """The plan's rows, like those of any offer that was not optimised."""
    assert plan.offer
    is_curve = any(len(steps) > 1 for steps in plan.offer.periods)
    strategy = Strategy.model_construct(
        name=MANUAL, risk=MANUAL, shape="curve" if is_curve else "quantity"
    )
    note = " ".join(["Edited by hand.", *stored.notes])
    made = FallbackOffer(strategy, note, plan.offer, evaluation, label=MANUAL)
    tables = offer_tables([made], stored.day, stored.metrics)
    if store:
        tables["battery_schedule_history"] = store.rows(MANUAL, np.array(plan.schedule))
    return validated(tables)


def _describe(
    summary: ImportSummary, edit: _Edit, revision: int | None, *, is_marked: bool
) -> None:
    asset, tail = edit.status.asset, level(edit.stored.metrics.var_level)
    figures = {
        name: [each.metrics.expected_profit, each.metrics.var, each.metrics.cvar]
        for name, each in edit.judged.items()
    }
    if len(figures) > 1:
        figures["change"] = [new - old for old, new in zip(*figures.values(), strict=True)]
    table = text_table(
        [asset.day.market.currency_code, "expected", f"VaR {tail}", f"CVaR {tail}"],
        [[name, *map(amount, values)] for name, values in figures.items()],
        right=range(1, 4),
    )
    done = f"stored as {MANUAL}, revision {revision}" if revision else "this offer is in already"
    lines = [f"{asset}: {done}.", table, *edit.stored.notes]
    if not is_marked:
        lines.append("It is not marked as sent. Add --mark-sent for it to count in the statement.")
    (summary.changed if revision else summary.unchanged).append("\n".join(lines))
