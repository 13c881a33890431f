"""Writes through the spare copy: what they cost, and that no fault or reader is a danger."""

import os
import resource
import shutil
import subprocess
import sys

import duckdb
import psutil
import pytest

from benchmarks.release import release_environment
from schemas.errors import InputError, WarehouseError
from warehouse.storage import spare
from warehouse.storage.connection import compact, reading, writing

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux keeps a spare")

_STOCK = """
import pathlib, sys
from warehouse.connection import writing
with writing(pathlib.Path(sys.argv[1])) as connection:
    connection.execute("CREATE TABLE marks (mark INTEGER PRIMARY KEY)")
    connection.execute("CREATE TABLE noise AS SELECT hash(range) AS value FROM range(1_500_000)")
"""
# Kills a write at its first change to a file, another at its second, and so on until one ends.
_KILLS = """
import itertools, os, pathlib, signal, sys
from warehouse.storage.connection import reading, writing
path, kept = pathlib.Path(sys.argv[1]), []

def add(mark):
    with writing(path) as connection:
        connection.execute(f"INSERT INTO marks VALUES ({mark}); CHECKPOINT")
        sys.audit("half-written")
        connection.execute(f"INSERT INTO marks VALUES ({-mark})")

def kill_at(step):
    steps = itertools.count(1)
    def hook(event, details):
        changes = event in ("os.rename", "os.link", "half-written")
        if changes or event in ("open", "os.remove") and ".spare" in str(details[0]):
            if next(steps) == step:
                os.kill(os.getpid(), signal.SIGKILL)
    sys.addaudithook(hook)

for step in itertools.count(1):
    if not (child := os.fork()):
        kill_at(step)
        add(step)
        os._exit(0)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    add(1000 + step)
    with reading(path) as connection:
        marks = {mark for (mark,) in connection.execute("FROM marks").fetchall()}
    assert marks >= {*kept, 1000 + step} and (step in marks) == (-step in marks)
    kept = marks
    print(status, step in marks)
    if status != -signal.SIGKILL:
        break
"""


@pytest.fixture(scope="module")
def stocked(tmp_path_factory):
    """A warehouse that the first release's own code wrote, where the checkout has that code."""
    folder = tmp_path_factory.mktemp("stocked")
    environment = release_environment(folder / "release")
    path = folder / "w.duckdb"
    subprocess.run([sys.executable, "-P", "-c", _STOCK, path], env=environment, check=True)
    return path


@pytest.fixture(scope="module")
def upgraded(stocked):
    path = shutil.copyfile(stocked, stocked.with_name("upgraded.duckdb"))
    add(path, 1)
    return path


@pytest.fixture
def path(upgraded, tmp_path):
    """A warehouse with an up-to-date record of its spare, which holds marks 1 and 2."""
    (tmp_path / "desk").mkdir()
    path = shutil.copyfile(upgraded, tmp_path / "desk" / "w.duckdb")
    add(path, 2)
    return path


def add(path, mark):
    """Also checks that the write starts from an exact copy."""
    with writing(path) as connection:
        if mark > 1:
            assert spare.beside(path, ".draft").read_bytes() == path.read_bytes()
        connection.execute("INSERT INTO marks VALUES (?)", [mark])


def marks(path):
    with duckdb.connect(path, read_only=True) as connection:
        return [mark for (mark,) in connection.execute("FROM marks ORDER BY 1").fetchall()]


def bytes_moved():
    counters = psutil.Process().io_counters()
    return counters.read_chars + counters.write_chars


def test_a_small_write_moves_no_more_bytes_in_a_larger_file_even_after_a_move(path, tmp_path):
    def cost(path):
        for _ in range(2):  # the first catches up with whatever went before
            before = bytes_moved()
            with writing(path) as connection:
                connection.execute("INSERT INTO marks SELECT max(mark) + 1 FROM marks")
        return bytes_moved() - before

    small, size = cost(path), path.stat().st_size
    with writing(path) as connection:
        connection.execute("INSERT INTO noise SELECT hash(-range) FROM range(4_000_000)")
    moved = path.parent.rename(tmp_path / "moved") / path.name
    assert cost(moved) - small < (moved.stat().st_size - size) / 10


def test_a_write_that_changes_nothing_leaves_the_next_one_cheap(path):
    def cost(mark):
        before = bytes_moved()
        with writing(path) as connection:
            connection.execute("INSERT INTO marks VALUES (?)", [mark])
        return bytes_moved() - before

    *_, usual = map(cost, (3, 4, 5))
    with writing(path):
        pass
    assert cost(6) < usual + path.stat().st_size / 2
    assert marks(path) == [1, 2, 3, 4, 5, 6]


def test_an_empty_log_of_a_real_change_is_not_believed(path, monkeypatch):
    renew = spare.Draft.renew_spare
    monkeypatch.setattr(spare.Draft, "renew_spare", lambda draft, new, _: renew(draft, new, []))
    monkeypatch.setattr(spare, "_CHECKSUM", 0)
    for mark in (3, 4, 5):
        add(path, mark)
    assert marks(path) == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("sees_checksums", [False, True])
