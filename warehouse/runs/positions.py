"""Storing and reading what a desk imports: edited offers, awards and trades."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from schemas.markets import DeliveryDay
from schemas.records.position import Position
from schemas.scenarios import Floats
from warehouse.runs.settlements import RunToSettle
from warehouse.storage.connection import Connection


def positions_of(connection: Connection, runs: Sequence[RunToSettle]) -> dict[str, Position]:
    """By run, the position of those of one asset's runs that `interval_pnl` shows."""
    counted = [(run, run.desk.strategy) for run in runs if run.desk.strategy is not None]
    names = sorted({name for run, _ in counted for name in run.desk.names})
    dates = [run.asset.day.date for run, _ in counted]
    # Of a renamed farm's names, the one with the latest import holds the day's whole position.
    awards, trades = (
        connection.execute(
            f"FROM {view} WHERE list_contains(?::VARCHAR[], farm)"
            " AND list_contains(?::DATE[], delivery_date)"
            " QUALIFY farm = arg_max(farm, imported_at) OVER (PARTITION BY delivery_date)",
            [names, dates],
        ).df()
        for view in ("awards", "trades")
    )
    positions = {}
    for run, strategy in counted:
        day = run.asset.day
        awarded, traded = _shares(awards, day), _shares(trades, day)
        revenue = day.market.interval_hours * (trades["mw"] * trades["price"]).to_numpy()
        positions[run.run_id] = Position(
            strategy,
            run.desk.is_sent,
            np.where(awarded.any(axis=1), awarded @ awards["mw"].to_numpy(), np.nan),
            traded @ trades["mw"].to_numpy(),
            traded @ revenue,
        )
    return positions


def _shares(rows: pd.DataFrame, day: DeliveryDay) -> Floats:
    """The share of each of the day's intervals that each row covers: (intervals, rows)."""
    length, starts = day.market.interval_minutes, day.intervals.to_numpy("datetime64[m]")
    begins = (rows["interval_start"].to_numpy("datetime64[m]") - starts[:, None]).astype(float)
    ends = begins + rows["minutes"].to_numpy()
    return (ends.clip(0, length) - begins.clip(0, length)) / length
