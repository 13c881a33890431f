"""Reading one delivery day's stored results."""

import datetime as dt
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import pandas as pd

from schemas.markets import DeliveryDay
from schemas.records.results import DayStatus, FarmDay, ProducersDay, RunFacts, Sending, StoredRun
from schemas.records.runs import MAIN_BOOK, AssetDay, HeldBack, RunStatus
from warehouse.reports.summaries import strategy_lines
from warehouse.runs.store import stored_market
from warehouse.storage.connection import Connection


def latest_run_date(
    connection: Connection, kinds: list[str], name: str | None, market: str | None = None
) -> dt.date | None:
    """The latest delivery day with a run of one of `kinds`. None matches any name or market.

    A failed run counts once its gate is near, so that a mistyped year does not hide every day.
    """
    return connection.execute(
        """
        SELECT coalesce(
            max(delivery_date) FILTER (is_current OR gate_closure < now() + INTERVAL 1 DAY),
            max(delivery_date)
        )
        FROM runs WHERE list_contains($kinds, kind) AND subject = coalesce($name, subject)
            AND market = coalesce($market, market)
        """,
        {"kinds": kinds, "name": name, "market": market},
    ).fetchall()[0][0]


def assets_run(connection: Connection, date: dt.date) -> list[AssetDay]:
    """Every asset with a run for the day, whether or not the settings still name it."""
    return _asset_days(
        connection,
        """
        SELECT kind, subject, market, market_rules, delivery_date FROM book_runs
        WHERE book = ? AND delivery_date = ?
        QUALIFY row_number()
            OVER (PARTITION BY kind, subject ORDER BY is_current DESC, sequence DESC) = 1
        ORDER BY kind, subject
        """,
        [MAIN_BOOK, date],
    )


def day_status(connection: Connection, asset: AssetDay) -> DayStatus:
    """The runs and sendings of an asset's day in the record."""
    whose = [asset.kind, asset.name, asset.day.date]
    runs = connection.execute(
        """
        SELECT
            run_id, delivery_date, status, message, finished_at, late, settings, held_back, timing,
            is_current, max(delivery_date) FILTER (is_current) OVER () AS last_offered
        FROM book_runs WHERE book = ? AND kind = ? AND subject = ?
        QUALIFY delivery_date = ? OR sequence = max(sequence) OVER () ORDER BY sequence
        """,
        [MAIN_BOOK, *whose],
    ).df()
    sendings = connection.execute(
        "SELECT run_id, name, sent_at, after_gate FROM sendings"
        " WHERE is_current AND kind = ? AND subject = ? AND delivery_date = ? ORDER BY sequence",
        whose,
    ).df()
    runs["delivery_date"] = runs["delivery_date"].dt.date
    of_day = runs[runs["delivery_date"] == asset.day.date]
    current = _last(of_day[of_day["is_current"]])
    eligible = (of_day["status"] != "failed") & (of_day["held_back"].fillna("sent") == "sent")
    live = eligible & (of_day["timing"] == "live")  # release 0.1 let a replay displace one
    leader = _last(of_day[live if live.any() else eligible])
    return DayStatus(
        asset,
        current,
        newest=_last(of_day),
        newest_of_any_day=_last(runs),
        last_offered=max(runs["last_offered"].dropna().dt.date, default=None),
        sendings=tuple(Sending(*row) for row in sendings.itertuples(index=False)),
        unsent=None if leader == current else leader,
    )


def edited_by_hand(connection: Connection, date: dt.date) -> set[str]:
    """The assets for which an edited offer was imported for the day."""
    query = "SELECT DISTINCT subject FROM manual_offer_history WHERE delivery_date = ?"
    return {name for (name,) in connection.execute(query, [date]).fetchall()}


def is_settled(connection: Connection, date: dt.date) -> bool:
    """Whether any run of the record has been settled for the day."""
    query = "FROM runs SEMI JOIN settled_runs USING (run_id) WHERE delivery_date = ? LIMIT 1"
    return bool(connection.execute(query, [date]).fetchall())


def stored_inputs(connection: Connection, run_id: str) -> dict[str, str]:
    """The digest of each input that the run saw, by its name."""
    query = "SELECT name, digest FROM run_input_history WHERE run_id = ? ORDER BY rowid"
    return dict(connection.execute(query, [run_id]).fetchall())


def days_in_hand(connection: Connection) -> list[AssetDay]:
    """The stored days that a desk may be working on, the latest first.

    They are those whose gate is open, and of each asset the latest day and the day last run. A run
    that finished in time is left out once its gate has closed, since nothing can replace it.
    """
    return _asset_days(
        connection,
        """
        SELECT kind, subject, market, market_rules, delivery_date
        FROM run_history SEMI JOIN current_runs USING (run_id)
        WINDOW asset AS (PARTITION BY kind, subject)
        QUALIFY gate_closure > now() OR finished_at > gate_closure AND (
            sequence = max(sequence) OVER asset OR delivery_date = max(delivery_date) OVER asset
        )
        ORDER BY delivery_date DESC, kind, subject
        """,
    )


