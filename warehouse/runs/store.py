"""Storing runs, and deciding whether a new one displaces the day's current run."""

import datetime as dt
import json
import uuid
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from schemas.markets import MARKETS, Market, market_from_record, market_record
from schemas.records.runs import MAIN_BOOK, HeldBack, Run, RunStatus
from warehouse.storage.comments import own_relations
from warehouse.storage.connection import Connection, transaction

AMONG_RUNS = "run_id IN (SELECT unnest(?::VARCHAR[]))"
NEXT_SEQUENCE = """(
    SELECT coalesce(max(sequence), 0) + 1
    FROM (SELECT sequence FROM run_history UNION ALL SELECT sequence FROM sending_history)
)"""
"""Runs and sendings are numbered together, so that their order is known."""


@dataclass(frozen=True)
class Origin:
    """Who stores a run, and in which book."""

    flow: str
    flow_run_id: str | None = None
    late: bool = False
    book: str = MAIN_BOOK
    replace_sent: bool = False
    """Whether it may displace a run that was sent."""


def store_run(
    connection: Connection,
    run: Run,
    *,
    flow: str,
    flow_run_id: str | None,
    late: bool = False,
    book: str = MAIN_BOOK,
    replace_sent: bool = False,
) -> str:
    """Write a run and all its tables in one transaction, and return its id.

    The run is always kept. `held_back_of` says why, if it did not become the day's current run.
    """
    [run_id] = store_runs(connection, [run], Origin(flow, flow_run_id, late, book, replace_sent))
    return run_id


def store_runs(connection: Connection, runs: Sequence[Run], origin: Origin) -> list[str]:
    """Write runs of different days with one insert a table, all or none, and return their ids."""
    run_ids, alike = [], defaultdict(list)
    with transaction(connection):
        for run in runs:
            run_ids.append(run_id := _insert(connection, run, origin))
            for table, rows in run.outcome.tables.items():
                # Joining only frames of the same types leaves every value as it was.
                alike[table, tuple(rows.dtypes.items())].append(rows.assign(run_id=run_id))
        for (table, _), frames in alike.items():
            append(connection, table, pd.concat(frames, ignore_index=True))
    return run_ids


def append(connection: Connection, table: str, rows: pd.DataFrame) -> None:
    """Add rows to one of offerflow's own tables, matching columns by name."""
    if not rows.empty:
        connection.append(table, rows, by_name=True)


def run_tables(connection: Connection) -> list[str]:
    """Each of offerflow's history tables whose rows belong to runs, `run_history` included."""
    rows = connection.execute(
        "SELECT table_name FROM duckdb_columns() SEMI JOIN duckdb_tables() USING (table_oid)"
        " WHERE column_name = 'run_id' AND schema_name = 'main' AND table_name LIKE '%_history'"
    ).fetchall()
    return sorted({name for (name,) in rows} & own_relations())


def rows_by_run(
    connection: Connection, table: str, run_ids: Sequence[str], *, last_revision: bool = False
) -> dict[str, pd.DataFrame]:
    """Each run's rows of one of offerflow's own history tables, even if it has none."""
    query = f"SELECT * FROM {table} WHERE {AMONG_RUNS}"
    if last_revision:
        query += " QUALIFY revision = max(revision) OVER (PARTITION BY run_id)"
    rows = connection.execute(query, [list(run_ids)]).df()
    return dict.fromkeys(run_ids, rows[:0]) | dict(iter(rows.groupby("run_id")))


def held_back_of(connection: Connection, run_ids: Sequence[str]) -> dict[str, HeldBack]:
    """For those of the runs that did not become current when they were stored, the reason."""
    rows = connection.execute(
        f"SELECT run_id, held_back FROM run_history WHERE held_back IS NOT NULL AND {AMONG_RUNS}",
        [list(run_ids)],
    ).fetchall()
    return {run_id: HeldBack(reason) for run_id, reason in rows}


def stored_market(name: str, rules: str | None) -> Market:
    """A run's market. Only the runs of the first release lack its rules: theirs are built in."""
    return market_from_record(json.loads(rules)) if rules else MARKETS[name]


