"""Choosing the stored day of a report or an export, and finding what has changed since its run."""

import datetime as dt
import json
from collections.abc import Iterable
from dataclasses import replace

from flows._assets import KINDS, assets, kind_of
from flows._daily.fingerprint import input_digests, recorded_settings, sources_digest
from flows._inputs.outages import with_listed_outages
from schemas.arguments import check_name
from schemas.errors import InputError, OfferflowError
from schemas.records.results import DayStatus, Goods
from schemas.records.run_inputs import ALL_SOURCES, differing_inputs
from schemas.records.runs import AssetDay
from schemas.settings import Settings
from tasks.books.differences import differing
from warehouse.reports.results import assets_run, day_status, latest_run_date, stored_inputs
from warehouse.storage.connection import Connection


def day_statuses(
    connection: Connection,
    settings: Settings,
    date: dt.date | None,
    goods: Goods | None = None,
    *,
    farm: str | None = None,
    market: str | None = None,
) -> list[DayStatus]:
    """The run status of every asset that is in the settings, or was run on the day.

    `date` is by default the latest day with a run. `goods`, `farm` and `market` narrow the assets.
    Raises InputError if a name is unknown, or if none of them has a run on the day.
    """
    kinds = [kind.name for kind in KINDS.values() if goods in (None, kind.goods)]
    members = [member for kind in KINDS.values() for member in kind.members(settings)]
    name = next((member.name for member in members if farm in member.selected_by), farm)

    def wanted(found: Iterable[AssetDay]) -> dict[tuple[str, str], AssetDay]:
        return {
            (each.kind, each.name): each
            for each in found
            if each.kind in kinds
            and name in (None, each.name)
            and market in (None, each.day.market.name)
        }

    if market is not None:
        check_name("market", market, settings.markets)
    latest = latest_run_date(connection, kinds, name, market)
    if latest is None:
        if farm is not None:
            check_name("farm", farm, (known for each in members for known in each.selected_by))
        whose = f" for {farm}" if farm else f" with {goods}" if goods else ""
        whose += f" in the market {market}" if market else ""
        raise InputError(f"The warehouse holds no run{whose} yet. Make one with `offerflow run`.")
    date = date or latest
    configured, run = wanted(assets(settings, date)), wanted(assets_run(connection, date))
    if not run:
        raise InputError(
            f"There has been no run for {date}; the latest is for {latest}."
            f" Make one with `offerflow run --date {date}`."
        )
    found = (day_status(connection, asset) for asset in (configured | run).values())
    return [compared(connection, settings, status) for status in found]


def compared(connection: Connection, settings: Settings, status: DayStatus) -> DayStatus:
    """The status with what has changed since its run: the settings, and the inputs."""
    asset, run = status.asset, status.current
    today = configured_asset(settings, asset)
    status = replace(status, goods=kind_of(asset).goods, configured=today is not None)
    if run is None or today is None:
        return status
    then, now = json.loads(run.settings), json.loads(recorded_settings(settings, today))
    return replace(
        status,
        settings_changed=today != asset or bool(differing([then, now])),
        changed_inputs=changed_inputs(connection, settings, status),
    )


def configured_asset(settings: Settings, asset: AssetDay) -> AssetDay | None:
    """The same asset and date under today's market rules; None if the settings lack it."""
    found = assets(settings, asset.day.date)
    return next((now for now in found if (now.kind, now.name) == (asset.kind, asset.name)), None)


def changed_inputs(
    connection: Connection, settings: Settings, status: DayStatus
) -> tuple[str, ...]:
    """The names of the inputs that a new run of the day would see otherwise than its last one did.

    The history is read as a run would read it, so a file that brings no new value counts as little
    as data from after the cut-off. Nothing has changed for a run that finished in time once its
    gate has closed, since no new run can replace it, or for a run of release 0.2 or earlier.
    """
    run, asset = status.unsent or status.current, configured_asset(settings, status.asset)
    if not (run and asset) or run.finished_at <= asset.day.gate_closure < dt.datetime.now(dt.UTC):
        return ()
    if not (seen := stored_inputs(connection, run.run_id)):
        return ()
    part = kind_of(asset).history
    try:
        narrowed = with_listed_outages(connection, part.narrowed(settings, asset), asset.day)
        if ALL_SOURCES in seen and seen[ALL_SOURCES] == sources_digest(connection, narrowed, asset):
            return ()
        history = part.read(connection, narrowed, asset)
    except OfferflowError as error:
        return (f"one that a run would now refuse ({str(error).removesuffix('.')})",)
    return differing_inputs(seen, input_digests(asset, narrowed, history))
