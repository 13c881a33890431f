"""The unit of work of `run` and `backfill`: read a day's inputs, then compute from them alone."""

import datetime as dt
import logging
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from flows._assets import kind_of
from flows._daily.fingerprint import (
    day_fingerprint,
    input_digests,
    recorded_settings,
    sources_digest,
    versions_of,
)
from flows._inputs.outages import with_listed_outages
from schemas.errors import OfferflowError
from schemas.records.run_inputs import ALL_SOURCES
from schemas.records.runs import AssetDay, Outcome, Run
from schemas.settings.root import Settings
from warehouse.runs.renames import renamed_farms
from warehouse.storage.connection import Connection, raise_if_interrupt

_log = logging.getLogger("offerflow.jobs")


@dataclass(frozen=True, eq=False)
class Job:
    """All that an asset's day needs. It can be pickled and computed on another machine."""

    asset: AssetDay
    settings: Settings
    """The settings without other farms, and with the asset as it was known at the cut-off."""
    history: object
    """What was known at the cut-off, or the `Outcome` of a failure to read it."""
    recorded: str
    """The settings as the run will record them."""
    versions: Mapping[str, str]
    fingerprint: str | None = None
    read_seconds: float = 0.0
    former_names: tuple[str, ...] = ()
    sources: str | None = None
    """The digest of the files from which the history was read."""

    @property
    def case(self) -> Any:
        """The argument of the steps that compute the day."""
        return kind_of(self.asset).compute.case(self.history, self.settings)


def prepare(connection: Connection, settings: Settings, asset: AssetDay) -> Job:
    """Read what was known at gate closure. If that fails, so will the job, and nothing else."""
    started = time.perf_counter()
    part = kind_of(asset).history
    try:
        renamed = renamed_farms(connection, settings.farms)
        settings = with_listed_outages(connection, part.narrowed(settings, asset), asset.day)
        history = part.read(connection, settings, asset)
    except Exception as error:
        raise_if_interrupt(error)
        return failed_job(settings, asset, failure(error))
    recorded, versions = recorded_settings(settings, asset), versions_of(asset.kind)
    digest = day_fingerprint(asset, recorded, history)
    former = tuple(sorted(old for old, now in renamed.items() if now.name == asset.name))
    seconds = round(time.perf_counter() - started, 3)
    sources = sources_digest(connection, settings, asset)
    return Job(asset, settings, history, recorded, versions, digest, seconds, former, sources)


def failed_job(settings: Settings, asset: AssetDay, why: Outcome) -> Job:
    """A job whose inputs could not be read. Computing it gives `why`."""
    return Job(asset, settings, why, recorded_settings(settings, asset), versions_of(asset.kind))


def compute(job: Job) -> Run:
    """Make the day's offers or bids. A day that cannot be done comes back as a failed run."""
    started_at = dt.datetime.now(dt.UTC)
    try:
        failed = job.history if isinstance(job.history, Outcome) else None
        outcome = failed or kind_of(job.asset).compute.whole_day(job.case)
    except Exception as error:
        outcome = failure(error)
    return finished_run(job, outcome, started_at)


def finished_run(job: Job, outcome: Outcome, started_at: dt.datetime) -> Run:
    """The record of a job that has just given `outcome`."""
    if outcome.tables:
        digests = input_digests(job.asset, job.settings, job.history)
        digests |= {ALL_SOURCES: job.sources} if job.sources else {}
        inputs = pd.DataFrame(digests.items(), columns=["name", "digest"])
        outcome = replace(outcome, tables={**outcome.tables, "run_input_history": inputs})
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
