import datetime as dt
import itertools
import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from benchmarks.release import release_environment
from flows._ingest import file_loader
from flows._ingest.dry_run import dry_run_text
from flows._ingest.loading import ingest_paths
from flows._ingest.summary import FileStatus
from schemas.errors import InputError
from schemas.inputs import ReadOptions
from schemas.settings import Settings
from tests.support.inputs import utc
from warehouse.storage.connection import reading, writing

WIND = "SELECT series, hour(interval_start), mw FROM wind ORDER BY ALL"
NODES = "SELECT node, count(*) FROM prices GROUP BY node ORDER BY node"


class Folder:
    """Synthetic files and the warehouse that they go into."""

    def __init__(self, path, warehouse="offerflow.duckdb"):
        self.path, self.settings = path, Settings(warehouse=path / warehouse)

    def write(self, name, *lines, modified=0):
        (self.path / name).parent.mkdir(exist_ok=True)
        (self.path / name).write_text("".join(f"{line}\n" for line in lines))
        os.utime(self.path / name, (1.7e9 + modified,) * 2)
        return name

    def meter(self, name, values, zone="Z", **options):
        rows = [f"2024-01-10T{hour:02}:00{zone},{mw}" for hour, mw in enumerate(values)]
        return self.write(name, "interval_start,mw", *rows, **options)

    def pjm(self, name, nodes=(1, 2, 3)):
        header = "datetime_beginning_utc,datetime_beginning_ept,pnode_id,pnode_name,total_lmp_da"
        rows = [f"1/10/2024 5:00:00 AM,1/10/2024 12:00:00 AM,{n},HUB {n},3{n}" for n in nodes]
        return self.write(name, header, *rows)

    def ingest(self, *names, received_at=None, replace=False, **options):
        paths = [self.path / name for name in names]
        return ingest_paths(
            self.settings, paths, ReadOptions(**options), received_at=received_at, replace=replace
        )

    def select(self, query):
        with reading(self.settings.warehouse) as connection:
            return connection.execute(query).fetchall()

    def content(self):
        return self.settings.warehouse.read_bytes()


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)


def statuses(summary):
    return [file.status for file in summary.files]


def test_loading_twice_changes_not_a_byte(folder):
    names = folder.meter("m.csv", [1, "oops", 3, 4]), folder.pjm("da.csv")
    first = folder.ingest(*names, series="m")
    before = folder.content()
    second = folder.ingest(*names, series="m")
    assert (first.rows, first.rejected, second.rows, second.exit_code) == (6, 1, 0, 0)
    assert statuses(second) == [FileStatus.UNCHANGED] * 2
    assert folder.content() == before


def test_the_order_of_loading_does_not_matter(folder):
    names = [folder.meter("a.csv", [1, 2, 3]), folder.meter("b.csv", [5, 2], modified=9)]
    names.append(folder.meter("copy of b.csv", [5, 2], modified=-9))
    results = []
    for number, order in enumerate(itertools.islice(itertools.permutations(names), 0, 6, 2)):
        other = Folder(folder.path, f"{number}.duckdb")
        for name in order:
            other.ingest(name, series="m")
        results.append(other.select("FROM wind ORDER BY ALL"))
    assert results[0] == results[1] == results[2]
    assert [row[2] for row in results[0]] == [5, 2, 3]


def test_bad_rows_are_kept_with_their_reason_and_counted_aloud(folder):
    summary = folder.ingest(folder.meter("m.csv", [1, "oops", 3, 4]), series="m")
    [(file, line, reason)] = folder.select("SELECT source_file, line, reason FROM rejected_rows")
    assert (file, line) == (str(folder.path / "m.csv"), 3)
    assert f"m.csv: 1 rejected, such as line 3: {reason}" in summary.text()
    assert "3 values stored, 1 row rejected" in summary.text()


def test_an_unreadable_file_changes_nothing_and_costs_no_other(folder):
    bad = folder.meter("no zone.csv", [1, 2], zone="")
    assert folder.ingest(bad, series="m").exit_code == 2
    assert not folder.settings.warehouse.exists()
    summary = folder.ingest(bad, folder.pjm("da.csv"), series="m")
    assert (summary.exit_code, len(folder.select(NODES))) == (1, 3)
    assert "--timezone" in summary.failed[0].message
    before = folder.content()
    folder.ingest(bad, series="m")
    assert folder.content() == before


