"""The `fetch` flow: download what the settings need and the warehouse lacks."""

import datetime as dt

from prefect import flow, task
from prefect.cache_policies import NO_CACHE

from flows._fetch.downloading import FetchJob
from flows._fetch.planning import job_for, try_source
from schemas.errors import IncompleteError
from schemas.settings import load_settings
from tasks.download.summary import FetchSummary

__all__ = ["fetch"]


@flow(name="fetch")
def fetch(
    start: dt.date | None = None,
    end: dt.date | None = None,
    *,
    market: str | None = None,
    refresh: bool = False,
    config: str | None = None,
) -> FetchSummary:
    """Download and load what the delivery days `start` to `end` need, history included.

    Both days are included, and default to tomorrow. `market` narrows the fetch to one market's
    assets, and `refresh` asks again for hours that are already held. `config` is the path of the
    settings file.

    Returns each feed's files, rows and missing hours. Raises `IncompleteError`, with that summary,
    if a download failed; whatever did arrive is stored.
    """
    job = job_for(load_settings(config), start, end, market, refresh=refresh)
    summary = sum(
        (_fetch_source(job, source) for source in job.sources()), FetchSummary(notes=job.notes())
    )
    if summary.failures:
        advice = "Whatever did arrive is stored. Fetch again for the rest."
        raise IncompleteError("\n".join([*summary.failures, advice]), summary)
    return summary


@task(name="fetch-source", task_run_name="fetch-{source}", cache_policy=NO_CACHE)
def _fetch_source(job: FetchJob, source: str) -> FetchSummary:
    return try_source(job, source)
