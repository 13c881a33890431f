"""A careless SQL client in another process can neither harm offerflow's rows nor lose its own."""

import re
import shutil
import subprocess
import sys

import duckdb
import numpy as np
import pytest

from schemas.offers import Offer
from tests.support.command import SCRIPTS
from tests.support.desk import Desk, day
from tests.support.reports import command
from tests.support.sql_client import analyst
from tests.support.stored_runs import DAY, store_tables, tables_of
from warehouse.storage import migrate
from warehouse.storage.connection import reading, writing
from warehouse.storage.spare import beside

RIDGE = """
[[farm]]
name = "ridge"
market = "pjm"
node = "1"
capacity_mw = 50
wind = { series = "meter" }
"""
SENT = "SELECT count(*), sum(mw) FROM sent_offers"
COPY_ROWS = "INSERT INTO offer_history SELECT * REPLACE ('x' AS run_id) FROM offer_history"
_CHURN = """
import duckdb, sys, time
connection = duckdb.connect(sys.argv[1])
connection.execute("CREATE TABLE mine AS SELECT hash(range) AS noise FROM range(400_000)")
print(flush=True)
while True:
    try:
        connection.execute("UPDATE mine SET noise = hash(noise); CHECKPOINT")
    except duckdb.Error:
        pass
    time.sleep(0.02)
"""


@pytest.fixture(scope="module")
def _stocked(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("stocked"))
    desk.configure(RIDGE)
    run(desk, 10)
    return desk


@pytest.fixture
def desk(_stocked, tmp_path):
    return _stocked.copy(tmp_path / "desk [1]")


@pytest.fixture
def path(desk):
    return desk.settings.warehouse


def run(desk, mw, **options):
    with writing(desk.settings.warehouse) as connection:
        offers = {"cvar": Offer.of_quantities(np.full(24, float(mw)))}
        store_tables(connection, tables_of(offers), **options)


def send(desk, mw, *flags):
    run(desk, mw)
    command(desk, "export", "--date", str(DAY.date), "--mark-sent", *flags)


def as_a_client(path, query):
    """What the next read-write client finds, before offerflow has run again."""
    with duckdb.connect(path) as connection:
        return connection.execute(query).fetchall()


def test_a_killed_session_on_an_older_version_leaves_no_log_to_replay(desk, path):
    with analyst(path, killed=True) as ask:
        send(desk, 20)
        assert "Failed to commit" in ask(COPY_ROWS)
        ask("DELETE FROM offer_history")
    assert as_a_client(path, SENT) == desk.query(SENT) == [(24, 480)]
    assert as_a_client(path, "CREATE TABLE mine AS SELECT 1") == [(1,)]
    assert not list(path.parent.glob("*.session*"))


@pytest.mark.parametrize("checkpoint", ["SELECT 1", "CHECKPOINT"])
def test_nor_does_one_that_was_already_writing(desk, path, checkpoint):
    with analyst(path, killed=True) as ask:
        ask("CREATE TABLE mine AS SELECT 1 AS n")
        send(desk, 20)
        for statement in (checkpoint, COPY_ROWS, "DELETE FROM offer_history WHERE run_id = 'x'"):
            ask(statement)
    assert desk.query(SENT) == as_a_client(path, SENT) == [(24, 480)]
    assert desk.query("FROM mine") == [(1,)]


@pytest.mark.parametrize("ending", ["closed", "killed", "open"])
@pytest.mark.parametrize(
    "slip",
    [
        "DELETE FROM offer_history",
        "UPDATE offer_history SET mw = 0; DELETE FROM sending_history; DELETE FROM last_write",
        "DROP VIEW sent_offers; DROP VIEW sendings; DROP TABLE offer_history",
    ],
)
def test_changes_to_offerflows_tables_are_undone_and_the_users_kept(desk, path, slip, ending):
    send(desk, 20)
    with analyst(path, killed=ending == "killed") as ask:
        assert "Error" not in ask(f"CREATE TABLE mine AS SELECT 7; {slip}")
        if ending == "open":
            assert desk.query(SENT) == [(24, 480)]
    assert desk.query(SENT) == as_a_client(path, SENT) == [(24, 480)]
    assert desk.query("FROM mine") == [(7,)]
    status = command(desk, "status").stdout
    assert "were restored" in status and "checksum" not in status