@pytest.mark.parametrize("fault", [InputError, KeyError])
def test_a_file_that_fails_midway_leaves_no_trace(folder, monkeypatch, fault):
    read_file = file_loader.read_file

    def cut_off(found, options, context):
        def parts():
            yield from whole.parts
            raise fault(f"{found.name} is cut off.")

        whole = read_file(found, options)
        return type(whole)(whole.source, parts()) if options.series == "new" else whole

    monkeypatch.setattr(file_loader, "read_file", cut_off)
    folder.ingest(folder.meter("m.csv", [1, "oops", 3]), series="old")
    # A changed rule makes this ingest a write that is kept.
    folder.settings = folder.settings.model_copy(
        update={"publication": Settings(publication={"meter": {"minutes_after": 5}}).publication}
    )
    assert statuses(folder.ingest("m.csv", series="new")) == [FileStatus.FAILED]
    assert folder.select("SELECT name FROM input_series") == [("old",)]
    assert folder.select("SELECT count(*) FROM input_rows") == [(2,)]
    assert folder.select("SELECT count(*) FROM rejections") == [(1,)]
    assert folder.select("SELECT min(available_at) FROM wind") == [(utc("2024-01-10 01:05"),)]


def test_empty_and_foreign_files_in_a_folder_are_skipped(folder):
    folder.write("data/empty.csv")
    folder.write("data/notes.txt", "call the operator")
    assert folder.ingest("data").exit_code == 2
    folder.pjm("data/da.csv")
    summary = folder.ingest("data")
    assert summary.exit_code == 0
    assert "3 files: 1 loaded, 2 skipped" in summary.text()
    assert "empty.csv" in summary.text()


def test_corrected_options_replace_the_earlier_reading_and_the_rest_are_remembered(folder):
    name = folder.meter("m.csv", [1, 2], zone="")
    folder.ingest(name, series="tpyo", timezone="UTC", received_at=utc("2024-02-01"))
    summary = folder.ingest(name, timezone="America/Chicago")
    assert statuses(summary) == [FileStatus.RELOADED]
    assert "replaces its earlier reading (--series tpyo --timezone UTC)" in summary.text()
    assert folder.select(WIND) == [("tpyo", 6, 1), ("tpyo", 7, 2)]
    folder.ingest(name, series="ridge")
    assert statuses(folder.ingest(name)) == [FileStatus.UNCHANGED]
    assert folder.select(WIND) == [("ridge", 6, 1), ("ridge", 7, 2)]
    assert folder.select("SELECT received_at FROM source_files") == [(utc("2024-02-01"),)]


def test_nodes_add_up(folder):
    name = folder.pjm("da.csv")
    folder.ingest(name, nodes=("2",))
    folder.ingest(name, nodes=("hub 1",))
    assert folder.select(NODES) == [("1", 1), ("2", 1)]
    folder.ingest(name)
    assert statuses(folder.ingest(name, nodes=("3",))) == [FileStatus.UNCHANGED]
    assert folder.select(NODES) == [("1", 1), ("2", 1), ("3", 1)]


def test_a_node_that_is_not_in_the_file_is_said(folder):
    summary = folder.ingest(folder.pjm("da.csv"), nodes=("9",))
    assert summary.exit_code == 2
    assert "nodes asked for (9)" in summary.text()


def test_the_node_given_to_a_file_without_one_can_be_corrected(folder):
    name = folder.write(
        "p.csv", "interval_start,price", "2024-01-10T00:00Z,30", "2024-01-10T01:00Z,9"
    )
    folder.ingest(name, nodes=("tpyo",), market="spp", stage="da")
    folder.ingest(name, nodes=("HUB",))
    assert statuses(folder.ingest(name)) == [FileStatus.UNCHANGED]
    assert folder.select(NODES) == [("HUB", 2)]


def test_other_columns_and_copies_under_other_series_live_side_by_side(folder):
    rows = "interval_start,east_mw,west_mw", "2024-01-10T00:00Z,1,2", "2024-01-10T01:00Z,1,2"
    totals = "SELECT series, max(mw) FROM wind GROUP BY ALL ORDER BY ALL"
    name = folder.write("m.csv", *rows)
    folder.ingest(name, column="east_mw", series="a")
    folder.ingest(name, column="west_mw", series="b")
    folder.ingest(folder.write("twin.csv", *rows), column="west_mw", series="c")
    assert folder.select(totals) == [("a", 1), ("b", 2), ("c", 2)]
    folder.ingest(name, column="east_mw", series="b")
    assert folder.select(totals)[-2:] == [("b", 1), ("c", 2)]


