"""Short accounts of stored runs, for the terminal and for Prefect's artifacts."""

import datetime as dt
from typing import NamedTuple

from warehouse.connection import Connection


class StrategyLine(NamedTuple):
    strategy: str
    offered_mwh: float | None
    expected_profit: float | None
    var: float | None
    cvar: float | None
    vab: float | None
    loss_probability: float | None
    status: str
    gap: float | None


class ProducerLine(NamedTuple):
    producer: str
    dispatch_mwh: float
    assured_profit: float
    expected_profit: float
    mean_price: float
    status: str


class RunLine(NamedTuple):
    subject: str
    delivery_date: dt.date
    status: str
    late: bool
    finished_at: dt.datetime
    message: str | None


class Progress(NamedTuple):
    """How far one subject's stored days reach."""

    subject: str
    first: dt.date
    last: dt.date
    offered: int
    settled: int


def strategy_lines(connection: Connection, run_id: str) -> list[StrategyLine]:
    """In the settings' order. A curve's `offered_mwh` is what it sells at its highest price."""
    rows = connection.execute(
        """
        WITH hours AS (
            SELECT strategy, max(mw) AS mw FROM offer_history
            WHERE run_id = $run GROUP BY strategy, interval_start
        )
        SELECT
            strategy, (SELECT sum(mw) FROM hours WHERE hours.strategy = m.strategy),
            expected_profit, var, cvar, vab, loss_probability, status, gap
        FROM risk_metric_history m WHERE run_id = $run ORDER BY m.rowid
        """,
        {"run": run_id},
    ).fetchall()
    return [StrategyLine(*row) for row in rows]


def producer_lines(connection: Connection, run_id: str) -> list[ProducerLine]:
    rows = connection.execute(
        """
        SELECT
            producer, sum(mw) / 4, sum(final_assured_profit), sum(expected_profit),
            avg(clearing_price), string_agg(DISTINCT status, ', ' ORDER BY status)
        FROM producer_bid_history b JOIN dispatch_history USING (run_id, producer, interval_start)
        WHERE run_id = ? GROUP BY producer ORDER BY min(b.rowid)
        """,
        [run_id],
    ).fetchall()
    return [ProducerLine(*row) for row in rows]


def newest_runs(connection: Connection, *, troubled_only: bool = False) -> list[RunLine]:
    """The newest attempt at each subject's day, latest day first."""
    rows = connection.execute(
        """
        SELECT subject, delivery_date, status, late, finished_at, message FROM run_history
        QUALIFY sequence = max(sequence) OVER (PARTITION BY kind, subject, delivery_date)
            AND (NOT ? OR status <> 'ok' OR late)
        ORDER BY delivery_date DESC, kind, subject
        """,
        [troubled_only],
    ).fetchall()
    return [RunLine(*row) for row in rows]


def progress_by_subject(connection: Connection) -> list[Progress]:
    rows = connection.execute(
        """
        SELECT
            subject, min(delivery_date), max(delivery_date), count(*),
            count(*) FILTER (run_id IN (
                SELECT run_id FROM settled_days UNION SELECT run_id FROM producer_settlements
            ))
        FROM current_runs GROUP BY kind, subject ORDER BY kind, subject
        """
    ).fetchall()
    return [Progress(*row) for row in rows]


def rejections(connection: Connection) -> list[tuple[str, int]]:
    """Each file that had rows refused, and how many, most first."""
    return connection.execute(
        "SELECT source_file, count(*) FROM rejected_rows GROUP BY ALL ORDER BY 2 DESC, 1"
    ).fetchall()
