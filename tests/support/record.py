"""Making runs at chosen moments, without Prefect."""

import datetime as dt
from concurrent.futures import Future
from dataclasses import replace

from flows._assets import assets
from flows._daily.jobs import compute, prepare
from schemas.errors import OfferflowError
from warehouse.runs.store import store_run
from warehouse.storage.connection import writing


class InProcess:
    """A backfill's pool that works at once, in this process."""

    workers = 1

    def __init__(self, work=compute):
        self.work, self.dates = work, []

    def submit(self, job):
        self.dates.append(job.asset.day.date)
        future = Future()
        try:
            future.set_result(self.work(job))
        except OfferflowError as error:
            future.set_exception(error)
        return future


def run_live(desk, date, *, minutes_left=60, **options):
    """Store every asset's daily run as if it had finished that long before gate closure."""
    settings = desk.settings
    with writing(settings.warehouse) as connection:
        for asset in assets(settings, date):
            moment = asset.day.gate_closure - dt.timedelta(minutes=minutes_left)
            run = compute(prepare(connection, settings, asset))
            run = replace(run, started_at=moment, finished_at=moment)
            late = minutes_left < 0
            store_run(connection, run, flow="daily-offers", flow_run_id=None, late=late, **options)