def farm_day(connection: Connection, run_status: DayStatus) -> FarmDay:
    """The results of the run that counts for a farm's day; empty frames if there is none."""
    asset, run = run_status.asset, run_status.current

    def rows(view: str, order: str) -> pd.DataFrame:
        return connection.execute(
            f"SELECT * FROM {view} WHERE farm = ? AND delivery_date = ? ORDER BY {order}",
            [asset.name, asset.day.date],
        ).df()

    def history(table: str) -> pd.DataFrame:
        query = f"FROM {table} WHERE run_id = ? ORDER BY rowid"
        return connection.execute(query, [run and run.run_id]).df()

    return FarmDay(
        run_status,
        offers=rows("offers", "strategy, interval_start, step"),
        risk_metrics=history("risk_metric_history"),
        profit_distributions=rows("profit_distributions", "strategy, quantile"),
        dominance_benchmarks=rows("dominance_benchmarks", "strategy, interval_start, profit"),
        forecasts=history("forecast_history").sort_values("interval_start"),
        forecast_models=rows("forecast_models", "variable, model"),
        forecast_sources=rows("forecast_sources", "kind = 'blend', error_mw"),
        departures=rows("offer_departures", "interval_start"),
        band_costs=rows("band_costs", "strategy"),
    )


def run_and_previous(connection: Connection, run_id: str, hours: float) -> list[RunFacts]:
    """A run, preceded by its day's last earlier run with results. An interval lasts `hours`."""
    rows = connection.execute(
        """
        SELECT
            r.run_id, r.finished_at, r.settings, r.versions ->> 'code',
            sum(p50 * $hours) FILTER (variable = 'wind'), avg(mean) FILTER (variable = 'da_price')
        FROM run_history this JOIN run_history r USING (book, kind, subject, delivery_date)
        LEFT JOIN forecast_history f ON f.run_id = r.run_id
        WHERE this.run_id = $run AND r.sequence <= this.sequence AND r.status <> 'failed'
        GROUP BY r.run_id, r.sequence, r.finished_at, r.settings, r.versions
        ORDER BY r.sequence DESC LIMIT 2
        """,
        {"run": run_id, "hours": hours},
    ).fetchall()
    facts = []
    for run, finished_at, settings, code, median_mwh, price in reversed(rows):
        lines, inputs = strategy_lines(connection, run), stored_inputs(connection, run)
        mwh = {line.strategy: line.offered_mwh for line in lines}
        profit = {line.strategy: line.expected_profit for line in lines}
        facts.append(RunFacts(finished_at, settings, code, median_mwh, price, inputs, mwh, profit))
    return facts


def producers_day(connection: Connection, run_status: DayStatus) -> ProducersDay:
    """The results of the run that counts for the producers' day, and their settled means."""

    def rows(view: str, who: str) -> pd.DataFrame:
        return connection.execute(
            f"SELECT * FROM {view} WHERE delivery_date = ? ORDER BY interval_start, {who}",
            [run_status.asset.day.date],
        ).df()

    return ProducersDay(
        run_status,
        demand_forecasts=rows("demand_forecasts", "party"),
        producer_bids=rows("producer_bids", "producer"),
        dispatch=rows("dispatch", "producer"),
        settled=connection.execute(
            "SELECT producer, count(*) AS days, avg(COLUMNS('profit|assured_share'))"
            " FROM producer_settlements GROUP BY producer ORDER BY producer"
        ).df(),
    )


@contextmanager
def as_loaded_for(connection: Connection, run_id: str) -> Iterator[None]:
    """Hide from this connection the files that arrived after the run had started."""
    [(started,)] = connection.execute(
        "SELECT epoch_us(started_at) FROM run_history WHERE run_id = ?", [run_id]
    ).fetchall()
    # Every reader of inputs joins this view, and a temporary one takes its place.
    connection.execute(
        "CREATE TEMP VIEW ranked_files AS FROM warehouse.main.ranked_files"
        f" WHERE epoch_us(received_at) <= {started:d}"
    )
    try:
        yield
    finally:
        connection.execute("DROP VIEW temp.main.ranked_files")


def holds_synthetic_files(connection: Connection) -> bool:
    """Whether a loaded file has the word in its own name, as all of the demo's do."""
    return connection.execute(
        "SELECT count(*) > 0 FROM source_files WHERE parse_filename(name) ILIKE '%synthetic%'"
    ).fetchall()[0][0]


def _asset_days(
    connection: Connection, query: str, values: Sequence[object] = ()
) -> list[AssetDay]:
    return [
        AssetDay(kind, name, DeliveryDay(stored_market(market, rules), date))
        for kind, name, market, rules, date in connection.execute(query, values).fetchall()
    ]


def _last(runs: pd.DataFrame) -> StoredRun | None:
    if runs.empty:
        return None
    run = runs.iloc[-1]
    return StoredRun(
        run["run_id"],
        run["delivery_date"],
        RunStatus(run["status"]),
        tuple(run["message"].splitlines()) if pd.notna(run["message"]) else (),
        run["finished_at"].to_pydatetime(),
        bool(run["late"]),
        run["settings"],
        HeldBack(run["held_back"]) if pd.notna(run["held_back"]) else None,
    )
