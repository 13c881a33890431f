import datetime as dt

import duckdb
import numpy as np
import pandas as pd
from typer import Typer
from typer.testing import CliRunner

from flows.cli import prune as command
from schemas.markets import PJM, DeliveryDay
from schemas.offers import Offer
from schemas.records.runs import AssetDay, Outcome, Run, RunStatus
from tests.support.stored_runs import tables_of
from warehouse.runs.store import store_run
from warehouse.storage.connection import reading, writing

FIRST = dt.date(2024, 6, 10)
RESULTS = [
    "offers",
    "sent_offers",
    "settlements",
    "run_results",
    "risk_metrics",
    "fleet_risk",
    "fleet_paths",
]


def store(connection, offset, *, live=False, settled=False, sent=False, failed=False):
    """A run with a megabyte of synthetic scenarios."""
    day = DeliveryDay(PJM, FIRST + dt.timedelta(offset))
    tables = {}
    if not failed:
        tables = tables_of({"cvar": Offer.of_quantities(np.ones(24))}, day)
        tables["risk_metric_history"]["expected_profit"] = 1.5
        tables["profit_path_history"] = pd.DataFrame(
            [{"strategy": "cvar", "delivery_date": day.date, "profits": [1.0, 2.0]}]
        )
        values = np.random.default_rng(offset).random((48_000, 3))
        tables["scenario_history"] = pd.DataFrame(
            values, columns=["da_price", "rt_price", "wind_mw"]
        ).assign(scenario=1, probability=1.0, interval_start=day.start)
    moment = day.gate_closure if live else dt.datetime.now(dt.UTC)
    outcome = Outcome(RunStatus.FAILED if failed else RunStatus.OK, tables)
    run = Run(AssetDay("farm", "ridge", day), outcome, "{}", "digest", {}, moment, moment)
    run_id = store_run(connection, run, flow="test", flow_run_id=None, replace_sent=True)
    if settled:
        connection.execute(
            "INSERT INTO settlement_history (run_id, revision, settled_at, fingerprint)"
            f" VALUES ('{run_id}', 1, now(), 'x');"
            "INSERT INTO earning_history (run_id, revision, is_baseline, name, profit, da_revenue,"
            " rt_revenue, penalties, production_credit, sold_mwh, produced_mwh)"
            f" VALUES ('{run_id}', 1, false, 'cvar', 9, 0, 0, 0, 0, 0, 0)"
        )
    if sent:
        connection.execute(
            "INSERT INTO sending_history (sequence, run_id, name, sent_at, file_sha256, written)"
            " SELECT sequence, run_id, 'cvar', now(), '', '[]' FROM run_history WHERE run_id = ?",
            [run_id],
        )
    return run_id


def prune(folder, *flags):
    app = Typer()
    app.command()(command.prune)
    result = CliRunner().invoke(app, [*flags, "--config", str(folder / "offerflow.toml")])
    assert result.exit_code == 0, result.exception
    return result.stdout


def contents(path, views):
    with reading(path) as connection:
        return {view: connection.execute(f"FROM {view} ORDER BY ALL").fetchall() for view in views}


def runs_in(path, table):
    with reading(path) as connection:
        return {row[0] for row in connection.execute(f"SELECT run_id FROM {table}").fetchall()}


def test_pruning_returns_the_space_and_keeps_the_record(tmp_path):
    (tmp_path / "offerflow.toml").write_text("")
    path = tmp_path / "offerflow.duckdb"
    with writing(path) as connection:
        earliest = store(connection, 0)  # shows since when the farm has had its name
        gone = {store(connection, 0, failed=True), store(connection, 0), store(connection, 0)}
        trimmed = {earliest, store(connection, 0, settled=True), store(connection, 1, live=True)}
        old = {store(connection, 0, settled=True), store(connection, 1, live=True)}
        recent = {store(connection, 2, sent=True), store(connection, 2)}
        last_failure = store(connection, 2, failed=True)
        connection.execute("CREATE SCHEMA mine; CREATE TABLE mine.notes AS SELECT 1 AS note")
    comments = "(SELECT table_name, column_name, comment FROM duckdb_columns() WHERE NOT internal)"
    kept = [*RESULTS, "mine.notes", comments]
    results, before = contents(path, kept), path.read_bytes()
    assert all(results.values())

    assert "Would remove 3 superseded runs" in prune(tmp_path, "--superseded", "--dry-run")
    assert path.read_bytes() == before
    assert "scenarios of 3 superseded runs" in prune(tmp_path, "--superseded")
    assert runs_in(path, "run_history") == trimmed | old | recent | {last_failure}
    assert runs_in(path, "offer_history") == trimmed | old | recent
    assert not gone & runs_in(path, "risk_metric_history")
    assert runs_in(path, "scenario_history") == old | recent
    assert "Removed no rows" in prune(tmp_path, "--superseded")

    prune(tmp_path, "--scenarios-before", str(FIRST + dt.timedelta(2)))
    assert runs_in(path, "scenario_history") == recent
    assert contents(path, kept) == results
    assert path.stat().st_size < len(before) - 5e6
    on_disk = sum(file.stat().st_size for file in tmp_path.iterdir())
    assert on_disk < 2 * path.stat().st_size + 1000  # the file and its spare
    with duckdb.connect(path.rename(tmp_path / "moved.duckdb"), read_only=True) as plain:
        assert plain.execute("SELECT sum(mw) FROM sent_offers").fetchall() == [(24,)]
        tags = "SELECT tags['storage_version'] FROM duckdb_databases() WHERE path IS NOT NULL"
        assert plain.execute(tags).fetchall() == [("v1.0.0+",)]
