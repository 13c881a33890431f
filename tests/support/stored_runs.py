"""Runs made by hand, for tests that need stored offers and no models."""

import datetime as dt
import json

from schemas.markets import PJM, DeliveryDay
from schemas.records.runs import AssetDay, Outcome, Run, RunStatus
from schemas.settings.farm import Farm
from schemas.settings.strategy import MetricSettings, Strategy
from schemas.tables.farm import validated
from tasks.farm.tables import FallbackOffer, offer_tables
from warehouse.runs.store import store_run

DAY = DeliveryDay(PJM, dt.date(2024, 6, 10))
FARM = Farm(
    name="ridge",
    market="pjm",
    node="1",
    capacity_mw=50,
    wind={"series": "meter"},
    surplus_penalty=1,
    shortfall_penalty=2,
)


def tables_of(offers, day=DAY):
    results = [
        FallbackOffer(Strategy(name=name, risk="neutral"), "by hand", offer)
        for name, offer in offers.items()
    ]
    return validated(offer_tables(results, day, MetricSettings()))


def store_tables(connection, tables, *, day=DAY, farm=FARM, status=RunStatus.OK, at=None, **origin):
    """`at` is when the run finished; `origin` has other arguments of `store_run`."""
    now = at or dt.datetime.now(dt.UTC)
    settings = json.dumps({"farm": farm.model_dump(mode="json")})
    asset = AssetDay("farm", farm.name, day)
    run = Run(asset, Outcome(status, tables), settings, "digest", {}, now, now)
    return store_run(connection, run, **{"flow": "test", "flow_run_id": None} | origin)
