"""Listing, reading and deleting books."""

import json
from collections.abc import Sequence

import pandas as pd

from schemas.markets import market_record
from schemas.records.books import BookLine, Setup
from schemas.records.runs import MAIN_BOOK
from warehouse.runs.store import AMONG_RUNS, run_tables, stored_market
from warehouse.storage.connection import Connection, transaction


def book_names(connection: Connection) -> list[str]:
    """The record's name first, whether or not it holds a run."""
    query = "SELECT DISTINCT book FROM run_history WHERE book <> ? ORDER BY book"
    return [MAIN_BOOK, *(name for (name,) in connection.execute(query, [MAIN_BOOK]).fetchall())]


def book_lines(connection: Connection) -> list[BookLine]:
    rows = connection.execute(
        """
        SELECT
            book, subject, min(delivery_date), max(delivery_date), count(*) FILTER (is_current),
            count(revision) FILTER (is_current)
        FROM book_runs LEFT JOIN settled_runs USING (run_id)
        GROUP BY book, kind, subject ORDER BY book <> ?, book, kind, subject
        """,
        [MAIN_BOOK],
    ).fetchall()
    return [BookLine(*row) for row in rows]


def settled_results(
    connection: Connection, books: Sequence[str], asset: str | None = None
) -> pd.DataFrame:
    """A row for each book, asset, settled day and strategy or producer, in order of date."""
    return connection.execute(
        """
        SELECT
            book, subject AS farm, name AS strategy, delivery_date, currency, profit,
            expected_profit, var, var_level, estimated, setup, coverage_90, outages
        FROM run_results
        JOIN (SELECT run_id, settings -> '$.farm.outage' AS outages FROM run_history) USING (run_id)
        LEFT JOIN (
            SELECT run_id, avg(coverage_90) AS coverage_90
            FROM forecast_score_history JOIN settled_runs USING (run_id, revision) GROUP BY run_id
        ) USING (run_id)
        WHERE is_current AND NOT is_baseline AND list_contains(?::VARCHAR[], book)
            AND subject = coalesce(?, subject)
        ORDER BY kind, subject, name, delivery_date
        """,
        [list(books), asset],
    ).df()


def setups(connection: Connection, book: str, asset: str) -> dict[str, Setup]:
    """Each `setup` among the asset's current runs in the book, in order of its first day."""
    rows = connection.execute(
        """
        SELECT setup, settings, market, market_rules, versions ->> 'code'
        FROM book_runs WHERE book = ? AND subject = ? AND is_current
        QUALIFY row_number() OVER (PARTITION BY setup ORDER BY delivery_date) = 1
        ORDER BY delivery_date
        """,
        [book, asset],
    ).fetchall()
    return {
        setup: json.loads(settings)
        | {"market": market_record(stored_market(market, rules)), "code": code or "release 0.1"}
        for setup, settings, market, rules, code in rows
    }


def delete_book(connection: Connection, book: str) -> int:
    """Remove the book's runs from every history table, and return how many there were."""
    runs = connection.execute("SELECT run_id FROM run_history WHERE book = ?", [book]).fetchall()
    with transaction(connection):
        for table in run_tables(connection):
            connection.execute(f"DELETE FROM {table} WHERE {AMONG_RUNS}", [[r for (r,) in runs]])
    return len(runs)
