"""`[[inbox]]`: files that are dropped in a folder are loaded with no other command."""

import datetime as dt
import os
import sys

import pandas as pd
import pytest

from flows._ingest import inbox
from flows._ingest.inbox import load_inboxes
from schemas.errors import InputError
from tests.support.desk import Desk
from tests.support.reports import command

METER = """
[[inbox]]
path = "drop/meter*"
series = "meter"
timezone = "Europe/Copenhagen"
"""
TOTAL = "SELECT count(*), sum(mw) FROM wind"


@pytest.fixture
def desk(tmp_path, monkeypatch):
    monkeypatch.setattr(inbox, "_QUIET_SECONDS", 0)
    desk = Desk(tmp_path / "desk [1]")
    (desk.folder / "drop").mkdir(parents=True)
    desk.configure(METER)
    return desk


def drop(desk, name, mw, first="2025-01-10", column="mw"):
    hours = pd.date_range(first, periods=24, freq="h")
    path = desk.folder / "drop" / name
    path.write_text(f"time,{column}\n" + "".join(f"{hour},{mw}\n" for hour in hours))
    return path


def test_new_and_changed_files_are_loaded_and_old_ones_are_not_opened(desk, monkeypatch):
    drop(desk, "meter_10.csv", 1)
    drop(desk, "other.csv", 50)
    drop(desk, "meter_12.csv.part", 50, "2025-01-12")
    assert load_inboxes(desk.settings).loaded == 1
    assert desk.query("SELECT min(interval_start)::VARCHAR FROM wind") == [
        ("2025-01-09 23:00:00+00",)
    ]
    drop(desk, "meter_11.csv", 2, "2025-01-11")
    os.utime(drop(desk, "meter_10.csv", 3), (0, 0))  # a correction, copied with an old date
    assert load_inboxes(desk.settings).loaded == 2
    assert desk.query(TOTAL) == [(48, 120)]

    moved = Desk(desk.folder.rename(desk.folder.with_name("moved")))
    before = moved.settings.warehouse.stat()
    monkeypatch.setattr(inbox, "_ingest", None)
    assert load_inboxes(moved.settings).text() == "The inbox holds nothing new."
    assert moved.settings.warehouse.stat().st_mtime_ns == before.st_mtime_ns
    assert len(list((moved.folder / "drop").iterdir())) == 4


def test_corrected_flags_read_the_files_again(desk):
    drop(desk, "meter.csv", 1000, column="output")
    assert "meter.csv" in load_inboxes(desk.settings).problem()
    desk.configure(METER + 'unit = "kW"')
    assert load_inboxes(desk.settings).problem() == ""
    assert desk.query(TOTAL) == [(24, 24)]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells that a file is open")
def test_a_file_that_is_open_for_writing_waits(desk):
    with drop(desk, "meter.csv", 1).open("a") as growing:
        assert "still being written" in load_inboxes(desk.settings).text()
        growing.write("2025-01-11 00:00:00,6\n")
    load_inboxes(desk.settings)
    assert desk.query(TOTAL) == [(25, 30)]


def test_a_file_that_grows_while_it_is_watched_waits(desk, monkeypatch):
    path = drop(desk, "meter.csv", 1)
    monkeypatch.setattr(inbox.time, "sleep", lambda _: drop(desk, "meter.csv", 10))
    assert load_inboxes(desk.settings).waiting == [str(path)]
    assert not desk.settings.warehouse.exists()


def test_a_bad_file_is_named_each_time_but_is_news_once_and_stops_no_other(desk):
    desk.configure('[[inbox]]\npath = "drop/*.txt"\ntimezone = "Mars/Olympus"', METER)
    (desk.folder / "drop/meter_0.csv").write_text("<html>Session expired</html>")
    drop(desk, "meter_1.csv", 1)
    first = load_inboxes(desk.settings)
    assert desk.query(TOTAL) == [(24, 24)]
    again = load_inboxes(desk.settings)
    assert "meter_0.csv" in first.new_problems[0] and "meter_0.csv" in again.problem()
    assert again.new_problems == []
    drop(desk, "notes.txt", 1)
    drop(desk, "meter_0.csv", 2, "2025-01-09")
    assert "Mars/Olympus" in load_inboxes(desk.settings).problem()
    assert desk.query(TOTAL) == [(48, 72)]


