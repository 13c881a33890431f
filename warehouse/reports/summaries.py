"""Short accounts of stored runs, for the terminal and for Prefect's artifacts."""

import datetime as dt
from collections.abc import Sequence
from typing import NamedTuple

from schemas.records.runs import MAIN_BOOK, AssetDay
from warehouse.storage.connection import Connection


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
    asset: str
    delivery_date: dt.date
    status: str
    late: bool
    finished_at: dt.datetime
    message: str | None
    older_results_shown: bool
    """It failed or was held back, so an earlier run of the day still counts."""


class EarningLine(NamedTuple):
    asset: str
    name: str
    currency: str
    days: int
    profit: float
    worst_day: float


def strategy_lines(connection: Connection, run_id: str) -> list[StrategyLine]:
    """A run's strategies in order. A curve's `offered_mwh` is the most that it can sell."""
    rows = connection.execute(
        """
        WITH intervals AS (
            SELECT strategy, max(mw) AS mw FROM offer_history
            WHERE run_id = $run GROUP BY strategy, interval_start
        ), market AS (
            SELECT coalesce((market_rules ->> 'interval_minutes')::INTEGER, 60) / 60 AS hours
            FROM run_history WHERE run_id = $run
        )
        SELECT
            strategy,
            (SELECT sum(mw * hours) FROM intervals i, market WHERE i.strategy = m.strategy),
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


def earning_lines(
    connection: Connection,
    assets: Sequence[AssetDay],
    start: dt.date,
    end: dt.date,
    book: str = MAIN_BOOK,
) -> list[EarningLine]:
    """Totals over the settled days from `start` to `end`, by strategy, baseline and producer."""
    rows = connection.execute(
        """
        SELECT
            subject, name || if(is_baseline, ' (baseline)', ''), currency,
            count(*), sum(profit), min(profit)
        FROM run_results
        WHERE book = ? AND is_current AND delivery_date BETWEEN ? AND ?
            AND list_contains(?::VARCHAR[], kind || ' ' || subject)
        GROUP BY kind, subject, currency, is_baseline, name
        ORDER BY kind, subject, currency, is_baseline, sum(profit) DESC, name
        """,
        [book, start, end, [f"{asset.kind} {asset.name}" for asset in assets]],
    ).fetchall()
    return [EarningLine(*row) for row in rows]


def newest_runs(
    connection: Connection, *, troubled_only: bool = False, book: str = MAIN_BOOK
) -> list[RunLine]:
    """The newest attempt at each asset's day, latest day first."""
    rows = connection.execute(
        """
        SELECT
            subject, delivery_date, status, late, finished_at, message,
            NOT is_current AND bool_or(is_current) OVER attempts
        FROM book_runs WHERE book = ? WINDOW attempts AS (PARTITION BY kind, subject, delivery_date)
        QUALIFY sequence = max(sequence) OVER attempts AND (NOT ? OR status <> 'ok' OR late)
        ORDER BY delivery_date DESC, kind, subject
        """,
        [book, troubled_only],
    ).fetchall()
    return [RunLine(*row) for row in rows]


def progress_by_asset(connection: Connection) -> list[tuple[str, dt.date, dt.date, int, int, int]]:
    """Each asset with its first and last day, and its counts of offered, settled and sent days."""
    return connection.execute(
        """
        SELECT
            subject, min(delivery_date), max(delivery_date), count(*),
            count(*) FILTER (run_id IN (SELECT run_id FROM settled_runs)),
            count(*) FILTER (EXISTS (
                FROM sendings s
                WHERE s.kind = r.kind AND s.subject = r.subject
                    AND s.delivery_date = r.delivery_date
            ))
        FROM current_runs r GROUP BY kind, subject ORDER BY kind, subject
        """
    ).fetchall()


def rejections(connection: Connection) -> list[tuple[str, int]]:
    """Each file that had rows refused, and how many, most first."""
    return connection.execute(
        "SELECT source_file, count(*) FROM rejected_rows GROUP BY ALL ORDER BY 2 DESC, 1"
    ).fetchall()
