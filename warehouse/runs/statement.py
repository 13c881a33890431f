"""Reading the days and the intervals behind a statement."""

import datetime as dt
from collections.abc import Sequence

import pandas as pd

from warehouse.runs.store import AMONG_RUNS, stored_market
from warehouse.storage.connection import Connection


def desk_results(connection: Connection, start: dt.date, end: dt.date) -> pd.DataFrame:
    """A row for each asset's day that has a run, with its `daily_pnl` if it is settled.

    `contracts` are those that the day is settled under, in JSON. `note` says what was estimated.
    """
    days = connection.execute(
        """
        SELECT
            farm, delivery_date, currency, strategy, is_sent, run_id,
            p.* EXCLUDE (farm, delivery_date, currency, strategy, is_sent, run_id), note,
            coalesce(contracts, settings -> '$.farm.contract', '[]') AS contracts
        FROM desk_days
        JOIN (SELECT run_id, settings FROM run_history) USING (run_id)
        LEFT JOIN (SELECT run_id, note, contracts FROM settled_runs) USING (run_id)
        LEFT JOIN (FROM daily_pnl WHERE delivery_date BETWEEN $start AND $end) p
            USING (farm, delivery_date, currency, strategy, is_sent, run_id)
        WHERE delivery_date BETWEEN $start AND $end
        """,
        {"start": start, "end": end},
    ).df()
    return days.assign(delivery_date=days["delivery_date"].dt.date)


def desk_intervals(connection: Connection, run_ids: Sequence[str]) -> pd.DataFrame:
    """These runs' rows of `interval_pnl`, with each start as text on its market's clock."""
    markets = connection.execute(
        f"SELECT market, market_rules, list(run_id) FROM run_history WHERE {AMONG_RUNS}"
        " GROUP BY ALL",
        [list(run_ids)],
    ).fetchall()
    zones = {run: stored_market(*market).zone for *market, runs in markets for run in runs}
    rows = connection.execute(
        f"FROM interval_pnl WHERE {AMONG_RUNS} ORDER BY farm, interval_start", [list(run_ids)]
    ).df()
    starts = zip(rows["interval_start"].dt.to_pydatetime(), rows.pop("run_id"), strict=True)
    return rows.assign(
        delivery_date=rows["delivery_date"].dt.date,
        interval_start=[start.astimezone(zones[run]).isoformat() for start, run in starts],
    )
