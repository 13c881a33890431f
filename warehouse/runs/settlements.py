"""Finding the runs to settle, and storing each settlement as a new revision."""

import datetime as dt
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from schemas.markets import DeliveryDay
from schemas.records.runs import MAIN_BOOK, AssetDay
from warehouse.runs.store import AMONG_RUNS, append, stored_market
from warehouse.storage.connection import Connection, transaction

_RUNS = """
WITH names AS (SELECT unnest($names::VARCHAR[]) AS subject, unnest($plants::VARCHAR[]) AS plant),
imported AS (
    SELECT
        'main' AS book, coalesce(plant, subject) AS owner, delivery_date,
        list(DISTINCT subject ORDER BY subject) AS holders, bool_or(is_position) AS has_position,
        max(epoch_us(imported_at)) AS last_import
    FROM (
        SELECT subject, delivery_date, imported_at, true AS is_position FROM award_history
        UNION ALL SELECT subject, delivery_date, imported_at, true FROM trade_history
        UNION ALL SELECT subject, delivery_date, imported_at, false FROM manual_offer_history
    ) LEFT JOIN names USING (subject) GROUP BY ALL
)
SELECT
    run_id, book, kind, subject, market, market_rules, delivery_date,
    strategy, coalesce(is_sent, false),
    bool_or(was_sent OR timing = 'live') OVER day
        OR coalesce(own.has_position OR beside.has_position, false),
    coalesce(own.holders, []), greatest(own.last_import, beside.last_import),
    is_current OR strategy IS NOT NULL, coalesce(settings -> kind, '{}'), battery,
    revision, basis, coalesce(estimated_intervals, 0), note, coalesce(screened, false),
    coalesce(trips, settings -> '$.farm.outage', '[]'), contracts
FROM (
    SELECT *, coalesce(plant, subject) AS owner,
        settings -> '$.battery' AS battery,
        battery ->> 'name' AS battery_name
    FROM book_runs LEFT JOIN names USING (subject)
)
LEFT JOIN settled_runs USING (run_id)
LEFT JOIN (SELECT run_id, strategy, is_sent FROM desk_days) USING (run_id)
LEFT JOIN imported own USING (book, owner, delivery_date)
LEFT JOIN (SELECT * RENAME (owner AS battery_name) FROM imported) beside
    USING (book, battery_name, delivery_date)
WHERE status <> 'failed' AND book = coalesce($book, book) AND delivery_date BETWEEN $start AND $end
WINDOW day AS (PARTITION BY book, kind, owner, delivery_date)
QUALIFY is_current OR was_sent OR timing <> 'replay' OR held_back IS NOT NULL
    OR sequence = max(sequence) OVER (PARTITION BY book, kind, subject, delivery_date)
ORDER BY book, kind, subject, delivery_date, sequence
"""


class DeskDay(NamedTuple):
    """What the desk has recorded about a run's day. Any change to it calls for a settlement."""

    strategy: str | None
    """The strategy that `interval_pnl` shows; None if it shows another run, or none."""
    is_sent: bool
    is_real: bool
    """Whether the day was live, sent, awarded or traded, and so is no backtest."""
    names: Sequence[str]
    """The asset's present or former names under which something was imported for the day."""
    last_import: int | None


@dataclass(frozen=True)
class RunToSettle:
    run_id: str
    book: str
    asset: AssetDay
    desk: DeskDay
    is_current: bool
    """Whether the views show it."""
    terms: str
    """The asset's own table of settings as the run used it, in JSON."""
    battery: str | None
    """The settings of the run's battery, alone or beside a farm, in JSON."""
    revision: int | None
    """That of its settlement; None if it has none."""
    basis: str | None
    """The digest of the actuals and the code behind its settlement, if that is known."""
    estimated_intervals: int
    note: str | None
    is_screened: bool
    """False for a settlement of an earlier release, which took every reading as true."""
    trips: str
    """The trips that its settlement applied, or until then the run's outages, in JSON."""
    contracts: str | None
    """The contracts that have been put in place of the run's own, in JSON."""

    @property
    def is_settled(self) -> bool:
        return self.revision is not None

    def __str__(self) -> str:
        return f"{self.asset}" + f" in the book {self.book!r}" * (self.book != MAIN_BOOK)


