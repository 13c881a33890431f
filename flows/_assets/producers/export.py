"""The producers' stored bids as rows of an export, checked against the market's rules."""

from flows._results.export_draft import Draft
from schemas.errors import InputError, ModelError
from schemas.markets import DeliveryDay
from schemas.records.results import DayStatus, StoredRun
from tasks.export.checks import bid_fault
from tasks.export.rows import bid_rows
from warehouse.runs.store import rows_by_run


def add_rows(draft: Draft, status: DayStatus, run: StoredRun) -> list[str]:
    asset, settings, request = status.asset, draft.settings, draft.request
    stored = rows_by_run(draft.connection, "producer_bid_history", [run.run_id])[run.run_id]
    names = sorted(set(stored["producer"]))
    configured = [producer.name for producer in settings.producers]
    others = [s.name for s in status.sendings if s.run_id != run.run_id and s.name != request.name]
    if request.mark_sent and request.name in configured and others and not request.replace_sent:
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
    return [*configured, *names]
