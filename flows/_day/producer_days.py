"""Between the warehouse and the producers' tasks: a day's history, and the days to settle."""

import datetime as dt

import pandas as pd

from schemas.markets import RTE, DeliveryDay
from schemas.producers import DemandHistory, ProducerSettlement
from schemas.settings import Settings
from tasks.producers.settlement import actual_demand, settle_bids
from warehouse.connection import Connection
from warehouse.demand import demand_known_at, latest_demand
from warehouse.producers import bid_days, settled_demand, stored_bids

_DAY_AHEAD_RECORD_DAYS = 84


def demand_history(connection: Connection, settings: Settings, day: DeliveryDay) -> DemandHistory:
    """What was known of French demand at the day's gate closure."""

    def days_before(days: int) -> dt.datetime:
        return DeliveryDay(RTE, day.date - dt.timedelta(days=days)).start

    rules, days = settings.publication, settings.bidding.history_days
    known = demand_known_at(connection, rules, day.gate_closure, days_before(days), day.end)
    record_start = days_before(min(days, _DAY_AHEAD_RECORD_DAYS))
    at_own_gates = demand_known_at(connection, rules, RTE, record_start, day.end)
    return DemandHistory(
        day,
        actual_mw=known["actual_mw"].dropna(),
        forecast_j1_mw=known["forecast_j1_mw"].dropna(),
        forecast_j_mw=known["forecast_j_mw"].dropna(),
        day_ahead_mw=at_own_gates["forecast_j1_mw"].dropna(),
    )


def unsettled(
    connection: Connection, start: dt.date | None = None, end: dt.date | None = None
) -> list[ProducerSettlement]:
    """New settlements: for days whose demand has become complete, or has been revised.

    Only reads. Store each with `warehouse.producers.store_settlement`.
    """
    days = _days_with_actuals(connection, start, end)
    if not days:
        return []
    settled = settled_demand(connection, days[0][0], days[-1][0])
    return [
        ProducerSettlement(run_id, date, settle_bids(stored_bids(connection, run_id), demand))
        for date, run_id, demand in days
        if demand.notna().all() and not (settled.reindex(demand.index) == demand).all()
    ]


def awaiting_demand(
    connection: Connection, start: dt.date | None = None, end: dt.date | None = None
) -> list[str]:
    """For each day whose bids cannot be settled yet, what it lacks."""
    return [
        f"producers {date}: no actual demand for {missing} of {len(demand)} quarter-hours"
        for date, _, demand in _days_with_actuals(connection, start, end)
        if (missing := demand.isna().sum())
    ]


def _days_with_actuals(
    connection: Connection, start: dt.date | None, end: dt.date | None
) -> list[tuple[dt.date, str, pd.Series]]:
    runs = [(DeliveryDay(RTE, date), run_id) for date, run_id in bid_days(connection, start, end)]
    if not runs:
        return []
    published = latest_demand(connection, runs[0][0].start, runs[-1][0].end)
    return [(day.date, run_id, actual_demand(published, day)) for day, run_id in runs]
