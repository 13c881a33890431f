"""A farm's stored offers as rows of an export, checked against its run's and today's settings."""

import json

from flows._assets import assets
from flows._inputs.farm_terms import farm_on
from flows._results.export_draft import Draft
from schemas.errors import ModelError
from schemas.records.offer_rows import offers_from_rows
from schemas.records.results import DayStatus, StoredRun
from schemas.settings.farm import Farm
from tasks.export.checks import offer_fault, placement_fault
from tasks.export.rows import offer_rows
from warehouse.reports.summaries import strategy_lines
from warehouse.runs.store import rows_by_run


def add_rows(draft: Draft, status: DayStatus, run: StoredRun) -> list[str]:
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
    stored = rows_by_run(draft.connection, "offer_history", [run.run_id])[run.run_id]
    offers = offers_from_rows(stored, asset)
    is_final = status.sent and draft.now > asset.day.gate_closure
    again = "Run the day again" + (", and export with --replace-sent." if is_final else ".")
    for name in request.chosen(send, statuses):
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
    return [*(strategy.name for strategy in settings.strategies), *statuses]
