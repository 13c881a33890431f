"""Exporting a stored day's offers or bids, and marking them as sent. It needs no Prefect."""

import datetime as dt
import hashlib
from dataclasses import replace
from pathlib import Path

from flows._assets import assets, kind_of
from flows._results.export_draft import Draft, Request
from schemas.arguments import check_name
from schemas.errors import WarehouseError
from schemas.settings import Settings
from tasks.export.formats import Export
from warehouse.reports.results import is_settled
from warehouse.runs.sendings import store_sendings
from warehouse.storage.connection import reading, writing


def export_day(settings: Settings, request: Request) -> Export:
    """The rows that were asked for and pass their checks, with the warnings about them.

    Raises InputError for an unknown name, ModelError if stored rows break the rules of their own
    run, and OfferflowError if nothing is left to export.
    """
    if request.goods is None:
        configured = assets(settings, dt.datetime.now(dt.UTC), request.market)
        only_bids = {kind_of(asset).goods for asset in configured} == {"bids"}
        request = replace(request, goods="bids" if only_bids else "offers")
    with reading(settings.warehouse) as connection:
        draft, names = Draft(connection, settings, request), []
        for status in draft.statuses:
            if status.current:
                names += kind_of(status.asset).export.add_rows(draft, status, status.current)
    if request.name is not None and names:
        check_name(draft.name_column, request.name, names)
    return draft.finished()


def mark_sent(settings: Settings, export: Export, content: bytes, out: Path | None) -> None:
    """Record an export as sent, once its `content` has been written to `out` or printed."""
    records = export.records()
    written = {mark: records[rows] for mark, rows in export.to_record.items()}
    if not written:
        return
    file = str(out.absolute()).encode(errors="replace").decode() if out else None
    digest, now = hashlib.sha256(content).hexdigest(), dt.datetime.now(dt.UTC)
    date = dt.date.fromisoformat(records[0]["delivery_date"])
    try:
        with writing(settings.warehouse) as connection:
            store_sendings(connection, written, now, file, digest)
            settled = is_settled(connection, date)
    except WarehouseError as error:
        raise WarehouseError(f"The rows were written, but NOT marked as sent. {error}") from error
    if settled:  # the mark changes which offer the desk's result is settled on
        from flows._settle.settling import settle_again

        settle_again(settings, [date])
