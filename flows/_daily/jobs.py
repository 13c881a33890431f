"""The unit of work of `run` and `backfill`: read a day's inputs, then compute from them alone."""

import datetime as dt
import logging
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace

from flows._daily.assets import farm_of, recorded_settings
from flows._daily.fingerprint import day_fingerprint, versions_of
from flows._inputs.farm_inputs import farm_history
from flows._inputs.producer_days import demand_history
from schemas.errors import OfferflowError
from schemas.history import FarmHistory
from schemas.records.producers import DemandHistory
from schemas.records.runs import AssetDay, Outcome, Run
from schemas.settings.root import Settings
from tasks.farm.day import FarmCase, offer_day
from tasks.one_thread import one_thread
from tasks.producers.day import bid_day
from warehouse.runs.renames import former_names
from warehouse.storage.connection import Connection, raise_if_interrupt

_log = logging.getLogger("offerflow.jobs")


@dataclass(frozen=True, eq=False)
class Job:
    """All that an asset's day needs. It can be pickled and computed on another machine."""

    asset: AssetDay
    settings: Settings
    """Of the farms it holds only the asset's, as that was known at the time."""
    history: FarmHistory | DemandHistory | Outcome
    """What was known at gate closure, or the failure to read it."""
    recorded: str
    """The settings as the run will record them."""
    versions: Mapping[str, str]
    fingerprint: str | None = None
    read_seconds: float = 0.0
    former_names: tuple[str, ...] = ()

    @property
    def farm_case(self) -> FarmCase:
        assert isinstance(self.history, FarmHistory)
        return FarmCase(self.history, self.settings.farms[0], self.settings)


def prepare(connection: Connection, settings: Settings, asset: AssetDay) -> Job:
    """Read what was known at gate closure. If that fails, so will the job, and nothing else."""
    started = time.perf_counter()
    history: FarmHistory | DemandHistory
    former: tuple[str, ...] = ()
    try:
        if asset.kind == "farm":
            former = former_names(connection, settings.farms, asset.name)
            farm = farm_of(settings, asset)
            settings = settings.model_copy(update={"farms": (farm,)})
            history = farm_history(connection, settings, farm, asset.day)
        else:
            settings = settings.model_copy(update={"farms": ()})
            history = demand_history(connection, settings, asset.day)
    except Exception as error:
        raise_if_interrupt(error)
        return failed_job(settings, asset, failure(error))
    digest = day_fingerprint(settings, asset, history)
    recorded, versions = recorded_settings(settings, asset), versions_of(asset.kind)
    seconds = round(time.perf_counter() - started, 3)
    return Job(asset, settings, history, recorded, versions, digest, seconds, former)


def failed_job(settings: Settings, asset: AssetDay, why: Outcome) -> Job:
    return Job(asset, settings, why, recorded_settings(settings, asset), versions_of(asset.kind))


def compute(job: Job) -> Run:
    """Make the day's offers or bids. A day that cannot be done comes back as a failed run."""
    started_at = dt.datetime.now(dt.UTC)
    try:
        outcome = _outcome(job)
    except Exception as error:
        outcome = failure(error)
    return finished_run(job, outcome, started_at)


def bid(job: Job) -> Outcome:
    """The producers' demand forecast, bids and dispatch."""
    assert isinstance(job.history, DemandHistory)
    settings = job.settings
    with one_thread():
        market = job.history, settings.producers, settings.bidding
        return bid_day(*market, fallbacks=settings.operations.fallbacks)


def finished_run(job: Job, outcome: Outcome, started_at: dt.datetime) -> Run:
    """The record of a job that has just given `outcome`."""
    return Run(
        job.asset,
        replace(outcome, timings={"read": job.read_seconds, **outcome.timings}),
        job.recorded,
        job.fingerprint,
        job.versions,
        started_at,
        dt.datetime.now(dt.UTC),
        job.former_names,
    )


def failed_run(job: Job, message: str) -> Run:
    """The record of a job that never gave a result."""
    return finished_run(job, Outcome.failure(OfferflowError(message)), dt.datetime.now(dt.UTC))


def failure(error: Exception) -> Outcome:
    _log.debug("A day failed", exc_info=error)
    return Outcome.failure(error)


def _outcome(job: Job) -> Outcome:
    if isinstance(job.history, Outcome):
        return job.history
    return offer_day(job.farm_case) if isinstance(job.history, FarmHistory) else bid(job)
