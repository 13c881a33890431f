"""Threads that wait for the warehouse share a write, but not each other's errors."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from warehouse.storage.connection import reading, writing
from warehouse.storage.group_commit import SharedWarehouse


@pytest.fixture
def path(tmp_path):
    with writing(tmp_path / "w.duckdb") as connection:
        connection.execute("CREATE TABLE marks (mark INTEGER)")
    return tmp_path / "w.duckdb"


def add(mark, connection):
    connection.execute("INSERT INTO marks VALUES (?)", [mark])
    if mark < 0:
        raise ValueError(f"no {mark}")
    return mark, connection


def written_together(path, marks):
    shared = SharedWarehouse(path)
    with ThreadPoolExecutor(len(marks)) as threads, shared.reading():
        futures = [threads.submit(shared.write, partial(add, mark)) for mark in marks]
        while len(shared._waiting) < len(marks):
            time.sleep(0.01)
    with reading(path) as connection:
        return futures, [mark for (mark,) in connection.execute("FROM marks ORDER BY 1").fetchall()]


def test_waiting_threads_share_one_write_and_get_their_own_results(path):
    futures, stored = written_together(path, [1, 2, 3])
    results, connections = zip(*(future.result() for future in futures), strict=True)
    assert list(results) == stored == [1, 2, 3]
    assert len(set(map(id, connections))) == 1


@pytest.mark.parametrize("marks", [[-1, 2, 3], [2, -1, 3], [2, 3, -1]])
def test_a_failing_change_leaves_nothing_and_the_others_are_stored_once(path, marks):
    futures, stored = written_together(path, marks)
    assert stored == [2, 3]
    assert [str(future.exception() or "") for future in futures] == [
        "no -1" if mark < 0 else "" for mark in marks
    ]