def test_a_forecast_without_an_issue_time_counts_from_its_arrival_not_its_date(desk):
    desk.configure(METER.replace("meter", "vendor") + 'kind = "forecast"')
    before = dt.datetime.now(dt.UTC) - dt.timedelta(seconds=1)
    os.utime(drop(desk, "vendor.csv", 5, before.date() + dt.timedelta(3)), (0, 0))
    load_inboxes(desk.settings)
    [(first, last)] = desk.query("SELECT min(available_at), max(available_at) FROM input_versions")
    assert before < first == last < dt.datetime.now(dt.UTC)


def test_one_turbines_new_file_is_added_to_the_others(desk):
    desk.configure(METER + "sum = true")
    for mw in (1, 2):
        for turbine in ("T01", "T02", "T03")[: 3 if mw == 1 else 1]:
            lines = [f"2025-01-10 {hour:02}:00,{turbine},{mw}" for hour in range(24)]
            text = "\n".join(["time,turbine,power (MW)", *lines])
            (desk.folder / f"drop/meter_{turbine}.csv").write_text(text)
        assert load_inboxes(desk.settings).problem() == ""
    assert desk.query(TOTAL) == [(24, 24 * 4)]


@pytest.mark.parametrize(
    ("key", "complaint"),
    [
        ('time_colum = "t"', "did you mean time_column"),
        ('step = "hourly"', "step"),
        ('kind = "awards"', "farm goes together"),
    ],
)
def test_a_mistaken_key_is_named(desk, key, complaint):
    desk.configure(METER + key)
    with pytest.raises(InputError, match=complaint):
        _ = desk.settings


def test_awards_and_trades_arrive_the_same_way(desk):
    farm = 'name = "a"\nmarket = "pjm"\nnode = "1"\ncapacity_mw = 9\nwind.series = "meter"'
    inboxes = [
        f'[[inbox]]\npath = "drop/{kind}*"\nkind = "{kind}"\nfarm = "a"'
        for kind in ("awards", "trades")
    ]
    desk.configure("[[farm]]", farm, *inboxes, METER)
    drop(desk, "meter.csv", 1)
    hours = pd.date_range("2025-01-10", periods=24, freq="h", tz="America/New_York")

    def write(name, header, cells, stamps=hours):
        rows = [f"{stamp.isoformat()},{cells}" for stamp in stamps]
        (desk.folder / "drop" / name).write_text("\n".join([f"interval_start,{header}", *rows]))

    write("awards_first.csv", "mw", 5)
    write("awards_impossible.csv", "mw", 500, hours + pd.Timedelta(days=1))
    write("trades_morning.csv", "mw,price", "2,30", hours[:2])
    write("trades_noon.csv", "mw,price", "-1,40", hours[1:3])
    [problem] = load_inboxes(desk.settings).problems
    assert "awards_impossible.csv" in problem
    write("awards_second.csv", "mw", 4)
    load_inboxes(desk.settings)
    assert desk.query("SELECT count(*), sum(mw) FROM awards") == [(24, 96)]
    assert desk.query("SELECT count(*), sum(mw * price) FROM trades") == [(4, 40)]


def test_toml_values_become_flags(desk):
    desk.configure(METER + 'node = 51288\nwhere = ["a=1"]\nissued = 08:00:00\ndate = 2025-01-10')
    options = desk.settings.inboxes[0].options
    assert (options.nodes, options.where) == (("51288",), ("a=1",))
    assert (options.issued, options.date) == ("08:00", "2025-01-10")


def test_a_bare_ingest_needs_an_inbox_and_takes_no_flags(desk):
    with pytest.raises(InputError, match="has its own"):
        command(desk, "ingest", "--unit", "kW")
    desk.configure("")
    with pytest.raises(InputError, match="Name the files"):
        command(desk, "ingest")