@dataclass(frozen=True, eq=False)
class Settlement:
    run_id: str
    fingerprint: str | None
    """A digest of the actuals; None withdraws the run's settlement."""
    basis: str | None
    """A digest of the actuals, the terms and the code."""
    estimated_intervals: int = 0
    note: str | None = None
    kept: Mapping[str, str] = field(default_factory=dict)
    """The `trips` and `contracts` that were applied, in JSON."""
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Rows by table, with `run_id`."""
    is_revision: bool = True
    """If false, the latest revision's figures are confirmed, and `tables` only adds to them."""


class SimulatedCurtailment(NamedTuple):
    book: str
    asset: str
    days: int


def runs_to_settle(
    connection: Connection,
    start: dt.date | None,
    end: dt.date | None,
    book: str | None,
    names_today: Mapping[str, str],
) -> list[RunToSettle]:
    """Every run with results, except replays that were never sent and that a newer run replaced.

    None leaves that end of the range open, or means every book. `names_today` gives a renamed
    farm's present name.
    """
    names = {"names": list(names_today), "plants": list(names_today.values())}
    rows = connection.execute(_RUNS, _span(start, end, book) | names).fetchall()
    desk = len(DeskDay._fields)
    return [
        RunToSettle(
            run_id,
            book,
            AssetDay(kind, name, DeliveryDay(stored_market(market, rules), date)),
            DeskDay(*rest[:desk]),
            *rest[desk:],
        )
        for run_id, book, kind, name, market, rules, date, *rest in rows
    ]


def simulated_curtailment(
    connection: Connection, start: dt.date | None, end: dt.date | None, book: str | None
) -> list[SimulatedCurtailment]:
    """For each book and farm, the number of days on which a strategy's output was simulated."""
    rows = connection.execute(
        """
        SELECT book, subject, count(DISTINCT delivery_date)
        FROM book_days JOIN settled_runs USING (run_id)
        JOIN earning_history USING (run_id, revision)
        WHERE curtailed_mwh > 0 AND NOT is_baseline
            AND book = coalesce($book, book) AND delivery_date BETWEEN $start AND $end
        GROUP BY ALL ORDER BY ALL
        """,
        _span(start, end, book),
    ).fetchall()
    return [SimulatedCurtailment(*row) for row in rows]


def store_settlements(connection: Connection, settlements: Sequence[Settlement]) -> None:
    """Add the new revisions, and stamp the confirmed ones, all or none."""
    latest = dict(
        connection.execute(
            f"SELECT run_id, max(revision) FROM settlement_history WHERE {AMONG_RUNS} GROUP BY 1",
            [[each.run_id for each in settlements]],
        ).fetchall()
    )
    now = dt.datetime.now(dt.UTC)
    stamps = pd.DataFrame(
        {
            "run_id": each.run_id,
            "revision": latest.get(each.run_id, 0) + each.is_revision,
            "settled_at": now,
            "fingerprint": each.fingerprint,
            "basis": each.basis,
            "estimated_intervals": each.estimated_intervals,
            "note": each.note,
            "screened": True,
            "trips": each.kept.get("trips"),
            "contracts": each.kept.get("contracts"),
        }
        for each in settlements
    )
    frames = defaultdict(list)
    for each in settlements:
        for table, rows in each.tables.items():
            # Kinds of asset fill different columns, and leave the others to their defaults.
            frames[table, *rows.columns].append(rows)
    with transaction(connection):
        connection.from_df(stamps).query(
            "stamps",
            """
            INSERT INTO settlement_history BY NAME FROM stamps ON CONFLICT DO UPDATE SET
                fingerprint = excluded.fingerprint, basis = excluded.basis, note = excluded.note,
                screened = true, trips = excluded.trips, contracts = excluded.contracts
            """,
        )
        for (table, *_), parts in frames.items():
            rows = pd.concat(parts, ignore_index=True).merge(stamps[["run_id", "revision"]])
            if table == "producer_earning_history":
                rows["settled_at"] = now
            append(connection, table, rows)


def _span(start: dt.date | None, end: dt.date | None, book: str | None) -> dict[str, object]:
    return {"start": start or dt.date.min, "end": end or dt.date.max, "book": book}
