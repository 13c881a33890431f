"""French demand by quarter-hour: as known at a moment, and as it turned out."""

import datetime as dt

import pandas as pd

from schemas.inputs import Kind
from schemas.markets import DeliveryDay, Market
from schemas.series import SeriesKey, utc_steps
from schemas.settings import Settings
from warehouse.inputs.as_of import known_at
from warehouse.storage.connection import Connection

_MEASURES = ("actual", "forecast_j1", "forecast_j")


def demand_known_at(
    connection: Connection,
    settings: Settings,
    moment: dt.datetime | Market,
    start: dt.datetime,
    end: dt.datetime,
) -> pd.DataFrame:
    """`actual_mw`, `forecast_j1_mw` and `forecast_j_mw` for every quarter-hour in [start, end).

    NaN where nothing was known. `actual_minutes` is 30 where the consumption also spans the next
    quarter-hour. A market as `moment` means the cutoff of each day's own run.
    """
    quarters = utc_steps(start, end, 15)
    if isinstance(moment, Market):
        moment = settings.cutoffs(DeliveryDay(moment, moment.date_at(quarters[-1])), quarters)
    calendar = settings.calendar()
    measures = {}
    for measure in _MEASURES:
        key = SeriesKey(Kind.DEMAND, measure)
        rows = known_at(connection, calendar, key, moment, quarters, 15, means=False)
        measures[measure] = rows.set_index("interval_start").reindex(quarters)
    columns = {f"{measure}_mw": rows["value"] for measure, rows in measures.items()}
    return pd.DataFrame(columns).assign(actual_minutes=measures["actual"]["minutes"].astype(float))


def latest_demand(connection: Connection, start: dt.datetime, end: dt.datetime) -> pd.DataFrame:
    """The same table from the latest revisions."""
    rows = connection.execute(
        "SELECT interval_start, actual_mw, forecast_j1_mw, forecast_j_mw,"
        " actual_minutes::DOUBLE AS actual_minutes FROM demand"
        " WHERE interval_start >= ? AND interval_start < ?",
        [start, end],
    ).df()
    return rows.set_index("interval_start").reindex(utc_steps(start, end, 15))
