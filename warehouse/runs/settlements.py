"""Finding the runs to settle, and storing each settlement as a new revision."""

import datetime as dt
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from schemas.markets import DeliveryDay
from schemas.records.runs import MAIN_BOOK, AssetDay
from warehouse.runs.store import AMONG_RUNS, append, stored_market
from warehouse.storage.connection import Connection, transaction


@dataclass(frozen=True)
class RunToSettle:
    run_id: str
    book: str
    asset: AssetDay
    is_current: bool
    farm_settings: str | None
    """The farm's settings as the run used them, in JSON."""
    is_settled: bool
    basis: str | None
    """The digest of the actuals and the code behind its settlement, if that is known."""
    estimated_intervals: int
    trips: str
    """The trips that its settlement applied, or until then the run's outages, in JSON."""

    def __str__(self) -> str:
        return f"{self.asset}" + f" in the book {self.book!r}" * (self.book != MAIN_BOOK)


@dataclass(frozen=True, eq=False)
class Settlement:
    run_id: str
    fingerprint: str
    """A digest of the actuals."""
    basis: str
    """A digest of the actuals, the terms and the code."""
    estimated_intervals: int = 0
    trips: str = "[]"
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Rows by table, with `run_id`. None at all confirms the figures of the latest revision."""


def runs_to_settle(
    connection: Connection, start: dt.date | None, end: dt.date | None, book: str | None = None
) -> list[RunToSettle]:
    """Every run with results, except replays that were never sent and that a newer run replaced.

    None leaves that end of the range open, or means every book.
    """
    rows = connection.execute(
        """
        SELECT
            run_id, book, kind, subject, market, market_rules, delivery_date, is_current,
            settings -> '$.farm', revision IS NOT NULL, basis, coalesce(estimated_intervals, 0),
            coalesce(trips, settings -> '$.farm.outage', '[]')
        FROM book_runs LEFT JOIN settled_runs USING (run_id)
        WHERE status <> 'failed' AND book = coalesce(?, book) AND delivery_date BETWEEN ? AND ?
        QUALIFY is_current OR was_sent OR timing <> 'replay' OR held_back IS NOT NULL
            OR sequence = max(sequence) OVER (PARTITION BY book, kind, subject, delivery_date)
        ORDER BY book, kind, subject, delivery_date, sequence
        """,
        [book, start or dt.date.min, end or dt.date.max],
    ).fetchall()
    return [
        RunToSettle(
            run_id,
            book,
            AssetDay(kind, name, DeliveryDay(stored_market(market, rules), date)),
            *rest,
        )
        for run_id, book, kind, name, market, rules, date, *rest in rows
    ]


def store_settlements(connection: Connection, settlements: Sequence[Settlement]) -> None:
    """Add a revision for each settlement with tables; stamp the latest one for the others."""
    latest = dict(
        connection.execute(
            f"SELECT run_id, max(revision) FROM settlement_history WHERE {AMONG_RUNS} GROUP BY 1",
            [[each.run_id for each in settlements]],
        ).fetchall()
    )
    stamps = pd.DataFrame(
        {
            "run_id": each.run_id,
            "revision": latest.get(each.run_id, 0) + bool(each.tables),
            "fingerprint": each.fingerprint,
            "basis": each.basis,
            "estimated_intervals": each.estimated_intervals,
            "trips": each.trips,
        }
        for each in settlements
    )
    is_new = pd.Series([bool(each.tables) for each in settlements])
    frames = defaultdict(list)
    for each in settlements:
        for table, rows in each.tables.items():
            frames[table].append(rows)
    now = dt.datetime.now(dt.UTC)
    with transaction(connection):
        append(connection, "settlement_history", stamps[is_new].assign(settled_at=now))
        for table, parts in frames.items():
            rows = pd.concat(parts, ignore_index=True).merge(stamps[["run_id", "revision"]])
            if table == "producer_earning_history":
                rows["settled_at"] = now
            append(connection, table, rows)
        if not is_new.all():
            confirmed = stamps[~is_new]
            connection.execute(
                """
                UPDATE settlement_history h SET fingerprint = c.fingerprint, basis = c.basis
                FROM (SELECT unnest(?::STRUCT(run_id VARCHAR, revision INTEGER,
                    fingerprint VARCHAR, basis VARCHAR)[], recursive := true)) c
                WHERE h.run_id = c.run_id AND h.revision = c.revision
                """,
                [confirmed.drop(columns=["estimated_intervals", "trips"]).to_dict("records")],
            )
