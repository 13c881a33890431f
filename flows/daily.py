"""The `daily-offers` flow: tomorrow's offers and bids, from what is known at gate closure.

load inbox → download → read history → forecast → scenarios → solve → validate → store
"""

import datetime as dt
import logging
from collections.abc import Sequence
from concurrent.futures import CancelledError
from dataclasses import replace
from typing import Any

from prefect import flow, task
from prefect.runtime import flow_run
from prefect.states import Completed

from flows._assets import assets, kind_of, require_assets
from flows._assets.interface import Stages
from flows._daily import jobs
from flows._daily.downloads import Downloaded
from flows._daily.jobs import Job
from flows._daily.pool import WorkerError
from flows._daily.rerun import as_rerun, reasons_to_rerun
from flows._daily.side_by_side import SideBySide
from flows._daily.summary import DailySummary, publish, summarise, write_reports
from flows._daily.task_options import RETRIED_STEP, STEP, whole
from flows._ingest.inbox_task import load_inbox
from flows._runtime.notify import notify, notify_of_state
from schemas.errors import IncompleteError
from schemas.markets import DeliveryDay
from schemas.records.runs import AssetDay, Outcome, StoredDay
from schemas.settings import Settings, load_settings
from schemas.settings.strategy import Strategy
from warehouse.inputs.publication import store_rules
from warehouse.runs.store import held_back_of, store_run
from warehouse.storage.connection import Connection, upgrade

__all__ = ["daily_offers"]

_log = logging.getLogger("offerflow.daily")


@flow(name="daily-offers", on_failure=[notify_of_state], on_crashed=[notify_of_state])
def daily_offers(
    date: dt.date | None = None,
    *,
    config: str | None = None,
    market: str | None = None,
    fetch: bool = False,
    farm: str | None = None,
    workers: int | None = None,
    replace_sent: bool = False,
    only_changed: bool = False,
) -> DailySummary:
    """Make and store one day's offers for farms, schedules for batteries and bids for producers.

    `date` defaults to the day after the run's scheduled time, in each market's own zone.
    `market` or `farm` narrows the run, and `fetch` downloads first. Several assets are computed
    in up to `workers` processes. `replace_sent` lets the run displace a day that was sent.
    `only_changed` makes this a second run: it leaves out the assets whose inputs are as their last
    run saw them, and notifies the desk of the others.
    """
    settings = load_settings(config)
    when = date or flow_run.scheduled_start_time
    # prefect.yaml deploys every market, so one that the settings do not use is no mistake.
    due = (assets if market and not farm else require_assets)(settings, when, market, farm)
    reasons: dict[AssetDay, str] = {}
    with SideBySide(len(due), workers, settings.warehouse) as pool:
        upgrade(settings.warehouse)
        unloaded = load_inbox(settings).problem()
        for day in dict.fromkeys(asset.day for asset in due):
            downloaded = download(settings, day) if fetch else Downloaded()
            chosen = [asset for asset in due if asset.day == day]
            if only_changed:
                with pool.warehouse.reading() as connection:
                    reasons |= reasons_to_rerun(connection, settings, chosen)
                chosen = [asset for asset in chosen if asset in reasons]
            for asset in chosen:
                pool.start(
                    asset, _offer, pool, settings, asset, downloaded, bool(date), replace_sent
                )
        stored, lost = pool.results()
    summary = summarise(settings, stored, lost)
    if only_changed and due:
        summary = as_rerun(summary, reasons)
    if unloaded:
        summary = replace(summary, sections=(*summary.sections, unloaded))
    publish(summary, market)
    write_reports(settings, stored)
    return _conclude(settings, summary)


def _offer(
    pool: SideBySide,
    settings: Settings,
    asset: AssetDay,
    downloaded: Downloaded,
    date_was_named: bool,
    replace_sent: bool,
) -> StoredDay:
    """One asset's pipeline. It is stored as soon as it is done, whatever the others are doing."""
    _log.info("%s: forecasting and solving", asset)
    started_at = dt.datetime.now(dt.UTC)
    job = read_history(pool, whole(settings), whole(asset), whole(downloaded))
    try:
        if isinstance(job.history, Outcome):
            outcome = job.history
        elif kind_of(asset).compute.stages(job.case):
            predicted = forecast(pool, whole(job))
            paths = scenarios(pool, whole(job), whole(predicted))
            offers = solve(pool, whole(job), whole(paths))
            outcome = validate(pool, whole(job), whole(paths), whole(offers))
        else:
            outcome = bid(pool, whole(job))
    except CancelledError:
        raise
    except Exception as error:
        outcome = jobs.failure(error)
    # Naming a day that is over replays it; that is not being late.
    is_replay = date_was_named and started_at >= asset.day.end
    return store(
        pool,
        whole(settings),
        whole(job),
        whole(outcome),
        whole(downloaded),
        started_at,
        is_replay,
        replace_sent,
    )


