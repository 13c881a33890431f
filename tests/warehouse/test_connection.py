import os
import signal
import threading
from concurrent.futures import CancelledError, ThreadPoolExecutor

import duckdb
import pytest

from schemas.errors import InputError, WarehouseError
from tests.support.sql_client import analyst
from warehouse.storage.connection import reading, writing


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "it's here" / "w.duckdb"
    with writing(path) as connection:
        connection.execute("CREATE TABLE marks AS SELECT 1 AS mark")
    return path


def marks(path):
    with reading(path) as connection:
        return [row[0] for row in connection.execute("FROM marks ORDER BY 1").fetchall()]


def add(path, mark):
    with writing(path) as connection:
        connection.execute("INSERT INTO marks VALUES (?)", [mark])


@pytest.mark.parametrize("read_only", [True, False])
def test_an_open_session_blocks_neither_reading_nor_writing(path, read_only):
    with analyst(path, read_only) as ask:
        assert marks(path) == [1]
        add(path, 2)
        assert ask("FROM marks") == "[(1,)]"
        assert marks(path) == [1, 2]
    assert marks(path) == [1, 2]


def test_a_writer_blocks_no_reader_and_shows_nothing_early(path):
    with writing(path) as connection:
        connection.execute("INSERT INTO marks VALUES (2)")
        with analyst(path, read_only=True) as ask:
            assert ask("FROM marks") == "[(1,)]"


def test_a_notebook_in_this_process_does_not_make_reads_stale(path):
    with duckdb.connect(path, read_only=True):
        add(path, 2)
        assert marks(path) == [1, 2]


def test_writers_take_turns(path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda mark: add(path, mark), range(2, 6)))
    assert marks(path) == [1, 2, 3, 4, 5]


def test_a_failed_write_changes_nothing_and_leaves_no_draft(path):
    before = path.read_bytes()
    with pytest.raises(WarehouseError, match="unchanged"), writing(path) as connection:
        connection.execute("DELETE FROM marks")
        raise OSError("No space left on device")
    assert path.read_bytes() == before
    assert not list(path.parent.glob("*.draft*"))


@pytest.mark.skipif(os.geteuid() == 0, reason="root may write to any file")
def test_a_file_made_read_only_is_not_replaced(path):
    path.chmod(0o444)
    with pytest.raises(WarehouseError, match="read-only"):
        add(path, 2)
    assert marks(path) == [1]


def test_ctrl_c_in_a_query_stays_an_interrupt(path):
    with pytest.raises(KeyboardInterrupt), reading(path) as connection:
        connection.execute("SET threads = 1")  # DuckDB would let its other threads finish first
        threading.Timer(0.1, signal.raise_signal, [signal.SIGINT]).start()
        connection.execute("SELECT sum(hash(range)) FROM range(2_000_000_000)").fetchall()


def test_damage_deep_in_the_file_is_named(path):
    with writing(path) as connection:
        connection.execute("CREATE TABLE noise AS SELECT hash(range) AS value FROM range(500_000)")
    content = bytearray(path.read_bytes())
    content[len(content) * 2 // 3] ^= 0xFF
    path.write_bytes(content)
    with pytest.raises(WarehouseError, match="is damaged"), reading(path) as connection:
        connection.execute("SELECT sum(value) FROM noise").fetchall()


def test_the_file_stays_readable_by_duckdb_1(path):
    add(path, 2)
    with duckdb.connect(path, read_only=True) as connection:
        query = "SELECT tags['storage_version'] FROM duckdb_databases() WHERE path IS NOT NULL"
        assert connection.execute(query).fetchall() == [("v1.0.0+",)]


def test_a_missing_or_foreign_file_is_named_and_left_alone(tmp_path):
    path = tmp_path / "notes.duckdb"
    with pytest.raises(InputError, match="no warehouse at"), reading(path):
        pass
    path.write_text("a,b\n1,2\n")
    for connect in (reading, writing):
        with pytest.raises(WarehouseError, match=r"notes\.duckdb"), connect(path):
            pass
    assert path.read_text() == "a,b\n1,2\n"


def test_a_wait_for_the_turn_to_write_can_be_cancelled(path):
    cancelled = threading.Event()
    with writing(path):
        threading.Timer(0.1, cancelled.set).start()
        with pytest.raises(CancelledError), writing(path, cancelled=cancelled):
            pass


def test_a_write_keeps_the_files_group_and_mode(path):
    groups = {1234} if os.geteuid() == 0 else set(os.getgroups()) - {path.stat().st_gid}
    if not groups:
        pytest.skip("this user has no second group")
    os.chown(path, -1, min(groups))
    path.chmod(0o660)
    add(path, 2)
    assert (path.stat().st_gid, path.stat().st_mode & 0o777) == (min(groups), 0o660)
