"""Storing a sweep."""

import datetime as dt
from dataclasses import asdict

import pandas as pd

from schemas.records.frontier import Frontier
from warehouse.runs.store import append
from warehouse.storage.connection import Connection


def store_frontier(connection: Connection, frontier: Frontier) -> None:
    last = connection.execute("SELECT coalesce(max(sweep), 0) FROM frontier_history").fetchall()
    rows = pd.DataFrame(frontier.rows).assign(
        sweep=last[0][0] + 1,
        point=range(1, len(frontier.rows) + 1),
        swept_at=dt.datetime.now(dt.UTC),
        **asdict(frontier.source),
    )
    append(connection, "frontier_history", rows)