def test_a_corrected_file_wins_aloud_and_replace_forgets_the_faulty_one(folder):
    folder.ingest(folder.meter("m.csv", [1, 99, 99]), series="m")
    summary = folder.ingest(folder.meter("m.csv", [1, 2], modified=5), series="m")
    assert "1 value of m.csv differs in its other version, which is used." in summary.text()
    assert folder.select(WIND) == [("m", 0, 1), ("m", 1, 2), ("m", 2, 99)]
    folder.ingest("m.csv", series="m", replace=True)
    assert folder.select(WIND) == [("m", 0, 1), ("m", 1, 2)]


def test_each_download_keeps_its_own_time_of_receipt(folder):
    with zipfile.ZipFile(folder.path / "early.zip", "w") as archive:
        archive.write(folder.path / folder.pjm("one.csv", [1]), "one.csv")
    early = utc("2024-01-09 17:00")
    receipts = {folder.path / "early.zip": early, folder.path / "two.csv": early + dt.timedelta(9)}
    folder.ingest("early.zip", folder.pjm("two.csv", [2]), received_at=receipts)
    assert folder.select("SELECT available_at FROM prices ORDER BY node") == [
        (early,),
        (utc("2024-01-09 18:30"),),
    ]


def test_measurements_from_the_future_are_pointed_out(folder):
    name = folder.meter("m.csv", [1, 2, 3])
    assert "future" in folder.ingest(name, series="m", received_at=utc("2024-01-10 01:00")).text()


def test_many_files_are_summed_up_by_layout(folder):
    for node in range(20):
        folder.pjm(f"data/{node}.csv", [node])
    shutil.copy(folder.path / "data/1.csv", folder.path / "data/again.csv")
    lines = folder.ingest("data").text().splitlines()
    assert len(lines) < 10
    assert lines[2].split()[:5] == ["20", "files", "pjm_prices", "loaded", "20"]


def pjm_wind(folder, name, values, modified):
    rows = [f"2024-01-10T{hour:02}:00:00,RTO,{mw}" for hour, mw in enumerate(values)]
    header = "datetime_beginning_utc,area,wind_generation_mw"
    return folder.write(name, header, *rows, modified=modified)


@pytest.mark.parametrize("copied", [-1e7, 1e7])
def test_the_publishers_file_that_reaches_further_wins_however_it_was_copied(folder, copied):
    names = pjm_wind(folder, "a.csv", [1, 1], copied), pjm_wind(folder, "b.csv", [2, 2, 2], 0)
    assert "2 values of a.csv differ in b.csv, which is used." in folder.ingest(*names).text()
    assert [row[2] for row in folder.select(WIND)] == [2, 2, 2]


@pytest.mark.parametrize("how", [{"replace": True}, {"received_at": utc("2024-02-01")}])
def test_a_shorter_file_wins_if_it_is_known_to_be_newer(folder, how):
    folder.ingest(pjm_wind(folder, "a.csv", [1, 1], 0), pjm_wind(folder, "b.csv", [2, 2, 2], 9))
    folder.ingest("a.csv", **how)
    folder.ingest("a.csv", "b.csv", timezone="UTC")
    assert [row[2] for row in folder.select(WIND)] == [1, 1, 2]


def test_a_price_file_takes_its_market_from_the_farm_at_its_node(folder):
    farm = {"capacity_mw": 1, "wind": {"series": "m"}}
    farms = [
        farm | {"name": "a", "market": "spp", "node": "North"},
        farm | {"name": "b", "market": "pjm", "node": "EAST"},
    ]
    folder.settings = Settings(warehouse=folder.settings.warehouse, farm=farms)
    rows = "2024-01-10T00:00Z,30,31", "2024-01-10T01:00Z,9,8"
    name = folder.write("p.csv", "interval_start,da_price,rt_price", *rows)
    assert "--market" in folder.ingest(name, nodes=("WEST",)).problem()
    assert "taken as SPP's" in folder.ingest(name, nodes=("NORTH",)).text()
    assert folder.select("SELECT market, count(*) FROM prices GROUP BY ALL") == [("spp", 4)]


SHARED_FILE = (
    "interval_start,issued_at,actual_mw,p10,p90,up,down",
    "2024-01-10T00:00Z,2024-01-09T08:00Z,5,1,9,40,30",
    "2024-01-10T01:00Z,2024-01-09T08:00Z,5,1,9,40,30",
)