def test_the_log_of_writes_or_the_checksums_find_every_changed_block(
    path, monkeypatch, sees_checksums
):
    if sees_checksums:
        renew = spare.Draft.renew_spare
        monkeypatch.setattr(spare.Draft, "renew_spare", lambda d, new, _: renew(d, new, [(0, 1)]))
    else:
        monkeypatch.setattr(spare, "_CHECKSUM", 0)
    for mark, change in enumerate(
        [
            "UPDATE noise SET value = value // 2 WHERE value % 1000 = 0; CHECKPOINT",
            "DELETE FROM noise WHERE rowid < 900_000; CHECKPOINT;"
            " INSERT INTO noise SELECT hash(-range) FROM range(300_000)",
            "BEGIN; INSERT INTO noise SELECT hash(-range) FROM range(900_000); ROLLBACK",
            "DROP TABLE noise",
        ],
        start=3,
    ):
        with writing(path) as connection:
            connection.execute(change)
        add(path, mark)
    assert marks(path) == [1, 2, 3, 4, 5, 6]


def test_a_long_reader_keeps_its_version_even_without_its_lock(path):
    with reading(path) as connection:
        [(noise,)] = connection.execute("SELECT count(*) FROM noise").fetchall()
        path.read_bytes()  # closing any descriptor drops this process's lock
        with writing(path) as writer:
            writer.execute("DELETE FROM noise; DROP TABLE marks; CREATE TABLE marks (mark INT)")
        for mark in (3, 4, 5):
            add(path, mark)
        assert connection.execute("SELECT count(DISTINCT value) FROM noise").fetchall() == [
            (noise,)
        ]
        assert connection.execute("SELECT sum(mark) FROM marks").fetchall() == [(3,)]
    assert marks(path) == [3, 4, 5]


def test_a_copy_in_progress_and_a_hard_link_are_never_written_to(path, tmp_path):
    os.link(path, tmp_path / "backup.duckdb")
    add(path, 3)
    before = path.read_bytes()
    with path.open("rb") as copying:
        for mark in (4, 5, 6):
            add(path, mark)
        assert copying.read() == before
    assert marks(tmp_path / "backup.duckdb") == [1, 2]


def test_a_restored_backup_or_a_change_by_hand_is_what_the_next_write_builds_on(path, tmp_path):
    backup = shutil.copy2(path, tmp_path / "backup.duckdb")
    add(path, 3)
    add(path, 4)
    shutil.copy2(backup, path)
    add(path, 5)
    with duckdb.connect(path) as connection:
        connection.execute("INSERT INTO marks VALUES (6)")
    add(path, 7)
    assert marks(path) == [1, 2, 5, 6, 7]


@pytest.mark.parametrize("suffix", [".spare", ".spare.json"])
def test_a_damaged_or_deleted_spare_does_no_harm(path, suffix):
    file = spare.beside(path, suffix)
    with file.open("rb+") as damaged:
        damaged.seek(file.stat().st_size // 2)
        damaged.write(b"\xff" * 100)
    add(path, 3)
    file.unlink()
    add(path, 4)
    assert marks(path) == [1, 2, 3, 4]


def test_a_refused_write_leaves_nothing_in_the_next(path):
    with pytest.raises(InputError), writing(path) as connection:
        connection.execute("DELETE FROM marks; DROP TABLE noise; CHECKPOINT")
        raise InputError("a bad file")
    assert spare.beside(path, ".spare").exists()
    add(path, 3)
    assert marks(path) == [1, 2, 3]


def test_a_kill_at_any_step_loses_nothing(stocked, tmp_path):
    path = shutil.copyfile(stocked, tmp_path / "w.duckdb")
    done = subprocess.run([sys.executable, "-c", _KILLS, path], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    endings = done.stdout.splitlines()
    assert endings[-1] == "0 True"
    assert {"-9 False", "-9 True"} == set(endings[:-1])


@pytest.mark.parametrize("share", [0.2, 1.1])
def test_a_full_disk_loses_nothing(stocked, path, share):
    def grow(file):
        with writing(file) as connection:
            connection.execute("INSERT INTO noise SELECT hash(-range) FROM range(1_500_000)")

    released = shutil.copyfile(stocked, path.with_name("released.duckdb"))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    for file, write in [(released, grow), (path, grow)] + [(path, compact)] * (share < 1):
        before = file.read_bytes()
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(share * len(before)), limits[1]))
        try:
            with pytest.raises(WarehouseError, match="unchanged"):
                write(file)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert file.read_bytes() == before
        assert not list(path.parent.glob("*.draft*"))
    add(path, 3)
    assert marks(path) == [1, 2, 3]


@pytest.mark.parametrize("share", [0, 0.5, 0.9])
def test_the_spare_outlives_a_truncated_warehouse(path, share):
    add(path, 3)
    os.truncate(path, int(share * path.stat().st_size))
    for write in (lambda: add(path, 4), lambda: compact(path)):
        with pytest.raises(WarehouseError, match=r"spare holds the version"):
            write()
    shutil.copyfile(spare.beside(path, ".spare"), path)
    add(path, 5)
    assert marks(path) == [1, 2, 3, 5]


def test_the_spare_of_a_deleted_warehouse_is_set_aside(path, caplog):
    path.unlink()
    with writing(path):
        pass
    assert marks(spare.beside(path, ".spare.old")) == [1, 2]
    assert "spare.old" in caplog.text
