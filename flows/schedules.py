"""The deployments: what `offerflow serve` runs, and what prefect.yaml needs from the settings."""

import datetime as dt
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from prefect import Flow
from prefect.deployments.runner import EntrypointType, RunnerDeployment
from prefect.schedules import Cron, Schedule

from flows._assets import KINDS
from flows.backfill import backfill
from flows.daily import daily_offers
from flows.settle import settle
from schemas.markets import PJM, RTE, SPP
from schemas.settings.load import load_settings, settings_path
from schemas.settings.root import Settings

_IN_YAML = (PJM.name, SPP.name, RTE.name)
"""The markets that prefect.yaml lists itself."""
_RERUN = "-rerun"


@dataclass(frozen=True)
class Timetable:
    """Every day at a local time."""

    time: dt.time
    zone: ZoneInfo
    active: bool = True

    def due_on_day_of(self, moment: dt.datetime) -> dt.datetime:
        return dt.datetime.combine(moment.astimezone(self.zone).date(), self.time, self.zone)

    def cron(self) -> Schedule:
        fields = f"{self.time.minute} {self.time.hour} * * *"
        return Cron(fields, timezone=self.zone.key, active=self.active, slug="daily")


def timetables(settings: Settings) -> dict[str, Timetable]:
    """By deployment. An unused market's is switched off, so that an earlier one cannot linger."""
    used = {each.market for kind in KINDS.values() for each in kind.members(settings)}
    offers = {
        name: Timetable(market.runs_at, market.gate_clock, active=name in used)
        for name, market in settings.markets.items()
    }
    reruns = {
        name + _RERUN: Timetable(time, market.gate_clock)
        for name, market in settings.markets.items()
        if name in used and (time := settings.rerun_at(market))
    }
    return {
        **offers,
        **reruns,
        "settle": Timetable(settings.operations.serve.settle, ZoneInfo("UTC")),
    }


def deployments(settings: Settings, config: Path, prefix: str = "") -> list[RunnerDeployment]:
    """One for each market and each second run, at their times, then `settle` and `backfill`."""
    daily, fetch = timetables(settings), settings.operations.serve.fetch

    def deploy(flow: Flow[..., Any], name: str, **parameters: Any) -> RunnerDeployment:
        return RunnerDeployment.from_flow(
            flow,
            name=prefix + name,
            schedules=[daily[name].cron()] if name in daily else None,
            parameters={"config": str(config), **parameters},
            entrypoint_type=EntrypointType.MODULE_PATH,
        )

    return [
        *(deploy(daily_offers, name, market=name, fetch=fetch) for name in settings.markets),
        *(
            deploy(daily_offers, name + _RERUN, market=name, fetch=fetch, only_changed=True)
            for name in settings.markets
            if name + _RERUN in daily
        ),
        deploy(settle, "settle", fetch=fetch),
        deploy(backfill, "backfill"),
    ]


def locate_settings() -> dict[str, Any]:
    """The build step of prefect.yaml: the settings' full path, and which markets they use.

    A deployed run starts in an empty folder, where a relative path would find nothing.
    """
    path = settings_path()
    if not path.exists():
        _warn(f"There is no {path}, so the worker's OFFERFLOW_CONFIG must name the settings.")
        return {"path": None, **dict.fromkeys(_IN_YAML, True)}
    settings = load_settings(path)
    daily, default = timetables(settings), timetables(Settings())
    written = {name: default[name] for name in (*_IN_YAML, "settle")}
    moved = any(replace(daily[name], active=when.active) != when for name, when in written.items())
    if moved or not settings.operations.serve.fetch:
        _warn(
            "[operations.serve] and a built-in market's times do not apply here. "
            "Make the same changes in prefect.yaml."
        )
    return {"path": str(path), **{name: daily[name].active for name in written}}


async def deploy_own_markets(work_pool: dict[str, Any]) -> dict[str, Any]:
    """A step of prefect.yaml, which cannot list them: deploy other markets and second runs."""
    path = settings_path()
    if not path.exists():
        return {"deployed": []}
    settings = load_settings(path)
    own = timetables(settings).keys() - {*_IN_YAML, "settle"}
    for deployment in deployments(settings, path):
        if deployment.name in own:
            deployment.work_pool_name = work_pool["name"]
            deployment.job_variables = work_pool["job_variables"]
            await deployment.aapply()
    return {"deployed": sorted(own)}


def _warn(message: str) -> None:
    print(f"Warning: {message}", file=sys.stderr)