def protected_days(
    connection: Connection, start: dt.date, end: dt.date, origin: Origin
) -> dict[tuple[str, str, dt.date], HeldBack]:
    """The book's days that a replay may not displace, by kind, asset name and date."""
    rows = connection.execute(
        """
        SELECT kind, subject, delivery_date, bool_or(timing = 'live') AS live FROM book_runs
        WHERE book = ? AND delivery_date BETWEEN ? AND ? AND status <> 'failed'
        GROUP BY kind, subject, delivery_date HAVING live OR (bool_or(was_sent) AND NOT ?)
        """,
        [origin.book, start, end, origin.replace_sent],
    ).fetchall()
    return {
        (kind, name, date): HeldBack.LIVE if live else HeldBack.SENT
        for kind, name, date, live in rows
    }


def finished_fingerprints(
    connection: Connection, start: dt.date, end: dt.date, book: str = MAIN_BOOK
) -> set[str]:
    """Fingerprints of the book's days whose newest attempt is current and needs no second try."""
    rows = connection.execute(
        "SELECT fingerprint FROM book_runs WHERE book = ? AND delivery_date BETWEEN ? AND ?"
        " QUALIFY sequence = max(sequence) OVER (PARTITION BY kind, subject, delivery_date)"
        " AND status = 'ok' AND is_current",
        [book, start, end],
    ).fetchall()
    return {row[0] for row in rows}


def _insert(connection: Connection, run: Run, origin: Origin) -> str:
    run_id = str(uuid.uuid4())
    asset, outcome = run.asset, run.outcome
    record = {
        "run_id": run_id,
        "book": origin.book,
        "kind": asset.kind,
        "subject": asset.name,
        "former_names": list(run.former_names) or None,
        "market": asset.day.market.name,
        "market_rules": json.dumps(market_record(asset.day.market)),
        "delivery_date": asset.day.date,
        "status": outcome.status.value,
        "held_back": _held_back(connection, run, origin),
        "message": "\n".join(outcome.notes) or None,
        "flow": origin.flow,
        "flow_run_id": origin.flow_run_id,
        "gate_closure": asset.day.gate_closure,
        "started_at": run.started_at,
        "finished_at": run.finished_at,
        "late": origin.late,
        "seed": outcome.seed,
        "fingerprint": run.fingerprint,
        "settings": run.settings,
        "versions": json.dumps(dict(run.versions)),
        "timings": json.dumps(dict(outcome.timings)),
    }
    columns = ", ".join(f"${name} AS {name}" for name in record)
    connection.execute(
        f"INSERT INTO run_history BY NAME SELECT {columns}, {NEXT_SEQUENCE} AS sequence", record
    )
    return run_id


def _held_back(connection: Connection, run: Run, origin: Origin) -> HeldBack | None:
    if run.outcome.status is RunStatus.FAILED:
        return None
    [(has_live, was_sent, leader)] = connection.execute(
        """
        SELECT
            bool_or(timing = 'live'), bool_or(was_sent),
            arg_max(run_id, sequence)
                FILTER (coalesce(held_back, 'sent') = 'sent' AND subject = $name)
        FROM book_runs
        WHERE book = $book AND delivery_date = $date AND status <> 'failed' AND (
            kind = $kind AND (subject = $name OR list_contains($former::VARCHAR[], subject))
            -- A farm's run would also displace those that its battery had alone.
            OR kind = 'battery' AND subject = ($settings::JSON ->> '$.battery.name')
        )
        """,
        {
            "book": origin.book,
            "kind": run.asset.kind,
            "name": run.asset.name,
            "former": list(run.former_names),
            "date": run.asset.day.date,
            "settings": run.settings,
        },
    ).fetchall()
    live = origin.flow != "backfill" and run.finished_at <= run.asset.day.gate_closure
    if has_live and not live:
        return HeldBack.LIVE
    if _is_worse(connection, run, leader):
        return HeldBack.PARTIAL
    return HeldBack.SENT if was_sent and not origin.replace_sent else None


def _is_worse(connection: Connection, run: Run, earlier_run_id: str | None) -> bool:
    """Whether it lacks an offer of the earlier run, or fell back where that solved the same day."""
    if run.outcome.status is RunStatus.FALLBACK:
        query = "SELECT 1 FROM run_history WHERE run_id = ? AND status = 'ok' AND fingerprint = ?"
        return bool(connection.execute(query, [earlier_run_id, run.fingerprint]).fetchall())
    if run.outcome.status is not RunStatus.PARTIAL:
        return False
    query = "SELECT DISTINCT strategy FROM offer_history WHERE run_id = ?"
    earlier = {row[0] for row in connection.execute(query, [earlier_run_id]).fetchall()}
    offers = run.outcome.tables.get("offer_history")
    return bool(earlier.difference(() if offers is None else offers["strategy"]))
