"""The record in a warehouse that the first release wrote."""

import shutil

import pytest

from flows._backfill.days import Selection, replay
from flows._settle.settling import settle_days
from tests.support.desk import Desk, day
from tests.support.record import InProcess
from tests.support.release_warehouse import contents, release_desk
from tests.support.reports import command
from warehouse.storage.connection import writing


@pytest.fixture(scope="module")
def _released(tmp_path_factory):
    return release_desk(tmp_path_factory.mktemp("released"))


@pytest.fixture
def moved(_released, tmp_path):
    """The release's folder in another place, with nothing left at the old path of its curve."""
    desk = Desk(shutil.copytree(_released.folder, tmp_path / "moved"))
    (_released.folder / "curve.csv").rename(tmp_path / "aside")
    yield desk
    (tmp_path / "aside").rename(_released.folder / "curve.csv")


def test_every_released_view_keeps_its_columns_and_rows(moved):
    before = contents(moved)
    with writing(moved.settings.warehouse):
        pass
    after = contents(moved, before)
    assert all(before[view][1] for view in ("runs", "settlements", "producer_settlements"))
    assert [view for view in before if after[view] != before[view]] == []


def test_it_takes_new_writes_and_its_live_days_are_protected(moved):
    profits = "SELECT farm, delivery_date, strategy, profit, run_id FROM settlements ORDER BY ALL"
    before = moved.query(profits)

    summary = settle_days(moved.settings)
    assert (summary.settled + summary.unchanged, summary.details()) == (9, "")
    assert moved.query(profits) == [pytest.approx(row) for row in before]
    assert moved.query("SELECT DISTINCT revision FROM producer_settlements") == [(1,)]

    assert command(moved, "export", "--date", day(0), "--mark-sent").exit_code == 0
    assert moved.query("SELECT count(*) FROM sent_offers") == [(2 * 24,)]

    pool = InProcess()
    tally = replay(moved.settings, Selection(day(0), day(2)), pool)
    assert (len(tally.left_alone), pool.dates, tally.bad) == (6, [day(2)] * 3, [])

    (moved.folder / "curve.csv").unlink()
    summary = settle_days(moved.settings, force=True)
    assert summary.failed and all("curve.csv" in line for line in summary.failed)
    days = "SELECT count(DISTINCT delivery_date) FROM settlements WHERE farm = 'mill'"
    assert moved.query(days) == [(3,)]  # the new run kept its curve, the old ones their settlement
