"""Choosing and deleting the rows of superseded runs and old scenarios."""

import datetime as dt
from dataclasses import dataclass

from warehouse.runs.store import run_tables
from warehouse.storage.connection import Connection

# A run is superseded if it does not count, was never sent, and a later one of its day has results.
# `settle` returns to every run but a superseded replay, so only those can lose their forecasts.
_CHOICE = """
CREATE OR REPLACE TEMP TABLE pruned AS
SELECT
    run_id, coalesce(delivery_date < $before, false) AS old,
    $superseded AND NOT (is_current OR was_sent) AND sequence < coalesce(
        max(sequence) FILTER (status <> 'failed')
            OVER (PARTITION BY book, kind, subject, delivery_date),
        0
    ) AS superseded,
    superseded AND (status = 'failed' OR (timing = 'replay' AND held_back IS NULL)) AS closed,
    closed AND run_id NOT IN (
        SELECT run_id FROM settlement_history
        -- These tell a renamed farm from its sister; see renames.py.
        UNION ALL SELECT run_id FROM run_history WHERE former_names IS NOT NULL
        UNION ALL SELECT arg_min(run_id, sequence) FROM run_history GROUP BY kind, subject
    ) AS whole
FROM book_runs
"""
_BULKY = {
    "scenario_history": "superseded OR old",
    "profit_path_history": "superseded",
    "forecast_history": "closed",
}


@dataclass(frozen=True)
class PrunedTable:
    name: str
    rows: int
    size: float
    """Bytes, estimated from these rows' share of the table's blocks."""


@dataclass(frozen=True)
class Pruning:
    removed_runs: int
    trimmed_runs: int
    """Superseded runs that keep their offers and figures, and lose their scenarios."""
    tables: list[PrunedTable]


def plan_pruning(
    connection: Connection, *, superseded: bool, scenarios_before: dt.date | None
) -> Pruning:
    """What would go. A read connection will do; on a write connection, `delete_planned` follows."""
    connection.execute(_CHOICE, {"superseded": superseded, "before": scenarios_before})
    [(removed, trimmed)] = connection.execute(
        f"""
        SELECT count(*) FILTER (whole), count(*) FILTER (NOT whole AND run_id IN (
            SELECT run_id FROM scenario_history SEMI JOIN ({_runs("superseded")}) USING (run_id)
            UNION SELECT run_id FROM profit_path_history
        ))
        FROM pruned WHERE superseded
        """
    ).fetchall()
    tables = [_measure(connection, name) for name in sorted(run_tables(connection))]
    return Pruning(removed, trimmed, [table for table in tables if table.rows])


def delete_planned(connection: Connection, plan: Pruning) -> None:
    for table in plan.tables:
        connection.execute(f"DELETE FROM {table.name} WHERE {_is_pruned(table.name)}")


def _measure(connection: Connection, table: str) -> PrunedTable:
    [(rows,)] = connection.execute(
        f"SELECT count(*) FROM {table} WHERE {_is_pruned(table)}"
    ).fetchall()
    if not rows:
        return PrunedTable(table, 0, 0)
    [(bytes_a_row,)] = connection.execute(
        f"""
        SELECT count(DISTINCT block_id) * 262144 / (SELECT count(*) FROM {table})
        FROM pragma_storage_info('{table}') WHERE block_id >= 0
        """
    ).fetchall()
    return PrunedTable(table, rows, rows * bytes_a_row)


def _is_pruned(table: str) -> str:
    return f"run_id IN ({_runs(_BULKY.get(table, 'whole'))})"


def _runs(condition: str) -> str:
    return f"SELECT run_id FROM pruned WHERE {condition}"
