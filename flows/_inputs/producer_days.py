"""The producers' history of demand, as it was known for a day."""

import datetime as dt

from schemas.markets import DeliveryDay
from schemas.records.producers import DemandHistory
from schemas.settings import Settings
from warehouse.inputs.demand import demand_known_at
from warehouse.storage.connection import Connection

_DAY_AHEAD_RECORD_DAYS = 84


def demand_history(connection: Connection, settings: Settings, day: DeliveryDay) -> DemandHistory:
    """What was known of demand at the day's cutoff."""

    def days_before(days: int) -> dt.datetime:
        return DeliveryDay(day.market, day.date - dt.timedelta(days=days)).start

    days = settings.bidding.history_days
    known = demand_known_at(connection, settings, settings.cutoff(day), days_before(days), day.end)
    record_start = days_before(min(days, _DAY_AHEAD_RECORD_DAYS))
    at_own_gates = demand_known_at(connection, settings, day.market, record_start, day.end)
    return DemandHistory(
        day,
        actual_mw=known["actual_mw"].dropna(),
        forecast_j1_mw=known["forecast_j1_mw"].dropna(),
        forecast_j_mw=known["forecast_j_mw"].dropna(),
        day_ahead_mw=at_own_gates["forecast_j1_mw"].dropna(),
    )
