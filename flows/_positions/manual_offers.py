"""Taking an edited export in as the day's strategy `manual`. It needs no Prefect."""

import datetime as dt
import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from flows._inputs.farm_terms import farm_on
from flows._positions.deals import ImportSummary, source_name
from flows._results.stored_day import StoredDay, day_of_run
from flows._runtime.text_table import text_table
from schemas.arguments import check_name
from schemas.inputs import ReadOptions
from schemas.offers import Evaluation, Offer
from schemas.records.offer_rows import offers_from_rows
from schemas.records.position import MANUAL
from schemas.records.results import DayStatus, Mark, StoredRun
from schemas.settings import Settings
from schemas.settings.farm import Farm
from schemas.settings.strategy import Strategy
from schemas.tables.farm import validated
from schemas.wording import amount, level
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


@dataclass(frozen=True, eq=False)
class _Edit:
    """One farm's edited offer for one day, checked and with its risk figures."""

    rows: OfferRows
    status: DayStatus
    stored: StoredDay
    offer: Offer
    evaluation: Evaluation
    is_new: bool
    """False if the run has this very offer as `manual` already."""
    original: tuple[str, Evaluation] | None
    """The strategy that it was made from, judged on the same scenarios."""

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
    markets = {each.name: settings.markets[each.market] for each in settings.farms}
    if farm is not None:
        check_name("farm", farm, markets)
    by_day = defaultdict(list)
    for rows in read_offers(path, markets, farm, options):
        by_day[rows.farm, rows.date].append(rows)
    with reading(settings.warehouse) as connection:
        runs = [(given, *_run_of(connection, given[0], now)) for given in by_day.values()]
        edits = [_edit(connection, settings, *each, now) for each in runs]
    summary = ImportSummary()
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
) -> _Edit:
    day, recorded = status.asset.day, json.loads(run.settings)
    if any(strategy["name"] == MANUAL for strategy in recorded.get("strategies", ())):
        raise given[0].error(f"the day has a [[strategy]] named {MANUAL}. Rename it and run again.")
    stored_rows = rows_by_run(connection, "offer_history", [run.run_id])[run.run_id]
    offers = offers_from_rows(stored_rows, status.asset)
    rows, offer = _edited_one(given, status, offers)
    terms = [Farm.model_validate(recorded["farm"])]
    if now <= day.gate_closure:  # it has yet to be sent, so today's outages bear on it too
        today = next(farm for farm in settings.farms if farm.name == rows.farm)
        terms.append(farm_on(settings, today, day, day.gate_closure))
    for farm in terms:
        rows.check(offer, day, lambda part, farm=farm: offer_fault(part, farm, day))
    stored = day_of_run(connection, settings, run, day)
    sources = [name for name in (rows.strategy, recorded.get("send"), *offers) if name != MANUAL]
    source = next((name for name in sources if name in offers), None)
    original = (source, stored.evaluate(offers[source])) if source else None
    is_new = offers.get(MANUAL) != offer
    return _Edit(rows, status, stored, offer, stored.evaluate(offer), is_new, original)


def _run_of(
    connection: Connection, rows: OfferRows, now: dt.datetime
) -> tuple[DayStatus, StoredRun]:
    """The run that `export` takes: while the gate is open, one made since the day was sent."""
    for asset in assets_run(connection, rows.date):
        if (asset.kind, asset.name) == ("farm", rows.farm):
            status = day_status(connection, asset)
            if run := (now <= asset.day.gate_closure and status.unsent) or status.current:
                return status, run
    raise rows.error(
        f"{rows.farm} has no run for {rows.date}. Correct the time, or make one with "
        f"`offerflow run --date {rows.date}`."
    )


def _edited_one(
    given: Sequence[OfferRows], status: DayStatus, stored: Mapping[str, Offer]
) -> tuple[OfferRows, Offer]:
    """The file's only offer for the day or, of several strategies, the only one that was edited."""
    offers = [(rows, rows.offer(status.asset.day, stored.get(rows.strategy))) for rows in given]
    edited = [(rows, offer) for rows, offer in offers if offer != stored.get(rows.strategy)]
    if len(offers) > 1 and len(edited) != 1:
        names = [rows.strategy for rows in given]
        raise given[1].error(
            f"{status.asset} has several strategies ({', '.join(names)}), of which "
            f"{len(edited) or 'none'} were edited. Choose one, as in --where strategy={names[0]}."
        )
    return (edited or offers)[0]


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
            connection, edit.status.asset, stored.run_id, _tables(edit), source, is_marked
        )
    if is_marked:
        rows = offer_rows(stored.farm, stored.day, edit.offer, MANUAL, MANUAL, to_send=True)
        written = {Mark(stored.run_id, MANUAL): json.loads(rows.to_json(orient="records"))}
        store_sendings(connection, written, now, source, edit.rows.table.content.sha256)
    return revision


def _tables(edit: _Edit) -> dict[str, pd.DataFrame]:
    """The offer's rows, like those of any offer that was not optimised."""
    shape = "curve" if any(len(steps) > 1 for steps in edit.offer.periods) else "quantity"
    strategy = Strategy.model_validate({"name": MANUAL, "risk": "neutral", "shape": shape})
    note = " ".join(["Edited by hand.", *edit.stored.notes])
    made = FallbackOffer(strategy, note, edit.offer, edit.evaluation)
    tables = validated(offer_tables([made], edit.stored.day, edit.stored.metrics))
    tables["risk_metric_history"][["status", "risk"]] = MANUAL
    return tables


def _describe(
    summary: ImportSummary, edit: _Edit, revision: int | None, *, is_marked: bool
) -> None:
    asset, tail = edit.status.asset, level(edit.stored.metrics.var_level)
    judged = dict(filter(None, [edit.original, (MANUAL, edit.evaluation)]))
    figures = {
        name: [each.metrics.expected_profit, each.metrics.var, each.metrics.cvar]
        for name, each in judged.items()
    }
    if edit.original:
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
