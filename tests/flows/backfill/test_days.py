"""The backfill's loop, with days computed in this process."""

import dataclasses
import datetime as dt
from concurrent.futures import Future

import pytest

from flows._backfill import days as backfill_days
from flows._backfill import writer as backfill_writer
from flows._backfill.days import Selection, replay
from flows._backfill.summary import BackfillSummary, Tally, TroubledDay, outdated_days
from flows._daily.jobs import compute, failed_run
from schemas.errors import InputError, OfferflowError
from schemas.inputs import Rule
from schemas.records.runs import RunStatus
from tests.support.desk import FARM, HISTORY, PRODUCERS, day
from tests.support.inputs import LONG_AFTER, store, wind
from tests.support.record import InProcess
from warehouse.storage.connection import reading, writing


def _computed(desk, first, last, **options):
    pool = InProcess()
    replay(desk.settings, Selection(day(first), day(last)), pool, **options)
    return pool.dates


def test_only_days_whose_settings_or_inputs_changed_are_computed_again(desk):
    assert _computed(desk, 0, 0) == [day(0)]
    assert _computed(desk, 0, 1) == [day(1)]
    assert _computed(desk, 1, 1, force=True) == [day(1)]

    # The wind of 31 October is published too late for 1 November's gate, but not for the 2nd's.
    with writing(desk.settings.warehouse) as connection:
        corrected = wind("2024-10-31 16:00", [1234.5], series="pjm:RTO", rule=Rule.PJM_WIND)
        store(connection, corrected, modified_at=LONG_AFTER)
    assert _computed(desk, 0, 1) == [day(1)]

    desk.configure(FARM, "[operations.serve]\nfetch = false")
    assert _computed(desk, 0, 0) == []
    desk.configure(FARM.replace("capacity_mw = 80", "capacity_mw = 81"))
    assert _computed(desk, 0, 0) == [day(0)]


def test_a_bad_day_is_listed_and_tried_again_while_the_others_are_stored(desk):
    desk.configure(PRODUCERS)
    selection = Selection(day(0), day(2))

    def bad_second_day(job):
        return failed_run(job, "No luck.") if job.asset.day.date == day(1) else compute(job)

    tally = replay(desk.settings, selection, InProcess(bad_second_day))
    assert "producers 2024-11-02 failed. No luck." in BackfillSummary(tally, []).text()
    assert desk.query("SELECT DISTINCT delivery_date FROM dispatch ORDER BY 1") == [
        (day(0),),
        (day(2),),
    ]
    assert _computed(desk, 0, 2) == [day(1)]


def test_a_failure_after_a_success_is_told_and_is_not_skipped_next_time(desk):
    desk.configure(PRODUCERS)
    _computed(desk, 0, 0)
    failing = InProcess(lambda job: failed_run(job, "No luck."))

    tally = replay(desk.settings, Selection(day(0), day(1)), failing, force=True)

    with reading(desk.settings.warehouse) as connection:
        summary = BackfillSummary(tally, [], outdated=outdated_days(connection, tally))
    assert "For 1 failed day, the views and the profits still show an older run" in summary.text()
    assert _computed(desk, 0, 0) == [day(0)]


def test_a_range_stops_at_tomorrow_in_market_time(desk):
    evening_in_new_york = dt.datetime(2024, 11, 2, 1, tzinfo=dt.UTC)

    def cut(first, last):
        return Selection(day(first), day(last)).up_to_tomorrow(desk.settings, evening_in_new_york)

    assert cut(-5, 0) == Selection(day(-5), day(0))
    assert cut(1, 900) == Selection(day(1), day(1))
    with pytest.raises(InputError, match="in the future"):
        cut(2, 3)


def test_results_that_the_warehouse_refuses_cost_only_their_own_day(desk):
    desk.configure(PRODUCERS)

    def doubled_rows(job):
        run = compute(job)
        if job.asset.day.date != day(0):
            return run
        tables = {name: rows.iloc[[0, 0]] for name, rows in run.outcome.tables.items()}
        return dataclasses.replace(run, outcome=dataclasses.replace(run.outcome, tables=tables))

    tally = replay(desk.settings, Selection(day(0), day(1)), InProcess(doubled_rows))
    assert [bad.date for bad in tally.bad] == [day(0)]
    assert desk.query("SELECT delivery_date, status FROM runs ORDER BY 1") == [
        (day(0), "failed"),
        (day(1), "ok"),
    ]


def test_a_lost_pool_keeps_the_finished_days(desk):
    desk.configure(PRODUCERS)

    def lost_on_second_day(job):
        if job.asset.day.date == day(1):
            raise OfferflowError("lost")
        return compute(job)

    with pytest.raises(OfferflowError, match="lost"):
        replay(desk.settings, Selection(day(0), day(9)), InProcess(lost_on_second_day))
    assert desk.query("SELECT delivery_date FROM runs") == [(day(0),)]


def test_no_more_days_are_held_than_the_queue_and_one_batch(desk, monkeypatch):
    monkeypatch.setattr(backfill_days, "_QUEUED_PER_WORKER", 2)
    monkeypatch.setattr(backfill_writer, "_MOST_UNSTORED", 3)
    waiting, held = [], []

    def finish_one(futures, patience, _):
        """A pool so slow that it finishes a day only when the loop stops to wait for one."""
        if not patience:
            return set(), futures
        future, job = waiting.pop(0)
        future.set_result(failed_run(job, "Not computed."))
        return {future}, futures - {future}

    class Slow:
        workers = 1

        def submit(self, job):
            waiting.append((Future(), job))
            held.append(len(held) + 1 - desk.runs())
            return waiting[-1][0]

    monkeypatch.setattr(backfill_days, "wait", finish_one)
    replay(desk.settings, Selection(day(0), day(9)), Slow())
    assert desk.runs() == 10
    assert max(held) <= 2 + 3


def test_a_range_that_runs_backwards_is_refused():
    with pytest.raises(InputError, match="before START"):
        Selection(HISTORY[1], HISTORY[0])


def test_bad_days_are_listed_in_stretches_before_the_fallbacks():
    def troubled(offset, status, message):
        return TroubledDay("ridge", dt.date(2024, 1, offset), status, message, False)

    days = [
        troubled(5, RunStatus.FAILED, "Stale."),
        troubled(1, RunStatus.FALLBACK, "Fallback offer."),
        troubled(3, RunStatus.FAILED, "4 days short."),
        troubled(2, RunStatus.FAILED, "5 days short."),
    ]
    assert BackfillSummary(Tally(6, 1, days), []).text().splitlines() == [
        "7 runs: 2 computed, 1 unchanged, 1 with a fallback, 3 failed.",
        "",
        "ridge 2024-01-02 to 2024-01-03 failed. First day: 5 days short.",
        "ridge 2024-01-05 failed. Stale.",
        "ridge 2024-01-01 fallback. Fallback offer.",
    ]
