"""The deployments: what `offerflow serve` runs, and what prefect.yaml needs from the settings."""

import datetime as dt
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from prefect import Flow
from prefect.deployments.runner import EntrypointType, RunnerDeployment
from prefect.schedules import Cron, Schedule

from flows.backfill import backfill
from flows.daily import daily_offers
from flows.settle import settle
from schemas.markets import MARKETS, RTE
from schemas.settings.load import load_settings, settings_path
from schemas.settings.operations import ServeSettings
from schemas.settings.root import Settings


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
    serve = settings.operations.serve
    used = {farm.market for farm in settings.farms} | {RTE.name for _ in settings.producers}
    offers = {
        name: Timetable(getattr(serve, name), market.zone, active=name in used)
        for name, market in MARKETS.items()
    }
    return {**offers, "settle": Timetable(serve.settle, ZoneInfo("UTC"))}


def deployments(settings: Settings, config: Path, prefix: str = "") -> list[RunnerDeployment]:
    """The same deployments as prefect.yaml, at the times in `[operations.serve]`."""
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
        *(deploy(daily_offers, name, market=name, fetch=fetch) for name in MARKETS),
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
        return {"path": None, **dict.fromkeys(MARKETS, True)}
    settings = load_settings(path)
    if settings.operations.serve != ServeSettings():
        _warn("[operations.serve] does not apply here. Make the same changes in prefect.yaml.")
    return {"path": str(path), **{name: when.active for name, when in timetables(settings).items()}}


def _warn(message: str) -> None:
    print(f"Warning: {message}", file=sys.stderr)