def test_one_file_is_read_for_several_things_and_a_chosen_column_can_be_renamed(memory, folder):
    path, held = (
        folder.path / folder.write("all.csv", *SHARED_FILE),
        "SELECT DISTINCT name, stage FROM input_series ORDER BY ALL",
    )
    memory.ingest(path, column="actual_mw", series="farm")
    memory.ingest(path, series="vendor")
    memory.ingest(path, column="up - down", stage="rt", nodes=("1",))
    assert statuses(memory.ingest(path)) == [FileStatus.UNCHANGED] * 3
    assert memory.select(held) == [("1", "rt"), ("farm", ""), ("vendor", "")]
    path = folder.path / folder.write("two.csv", "start,a_mw,b_mw", "2024-01-10T00:00Z,1,2")
    memory.ingest(path, column="b_mw", series="tpyo", step=60)
    assert statuses(memory.ingest(path, series="west")) == [FileStatus.RELOADED]
    assert memory.select("SELECT series, mw FROM wind WHERE mw <> 5") == [("west", 2)]


def test_another_choice_of_rows_replaces_only_what_it_overlaps(memory, folder):
    rows = [f"{t},2024-01-{d}T0{h}:00Z,{d},{t}" for t in (1, 2) for d in (10, 11) for h in (0, 1)]
    path = folder.path / folder.write("t.csv", "turbine,start,batch,mw", *rows)
    memory.ingest(path, series="m", where=("turbine=2",))
    for day in (10, 11):
        memory.ingest(path, series="m", sum=True, where=(f"batch={day}",))
    assert memory.select("SELECT value, count(*) FROM input_rows GROUP BY ALL") == [(3, 4)]


def test_files_of_different_turbines_do_not_overrule_one_another(memory, folder):
    for name in "AB":
        rows = f"Turbine: {name}", "start,mw", "2024-01-10T00:00Z,2", "2024-01-10T01:00Z,2"
        folder.write(f"farm/{name}.csv", *rows)
    assert "--sum" in memory.ingest(folder.path / "farm", series="m").problem()
    for status in (FileStatus.RELOADED, FileStatus.UNCHANGED):
        assert statuses(memory.ingest(folder.path / "farm", series="m", sum=True)) == [status]
    assert memory.select("SELECT value FROM input_rows") == [(4,), (4,)]
    folder.write("farm/C.csv", "start,mw", "2024-01-10T00:00Z,two")
    assert memory.ingest(folder.path / "farm", series="m", sum=True).exit_code == 2


def test_what_an_earlier_release_stored_is_unchanged_unless_it_was_misread(memory, folder):
    paths = [folder.path / folder.meter(name, [1, len(name)]) for name in ("a.csv", "bb.csv")]
    memory.ingest(*paths, series="m")
    memory.select(
        "UPDATE source_files SET read_by = '0.0.1'; UPDATE input_rows SET value = 9 WHERE value = 6"
    )
    assert statuses(memory.ingest(*paths)) == [FileStatus.UNCHANGED, FileStatus.RELOADED]
    assert memory.select("SELECT value FROM input_rows ORDER BY ALL") == [(1,), (1,), (5,), (6,)]
    assert memory.select("FROM source_files WHERE read_by = '0.0.1'") == []


def test_a_file_that_the_release_stored_still_counts_as_loaded(folder, tmp_path):
    if (environment := release_environment(tmp_path / "release")) is None:
        pytest.skip("this checkout lacks the release's commit")
    folder.meter("data/m.csv", [1, 2], zone="")
    folder.pjm("data/da.csv")
    script = (
        "from flows._ingest.loading import *;"
        "ingest_paths(Settings(), ['data'], ReadOptions('m', 'UTC', ('2',)))"
    )
    subprocess.run([sys.executable, "-Pc", script], cwd=tmp_path, env=environment, check=True)
    with writing(folder.settings.warehouse) as connection:
        connection.execute("UPDATE source_files SET read_by = '0.1.0rc0'")  # whatever is installed
    summary = folder.ingest("data", nodes=("2",))
    assert statuses(summary) == [FileStatus.UNCHANGED] * 2
    assert (folder.select(WIND), folder.select(NODES)) == ([("m", 0, 1), ("m", 1, 2)], [("2", 1)])


def test_a_dry_run_uses_the_remembered_flags_and_changes_nothing(folder):
    name = folder.meter("m.csv", [1, 2], zone="")
    folder.ingest(name, series="m", timezone="America/Chicago")
    before = {path: path.read_bytes() for path in folder.path.iterdir()}
    options = ReadOptions(series="west")
    text, _ = dry_run_text(folder.settings, [folder.path / name], options, replace=False)
    assert "2024-01-10 06:00       60  output west" in text
    assert {path: path.read_bytes() for path in folder.path.iterdir()} == before
