"""Choosing the stored day, and whose results, that a report or an export is about."""

import datetime as dt
import json
from collections.abc import Iterable
from dataclasses import replace

from flows._assets import KINDS, assets, kind_of
from flows._daily.fingerprint import recorded_settings
from schemas.arguments import check_name
from schemas.capacity import available_capacity
from schemas.errors import InputError
from schemas.records.results import DayStatus, Goods
from schemas.records.runs import AssetDay
from schemas.settings import Settings
from schemas.settings.farm import Farm
from tasks.books.differences import differing
from warehouse.reports.results import assets_run, day_status, latest_run_date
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
    return [
        compared(day_status(connection, asset), settings) for asset in (configured | run).values()
    ]


def compared(run_status: DayStatus, settings: Settings) -> DayStatus:
    """Say whether today's settings still name the asset, and would give it the same run."""
    asset, run = run_status.asset, run_status.current
    run_status = replace(run_status, goods=kind_of(asset).goods)
    today = next(
        (
            each
            for each in assets(settings, asset.day.date)
            if (each.kind, each.name) == (asset.kind, asset.name)
        ),
        None,
    )
    if run is None or today is None:
        return replace(run_status, configured=today is not None)
    then, now = json.loads(run.settings), json.loads(recorded_settings(settings, today))
    changed = today != asset or bool(differing([then, now]))
    if asset.kind == "farm" and not changed:
        farms = (Farm.model_validate(each["farm"]) for each in (then, now))
        before, after = (
            available_capacity(f, asset.day.market, asset.day.intervals) for f in farms
        )
        changed = bool((before != after).any())
    return replace(run_status, settings_changed=changed)
