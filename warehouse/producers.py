"""Reading the producers' stored bids, and storing their settlements."""

import datetime as dt

import pandas as pd

from schemas.producers import ProducerSettlement
from warehouse.connection import Connection
from warehouse.runs import append


def bid_days(
    connection: Connection, start: dt.date | None, end: dt.date | None
) -> list[tuple[dt.date, str]]:
    """Each delivery date with bids, both ends included, and its current run."""
    return connection.execute(
        "SELECT delivery_date, run_id FROM producer_days"
        " WHERE delivery_date BETWEEN coalesce($start, delivery_date)"
        " AND coalesce($end, delivery_date) ORDER BY delivery_date",
        {"start": start, "end": end},
    ).fetchall()


def stored_bids(connection: Connection, run_id: str) -> pd.DataFrame:
    return connection.execute(
        "SELECT producer, interval_start, bid_linear, bid_quadratic, cost_linear, cost_quadratic"
        " FROM producer_bid_history WHERE run_id = ?",
        [run_id],
    ).df()


def settled_demand(connection: Connection, start: dt.date, end: dt.date) -> pd.Series:
    """The demand, in MW by interval start, at which current bids were last settled."""
    rows = connection.execute(
        "SELECT DISTINCT interval_start, demand_mw FROM settled_dispatch"
        " WHERE delivery_date BETWEEN ? AND ?",
        [start, end],
    ).df()
    return rows.set_index("interval_start")["demand_mw"]


def store_settlement(connection: Connection, settlement: ProducerSettlement) -> None:
    """Add the run's next revision, unless another process has just stored the same one."""
    revision, demand = connection.execute(
        "SELECT max(revision), list(demand_mw ORDER BY interval_start, producer)"
        " FROM (FROM producer_earning_history WHERE run_id = ?"
        " QUALIFY revision = max(revision) OVER ())",
        [settlement.run_id],
    ).fetchall()[0]
    rows = settlement.earnings
    if demand != rows.sort_values("interval_start")["demand_mw"].tolist():
        stamped = rows.assign(
            run_id=settlement.run_id,
            revision=(revision or 0) + 1,
            settled_at=dt.datetime.now(dt.UTC),
        )
        append(connection, "producer_earning_history", stamped)
