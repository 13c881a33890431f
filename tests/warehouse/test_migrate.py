import duckdb
import numpy as np
import pytest

from schemas.errors import WarehouseError
from schemas.offers import Offer
from tests.support.stored_runs import store_tables, tables_of
from warehouse.storage import migrate
from warehouse.storage.connection import reading, upgrade, version_of, writing

CONTRACT = {
    "prices": "market node stage interval_start price",
    "wind": "series interval_start mw",
    "wind_speeds": "series interval_start height_m speed_m_s",
    "demand": "interval_start actual_mw forecast_j1_mw forecast_j_mw",
    "offers": "farm delivery_date strategy interval_start step price mw",
    "risk_metrics": "farm delivery_date strategy expected_profit var cvar vab min_profit"
    " max_profit loss_probability status gap",
    "settlements": "farm delivery_date strategy profit",
    "forecast_scores": "farm delivery_date variable crps baseline_crps coverage_90",
}


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "w.duckdb"
    with writing(path) as connection:
        store_tables(connection, tables_of({"flat": Offer.of_quantities(np.ones(24))}))
    return path


def add_migration(monkeypatch, tmp_path, sql):
    file = tmp_path / "999_later.sql"
    file.write_text(sql)
    monkeypatch.setattr(migrate, "_MIGRATIONS", [*migrate._MIGRATIONS, file])


def test_the_promised_views_answer_under_any_file_name(path):
    with duckdb.connect(path.rename(path.with_name("other name.duckdb")), read_only=True) as plain:
        for view, columns in CONTRACT.items():
            assert set(columns.split()) <= set(plain.table(view).columns)
        for (name,) in plain.execute("SHOW TABLES").fetchall():
            plain.execute(f"FROM {name}").fetchall()
        assert plain.execute("SELECT sum(mw) FROM offers").fetchall() == [(24,)]


def test_every_table_view_and_column_has_a_comment(path):
    with reading(path) as connection:
        bare = connection.execute(
            """
            SELECT name FROM (
                SELECT database_name, table_name AS name, comment FROM duckdb_tables()
                UNION ALL SELECT database_name, view_name, comment FROM duckdb_views()
                UNION ALL SELECT database_name, table_name || '.' || column_name, comment
                FROM duckdb_columns()
            ) WHERE database_name = current_database() AND comment IS NULL
            """
        ).fetchall()
    assert bare == []


def test_an_older_file_is_read_unchanged_and_upgraded_by_the_next_write(
    path, tmp_path, monkeypatch
):
    add_migration(monkeypatch, tmp_path, "CREATE VIEW total AS SELECT sum(mw) FROM offers")
    before = path.read_bytes()
    with reading(path) as connection:
        assert connection.execute("FROM total").fetchall() == [(24,)]
    assert path.read_bytes() == before
    upgrade(path)
    upgraded = version_of(path)
    upgrade(path)
    assert version_of(path) == upgraded
    with duckdb.connect(path, read_only=True) as plain:
        assert plain.execute("FROM total").fetchall() == [(24,)]


def test_a_migration_that_fails_leaves_the_file_as_it_was(path, tmp_path, monkeypatch):
    add_migration(monkeypatch, tmp_path, "DELETE FROM offer_history; SELECT error('broken')")
    before = path.read_bytes()
    with pytest.raises(duckdb.Error, match="broken"), writing(path):
        pass
    assert path.read_bytes() == before


def test_a_newer_file_is_refused(path):
    with writing(path) as connection:
        connection.execute("INSERT INTO migrations VALUES (999, now())")
    for connect in (reading, writing):
        with pytest.raises(WarehouseError, match="newer offerflow"), connect(path):
            pass


def test_someone_elses_database_is_refused(tmp_path):
    path = tmp_path / "theirs.duckdb"
    with duckdb.connect(path) as connection:
        connection.execute("CREATE TABLE prices (price DOUBLE)")
    with pytest.raises(WarehouseError, match="not an offerflow warehouse"), writing(path):
        pass


def test_no_view_calls_a_function_that_duckdb_1_lacks(path):
    with reading(path) as connection:
        query = (
            """SELECT view_name FROM duckdb_views() WHERE NOT internal AND sql ILIKE '%"if"(%'"""
        )
        connection.execute("CREATE TEMP VIEW probe AS SELECT if(true, 1, 2)")
        assert connection.execute(query).fetchall() == [("probe",)]
