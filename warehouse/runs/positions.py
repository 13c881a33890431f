"""Storing and reading what a desk imports: edited offers, awards and trades."""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from schemas.markets import DeliveryDay
from schemas.records.position import MANUAL, Position
from schemas.records.runs import AssetDay
from schemas.scenarios import Floats
from warehouse.runs.settlements import RunToSettle
from warehouse.runs.store import append, run_tables
from warehouse.storage.connection import Connection, transaction

_TABLES = {"awards": "award_history", "trades": "trade_history"}


def positions_of(
    connection: Connection, runs: Sequence[RunToSettle], name: str | None = None
) -> dict[str, Position]:
    """By run, the position of those of one asset's runs that `interval_pnl` shows.

    It has the asset's own awards and trades, or else those that were imported under `name`.
    """
    counted = [(run, run.desk.strategy) for run in runs if run.desk.strategy is not None]
    names = [name] if name else sorted({own for run, _ in counted for own in run.desk.names})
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


def deal_history(
    connection: Connection, deals: str, name: str, dates: Collection[dt.date]
) -> pd.DataFrame:
    """Every revision of an asset's `awards` or `trades` on these days."""
    rows = connection.execute(
        f"FROM {_TABLES[deals]} WHERE subject = ? AND list_contains(?::DATE[], delivery_date)",
        [name, list(dates)],
    ).df()
    return rows.assign(delivery_date=rows["delivery_date"].dt.date)


def dates_run(connection: Connection, names: Collection[str]) -> set[dt.date]:
    """The days on which the record has results for an asset or a battery with one of the names."""
    rows = connection.execute(
        "SELECT delivery_date FROM current_runs"
        " WHERE list_has_any(?::VARCHAR[], [subject, settings ->> '$.battery.name'])",
        [list(names)],
    ).fetchall()
    return {date for (date,) in rows}


def store_revisions(connection: Connection, deals: str, revisions: Sequence[pd.DataFrame]) -> None:
    """Add new revisions of `awards` or `trades`, each with all the rows of its day."""
    if revisions:
        append(connection, _TABLES[deals], pd.concat(revisions, ignore_index=True))


def store_manual_offer(
    connection: Connection,
    asset: AssetDay,
    run_id: str,
    tables: Mapping[str, pd.DataFrame],
    source_file: str,
    will_be_sent: bool,
) -> int:
    """Make these rows the run's strategy `manual`, and return their revision of the day.

    The offer that they replace stays in `manual_offer_history`. If it is the one that was sent,
    and this one will not be, it also stays in the run under a name with its revision.
    """
    day = {"subject": asset.name, "delivery_date": asset.day.date}
    [(last, was_sent)] = connection.execute(
        """
        SELECT
            coalesce(max(revision), 0),
            EXISTS (FROM sendings WHERE is_current AND run_id = $run_id AND name = $name)
        FROM manual_offer_history WHERE subject = $subject AND delivery_date = $delivery_date
        """,
        day | {"run_id": run_id, "name": MANUAL},
    ).fetchall()
    of_offers = connection.execute(
        "SELECT table_name FROM duckdb_columns() WHERE column_name = 'strategy'"
        " AND list_contains(?, table_name) AND table_name <> 'interval_result_history'",
        [run_tables(connection)],
    ).fetchall()
    with transaction(connection):
        if was_sent and not will_be_sent:
            named = [("sending_history", "name"), *((table, "strategy") for (table,) in of_offers)]
            for table, column in named:
                connection.execute(
                    f"UPDATE {table} SET {column} = ? WHERE run_id = ? AND {column} = ?",
                    [f"{MANUAL}_{last}", run_id, MANUAL],
                )
        for (table,) in of_offers:
            query = f"DELETE FROM {table} WHERE run_id = ? AND strategy = ?"
            connection.execute(query, [run_id, MANUAL])
        for table, rows in tables.items():
            append(connection, table, rows.assign(run_id=run_id))
        origin = {"source_file": source_file, "imported_at": dt.datetime.now(dt.UTC)}
        steps = tables["offer_history"].drop(columns="strategy")
        append(connection, "manual_offer_history", steps.assign(**day, **origin, revision=last + 1))
    return int(last) + 1
