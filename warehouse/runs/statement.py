"""Reading the days and the intervals behind a statement."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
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
    zones: dict[str, str] = {}
    for market, rules, runs in markets:
        zones |= dict.fromkeys(runs, stored_market(market, rules).zone.key)
    rows = connection.execute(
        f"FROM interval_pnl WHERE {AMONG_RUNS} ORDER BY farm, interval_start", [list(run_ids)]
    ).df()
    clocks, starts = rows.pop("run_id").map(zones), rows["interval_start"]
    rows["interval_start"] = ""
    for zone in set(zones.values()):  # farms share their intervals, so each is spelled once
        codes, distinct = pd.factorize(starts[clocks == zone])
        texts = np.array([start.isoformat() for start in distinct.tz_convert(zone).to_pydatetime()])
        rows.loc[clocks == zone, "interval_start"] = texts[codes]
    return rows.astype({"delivery_date": "date32[pyarrow]"})