def test_a_table_made_in_a_session_left_open_is_refused_aloud_or_kept(desk, path):
    with analyst(path) as ask:
        run(desk, 20)
        assert "Failed to commit" in ask("CREATE TABLE refused AS SELECT 1")
        assert "older version" in command(desk, "status").stdout
    desk.query("SELECT 1")
    with analyst(path) as ask:
        ask("CREATE TABLE early (n INT PRIMARY KEY); INSERT INTO early VALUES (1)")
        run(desk, 30)
        ask("CREATE SCHEMA s; CREATE TABLE s.late AS SELECT 2; INSERT INTO early VALUES (3)")
        ask('CREATE VIEW "a ""view""" AS FROM s.late')
    assert desk.query('FROM "a ""view"""') == [(2,)]
    assert (desk.query("FROM early"), desk.query("FROM early_2")) == ([(1,)], [(1,), (3,)])
    assert desk.query("SELECT max(mw) FROM offers") == [(30,)]
    assert "SQL client" not in command(desk, "status").stdout


def test_a_session_in_this_process_is_kept_away_too(desk, path):
    with duckdb.connect(path) as notebook:
        send(desk, 20)
        with pytest.raises(duckdb.Error, match="Failed to commit"):
            notebook.execute(COPY_ROWS)
    assert as_a_client(path, SENT) == [(24, 480)]


@pytest.mark.parametrize("has_spare", [True, False])
def test_a_client_that_keeps_checkpointing_tears_no_copy_and_blocks_no_run(desk, path, has_spare):
    if not has_spare:
        beside(path, ".spare").unlink()
    with subprocess.Popen([sys.executable, "-c", _CHURN, path], stdout=subprocess.PIPE) as client:
        try:
            client.stdout.readline()
            for _ in range(8):
                assert desk.query("SELECT count(DISTINCT noise) FROM mine") == [(400_000,)]
            send(desk, 20)
        finally:
            client.kill()
    assert desk.query(SENT) == [(24, 480)]
    assert desk.query("SELECT count(DISTINCT noise) FROM mine") == [(400_000,)]


def test_a_log_that_cannot_be_replayed_blocks_nothing(desk, path, tmp_path):
    other = shutil.copyfile(path, tmp_path / "other.duckdb")
    as_a_client(other, "CREATE TABLE theirs (n INT)")
    with analyst(other, killed=True) as ask:
        ask("INSERT INTO theirs VALUES (1)")
    beside(other, ".wal").replace(beside(path, ".wal"))
    send(desk, 20)
    assert as_a_client(path, SENT) == [(24, 480)]


def test_books_and_prune_leave_the_users_history_table_alone(desk, path):
    run(desk, 20, book="trial")
    as_a_client(path, "CREATE TABLE note_history AS SELECT run_id FROM run_history")
    command(desk, "books", "--delete", "trial")
    command(desk, "prune", "--superseded")
    assert desk.query("SELECT count(*) FROM run_history") == [(1,)]
    assert desk.query("SELECT count(*) FROM note_history") == [(2,)]


def test_status_names_a_sent_offer_that_changed_where_no_spare_could_help(desk, path):
    send(desk, 20)
    assert "checksum" not in command(desk, "status").stdout
    beside(path, ".spare").unlink()
    as_a_client(path, "UPDATE offer_history SET mw = 20.1 WHERE hour(interval_start) = 5")
    status = command(desk, "status").stdout
    assert f"ridge for {DAY.date} (cvar) differ" in status and "import offers" in status


@pytest.mark.parametrize("keeps_the_file", [True, False])
def test_the_commands_that_status_prints_restore_a_sent_offer(
    _stocked_desk, tmp_path, keeps_the_file
):
    desk = _stocked_desk.copy(tmp_path / "desk")
    desk.run_one_by_one([day(0)])
    command(desk, "export", "--mark-sent", "--out", tmp_path / "my offer.csv")
    if not keeps_the_file:
        (tmp_path / "my offer.csv").unlink()
    rows = "SELECT interval_start, step, price, mw FROM sent_offers ORDER BY ALL"
    sent = desk.query(rows)
    with writing(desk.settings.warehouse) as connection:
        connection.execute("DELETE FROM offer_history")
    remedy = re.findall(r"^  (offerflow .*)", command(desk, "status").stdout, re.MULTILINE)
    script = "\n".join([f'PATH="{SCRIPTS}:$PATH"', *remedy])
    subprocess.run(["bash", "-ec", script], cwd=desk.folder, check=True)
    assert desk.query(rows) == sent != []
    assert "checksum" not in command(desk, "status").stdout


def test_an_upgrade_renames_a_users_table_that_has_a_new_name(path, tmp_path, monkeypatch, caplog):
    as_a_client(path, "CREATE TABLE Totals AS SELECT 7")
    file = tmp_path / "999_later.sql"
    file.write_text("CREATE VIEW totals AS SELECT sum(mw) FROM offers")
    monkeypatch.setattr(migrate, "_MIGRATIONS", [*migrate._MIGRATIONS, file])
    with reading(path) as connection:
        assert connection.execute("FROM totals, totals_2").fetchall() == [(240, 7)]
    assert "Totals_2" in caplog.text
