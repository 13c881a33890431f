"""The `backfill` flow: replay past days as the daily job would have run them, then settle them."""

import datetime as dt
import time
from contextlib import AbstractContextManager, suppress
from typing import cast
from uuid import UUID

from prefect import flow, task
from prefect.artifacts import create_progress_artifact, update_progress_artifact
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run

from flows._backfill.days import Selection, replay
from flows._backfill.summary import BackfillSummary, Tally, outdated_days
from flows._daily.pool import LocalPool, Pool
from flows._ingest.inbox_task import load_inbox
from flows._results.books import mixed_note, mixed_settings
from flows._runtime.artifacts import publish_summary
from flows._runtime.notify import notify_of_state
from flows._settle.settling import settle_days
from flows._settle.summary import SettlementSummary
from schemas.errors import IncompleteError, InputError
from schemas.records.books import check_book_name
from schemas.records.runs import MAIN_BOOK
from schemas.settings.load import load_settings
from schemas.settings.root import Settings
from warehouse.reports.summaries import earning_lines
from warehouse.runs.store import Origin
from warehouse.storage.connection import reading

__all__ = ["backfill"]

_SECONDS_BETWEEN_UPDATES = 3.0


@flow(name="backfill", flow_run_name="backfill {start} to {end}", on_crashed=[notify_of_state])
def backfill(
    start: dt.date,
    end: dt.date,
    *,
    config: str | None = None,
    market: str | None = None,
    farm: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    book: str = MAIN_BOOK,
    replace_sent: bool = False,
) -> BackfillSummary:
    """Make, settle and score the offers of every day from `start` to `end`, both included.

    Days whose settings, inputs and code are unchanged are skipped, unless `force` is set. The
    work goes to `workers` local processes, or to the Dask cluster at the address `scheduler`.

    `book` names a backtest that is stored beside the record. In the record itself, days with an
    on-time live run are left alone, and so are sent days unless `replace_sent` is set.
    """
    check_book_name(book)
    settings = load_settings(config)
    now = dt.datetime.now(dt.UTC)
    selection = Selection(start, end, market, farm).up_to_tomorrow(settings, now)
    assets = selection.assets(settings)
    load_inbox(settings)
    origin = Origin("backfill", flow_run.id, book=book, replace_sent=replace_sent)
    tally = replay_days(settings, selection, workers, scheduler, force, origin)
    settled = settle_replayed(settings, selection, book, wait_for=[tally])
    with reading(settings.warehouse) as connection:
        mixed = [mixed_note(book, a.name, mixed_settings(connection, book, a.name)) for a in assets]
        summary = BackfillSummary(
            tally,
            earning_lines(connection, assets, start, end, book),
            settled,
            outdated_days(connection, tally, book),
            book,
            list(filter(None, mixed)),
        )
    publish_summary(summary.text(), "backfill", summary.headline())
    if tally.bad:
        raise IncompleteError(
            f"{len(tally.bad)} of {tally.total} runs lack offers. Remove the "
            "cause and repeat the backfill: it skips the finished days.",
            summary,
            bad_input=len(tally.bad) == tally.total and all(day.bad_input for day in tally.bad),
        )
    return summary


@task(name="replay days", task_run_name="replay days", cache_policy=NO_CACHE, persist_result=False)
def replay_days(
    settings: Settings,
    selection: Selection,
    workers: int | None,
    scheduler: str | None,
    force: bool,
    origin: Origin,
) -> Tally:
    """Compute and store the days, with a progress bar in Prefect."""
    title = f"Replaying {selection.start} to {selection.end}"
    bar = cast(UUID, create_progress_artifact(0.0, key="backfill-progress", description=title))
    shown, due = 0.0, 0.0

    def show(share: float) -> None:
        nonlocal shown, due
        if share != shown and (share == 1 or time.monotonic() >= due):
            shown, due = share, time.monotonic() + _SECONDS_BETWEEN_UPDATES
            with suppress(Exception):  # A busy server must not cost hours of work.
                update_progress_artifact(bar, round(100 * share, 1))

    with _pool(workers, scheduler) as pool:
        return replay(settings, selection, pool, force=force, origin=origin, on_progress=show)


@task(name="settle days", task_run_name="settle days", cache_policy=NO_CACHE, persist_result=False)
def settle_replayed(settings: Settings, selection: Selection, book: str) -> SettlementSummary:
    """Realised profit and forecast scores of those days that have actuals."""
    return settle_days(settings, selection.start, selection.end, book=book)


def _pool(workers: int | None, scheduler: str | None) -> AbstractContextManager[Pool]:
    if scheduler is None:
        return LocalPool(workers)
    if workers is not None:
        raise InputError("Give --workers or --scheduler, not both: a cluster has its own workers.")
    try:
        from flows._backfill.cluster import dask_pool
    except ModuleNotFoundError as error:
        raise InputError(
            f"--scheduler needs the package {error.name}, which is missing. Install offerflow "
            "with its `dask` extra: in its checkout, pip install '.[dask]'."
        ) from None
    return dask_pool(scheduler)
