"""Choosing and checking a stored day's offers or bids, and marking them as sent. No Prefect."""

import datetime as dt
import hashlib
import json
from pathlib import Path

from flows._daily.assets import assets
from flows._inputs.farm_terms import farm_on
from flows._results.export_draft import Draft, Request
from schemas.arguments import check_name
from schemas.errors import InputError, ModelError, WarehouseError
from schemas.markets import DeliveryDay
from schemas.records.offer_rows import offers_from_rows
from schemas.records.results import DayStatus, StoredRun
from schemas.settings import Settings
from schemas.settings.farm import Farm
from tasks.export.checks import bid_fault, offer_fault, placement_fault
from tasks.export.formats import Export
from tasks.export.rows import bid_rows, offer_rows
from warehouse.reports.summaries import strategy_lines
from warehouse.runs.sendings import store_sendings
from warehouse.runs.store import rows_by_run
from warehouse.storage.connection import reading, writing


def export_offers(settings: Settings, request: Request) -> Export:
    with reading(settings.warehouse) as connection:
        draft = Draft(connection, settings, request, "farm")
        known = [strategy.name for strategy in settings.strategies]
        for status in draft.statuses:
            if status.current:
                known += _add_offers(draft, status, status.current)
    if request.name is not None:
        check_name("strategy", request.name, known)
    farms = [part.asset for part in draft.parts]
    if len(set(farms)) < len(farms):
        draft.warn(None, "The strategies are alternatives: send one. Use --to-send or --strategy.")
    return draft.finished("offers", "strategy")


def export_bids(settings: Settings, request: Request) -> Export:
    with reading(settings.warehouse) as connection:
        draft = Draft(connection, settings, request, "producers")
        (status,) = draft.statuses
        if status.current:
            _add_bids(draft, status, status.current)
    return draft.finished("bids", "producer")


def mark_sent(settings: Settings, export: Export, content: bytes, out: Path | None) -> None:
    """Record an export whose `content` has been written."""
    records = export.records()
    written = {mark: records[rows] for mark, rows in export.to_record.items()}
    if not written:
        return
    file = str(out.absolute()).encode(errors="replace").decode() if out else None
    digest, now = hashlib.sha256(content).hexdigest(), dt.datetime.now(dt.UTC)
    try:
        with writing(settings.warehouse) as connection:
            store_sendings(connection, written, now, file, digest)
    except WarehouseError as error:
        raise WarehouseError(f"The rows were written, but NOT marked as sent. {error}") from error


def _add_offers(draft: Draft, status: DayStatus, run: StoredRun) -> list[str]:
    """Add the farm's offers that were asked for and pass; return all its strategies' names."""
    asset, settings, request = status.asset, draft.settings, draft.request
    statuses = {line.strategy: line.status for line in strategy_lines(draft.connection, run.run_id)}
    if not status.configured and (request.farm is None or request.mark_sent):
        twice = " It was sent: see that the plant is not offered twice." * bool(status.sent)
        draft.warn(asset.name, f"Left out, since the settings name no such farm.{twice}")
        return list(statuses)
    recorded = json.loads(run.settings)
    then = Farm.model_validate(recorded["farm"])
    today = assets(settings, asset.day.date, only=asset.name)[0] if status.configured else asset
    named = {farm.name: farm for farm in settings.farms}
    now = farm_on(settings, named.get(asset.name, then), today.day, today.day.gate_closure)
    send = settings.strategy_to_send(now)
    one = request.name is not None or request.to_send or request.mark_sent
    stored = rows_by_run(draft.connection, "offer_history", [run.run_id])[run.run_id]
    offers = offers_from_rows(stored, asset)
    is_final = status.sent and draft.now > asset.day.gate_closure
    again = "Run the day again" + (", and export with --replace-sent." if is_final else ".")
    for name in [send if request.name is None else request.name] if one else statuses:
        if (offer := offers.get(name)) is None:
            draft.leave_out(asset.name, f"strategy {name!r} has no offer.")
        elif fault := offer_fault(offer, then, asset.day):
            raise ModelError(f"{asset}, strategy {name!r}: {fault} Run the day again.")
        elif fault := (
            placement_fault(then, asset.day, now, today.day) or offer_fault(offer, now, today.day)
        ):
            why = f"it does not suit today's settings. {fault} {again}"
            draft.leave_out(asset.name, f"strategy {name!r} is left out: {why}")
        else:
            rows = offer_rows(then, today.day, offer, name, statuses[name], to_send=name == send)
            draft.add(status, run, name, rows)
    return list(statuses)


def _add_bids(draft: Draft, status: DayStatus, run: StoredRun) -> None:
    asset, settings, request = status.asset, draft.settings, draft.request
    stored = rows_by_run(draft.connection, "producer_bid_history", [run.run_id])[run.run_id]
    names = sorted(set(stored["producer"]))
    configured = [producer.name for producer in settings.producers]
    if request.name is not None:
        check_name("producer", request.name, [*configured, *names])
    others = [s.name for s in status.sendings if s.run_id != run.run_id and s.name != request.name]
    if request.mark_sent and request.name and others and not request.replace_sent:
        raise InputError(
            f"The bids of {others[0]!r} were sent from an earlier run, which this mark would "
            "displace. Send all producers' bids again, or add --replace-sent."
        )
    today = DeliveryDay(settings.markets[asset.day.market.name], asset.day.date)
    for name in sorted({*names, *configured}) if request.name is None else [request.name]:
        bids = stored[stored["producer"] == name].sort_values("interval_start")
        if name not in configured and (request.name is None or request.mark_sent):
            draft.warn(asset.name, f"{name!r} is left out: the settings name no such producer.")
        elif bids.empty:
            draft.leave_out(asset.name, f"{name!r} has no bids. Run the day again.")
        elif fault := bid_fault(bids, asset.day):
            raise ModelError(f"The bids of {name!r} for {asset.day.date}: {fault} Run it again.")
        elif fault := bid_fault(bids, today):
            draft.leave_out(asset.name, f"{name!r} is left out, under today's settings. {fault}")
        else:
            draft.add(status, run, name, bid_rows(bids, asset.day))