@task(**STEP)
def download(settings: Settings, day: DeliveryDay) -> Downloaded:
    """Fetch what the day needs. Each request has its own retries."""
    from flows._fetch.planning import fetch_for_day

    summary = fetch_for_day(settings, day)
    _log.info("%s", summary.text())
    return Downloaded(summary.failures, summary.warnings)


@task(**RETRIED_STEP)
def read_history(
    pool: SideBySide, settings: Settings, asset: AssetDay, downloaded: Downloaded
) -> Job:
    """The asset's inputs as they were known in time for the gate."""
    if refusal := downloaded.refusal(settings):
        return jobs.failed_job(settings, asset, refusal)
    with pool.warehouse.reading() as connection:
        return jobs.prepare(connection, settings, asset)


@task(**STEP)
def forecast(pool: SideBySide, job: Job) -> object:
    """Predictive distributions of prices and output."""
    return pool.call(job.asset, _stages(job).forecast, job.case)


@task(**STEP)
def scenarios(pool: SideBySide, job: Job, predicted: object) -> object:
    """Joint paths, and their reduction."""
    return pool.call(job.asset, _stages(job).scenarios, job.case, predicted)


@task(**STEP)
def solve(pool: SideBySide, job: Job, paths: object) -> list[object]:
    """Each strategy's offer and its risk figures."""

    def solved(strategies: Sequence[Strategy]) -> list[object]:
        try:
            return pool.call(job.asset, _stages(job).solve, job.case, paths, strategies)
        except WorkerError as error:  # then one by one, so that it costs only its own strategy
            if len(strategies) > 1:
                return [offer for each in strategies for offer in solved([each])]
            return [_stages(job).unsolved(job.case, paths, strategies[0], error)]

    return solved(job.settings.strategies)


@task(**STEP)
def validate(pool: SideBySide, job: Job, paths: object, offers: Sequence[object]) -> Outcome:
    """The rows to store, checked by Pandera."""
    return pool.call(job.asset, _stages(job).validate, job.case, paths, offers)


@task(**STEP)
def bid(pool: SideBySide, job: Job) -> Outcome:
    """The whole day of an asset that needs no scenarios, such as the producers' bids."""
    return pool.call(job.asset, kind_of(job.asset).compute.whole_day, job.case)


@task(**RETRIED_STEP)
def store(
    pool: SideBySide,
    settings: Settings,
    job: Job,
    outcome: Outcome,
    downloaded: Downloaded,
    started_at: dt.datetime,
    is_replay: bool,
    replace_sent: bool,
) -> StoredDay:
    """Write the run and its tables in one transaction."""

    def stored(connection: Connection) -> StoredDay:
        run = jobs.finished_run(job, downloaded.applied_to(outcome), started_at)
        late = run.finished_at > job.asset.day.gate_closure and not is_replay
        store_rules(connection, settings)
        run_id = store_run(
            connection,
            run,
            flow="daily-offers",
            flow_run_id=flow_run.id,
            late=late,
            replace_sent=replace_sent,
        )
        held_back = held_back_of(connection, [run_id]).get(run_id)
        return StoredDay(run_id, job.asset, replace(run.outcome, tables={}), late, held_back)

    return pool.warehouse.write(stored)


def _stages(job: Job) -> Stages:
    stages = kind_of(job.asset).compute.stages(job.case)
    assert stages is not None
    return stages


def _conclude(settings: Settings, summary: DailySummary) -> Any:
    """End in a Prefect state named for what the desk must know; the caller gets the summary."""
    if summary.problems:
        bad_input = not summary.lost and all(day.outcome.bad_input for day in summary.days)
        raise IncompleteError("\n".join(summary.problems), summary, bad_input)
    if summary.label != "Completed":
        _log.warning("%s", summary.warning)
        notify(settings, f"offerflow: {summary.warning}", summary.text())
    return Completed(name=summary.label, message=summary.warning or None, data=summary)
