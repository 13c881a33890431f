"""Choosing the stored day, and whose results, that a report or an export is about."""

import datetime as dt
import json
from collections.abc import Iterable
from dataclasses import replace

from flows._daily.assets import assets, recorded_settings
from schemas.arguments import check_name
from schemas.capacity import available_capacity
from schemas.errors import InputError
from schemas.records.results import DayStatus, FarmDay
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
    *,
    kind: str | None = None,
    farm: str | None = None,
    market: str | None = None,
) -> list[DayStatus]:
    """Everyone who is configured or was run on the day: by default, the latest day with a run."""
    kind = kind if farm is None else "farm"

    def wanted(found: Iterable[AssetDay]) -> dict[tuple[str, str], AssetDay]:
        return {
            (s.kind, s.name): s
            for s in found
            if kind in (None, s.kind)
            and farm in (None, s.name)
            and market in (None, s.day.market.name)
        }

    if market is not None:
        check_name("market", market, settings.markets)
    latest = latest_run_date(connection, kind, farm, market)
    if latest is None:
        if farm is not None:
            check_name("farm", farm, (known.name for known in settings.farms))
        whose = f" for {farm or kind.replace('farm', 'any farm')}" if kind else ""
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


def check_strategy(name: str, settings: Settings, days: Iterable[FarmDay]) -> None:
    stored = [strategy for results in days for strategy in results.risk_metrics["strategy"]]
    check_name("strategy", name, [*(known.name for known in settings.strategies), *stored])


def compared(run_status: DayStatus, settings: Settings) -> DayStatus:
    """Say whether today's settings still name the asset, and would give it the same run."""
    asset, run = run_status.asset, run_status.current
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
