"""A planner's synthetic lists of outages, loaded day after day."""

import datetime as dt
import os

import pytest

from benchmarks.example_farm import example_farm
from flows._ingest.file_loader import FileLoader
from flows._ingest.loading import arriving_files
from schemas.inputs import ReadOptions
from schemas.settings import Settings
from tests.support.inputs import utc
from tests.support.reading import lines
from warehouse.inputs.outages import listed_outages

HEADER = "start,end,available_mw,available_share,known_at"
PAST = "2024-05-01T00:00Z,2024-05-02T00:00Z,0,,2024-04-01T00:00Z"
HALF = "2024-06-10T00:00Z,2024-06-12T00:00Z,,0.5,2024-06-01T08:00Z"
CAPPED = "2024-06-20T00:00Z,2024-06-21T00:00Z,30,,2024-06-02T08:00Z"


@pytest.fixture
def planner(memory, tmp_path):
    settings = Settings(farm=[example_farm("ridge")])

    class Planner:
        def sends(self, arrival, *rows, header=HEADER, **options):
            path = tmp_path / "outages.csv"
            path.write_text(lines(header, *rows))
            os.utime(path, (utc(arrival).timestamp(),) * 2)
            options = ReadOptions(**{"kind": "outages", "series": "ridge"} | options)
            loader = FileLoader(memory.connection, settings, options, replace=False)
            return loader.load_all(arriving_files([path], utc(arrival), False))[0]

        def known(self, moment=None):
            outages = listed_outages(memory.connection, "ridge", moment and utc(moment))
            return [
                (
                    f"{each.start:%m-%d}",
                    f"{each.end:%m-%d}",
                    each.available_mw,
                    each.available_share,
                )
                for each in outages
                if each.limits_output
            ]

    return Planner()


def test_an_archive_gives_each_outage_from_when_it_became_known(planner):
    longer = "2024-06-10T00:00Z,2024-06-14T00:00Z,,0.5,2024-06-05T08:00Z"
    assert "Ignored" not in str(planner.sends("2025-01-01", HALF, CAPPED, longer).notes)
    assert planner.known("2024-06-01 07:00") == []
    assert planner.known("2024-06-01 09:00") == [("06-10", "06-12", None, 0.5)]
    assert planner.known() == [("06-10", "06-14", None, 0.5), ("06-20", "06-21", 30, 1)]


def test_a_later_list_withdraws_coming_outages_but_not_past_ones_and_not_in_hindsight(planner):
    planner.sends("2024-06-02 09:00", PAST, HALF, CAPPED)
    planner.sends("2024-06-04 09:00", HALF)
    assert [start for start, *_ in planner.known("2024-06-03")] == ["05-01", "06-10", "06-20"]
    assert [start for start, *_ in planner.known("2024-06-05")] == ["05-01", "06-10"]


def test_an_empty_list_ends_the_outage_under_way_and_the_first_list_can_return(planner):
    planner.sends("2024-06-02 09:00", HALF, CAPPED)
    planner.sends("2024-06-11 09:00")
    assert planner.known() == [("06-10", "06-11", None, 0.5)]
    planner.sends("2024-06-11 15:00", HALF, CAPPED)
    assert [start for start, *_ in planner.known()] == ["06-10", "06-20"]
    assert planner.known("2024-06-11 12:00") == [("06-10", "06-11", None, 0.5)]


def test_times_without_an_offset_are_the_markets_and_count_from_the_lists_issue(planner, memory):
    row, header = "2024-06-10 08:00,2024-06-10 16:00", "start,end"
    planner.sends("2025-01-01", row, header=header, issued="2024-06-01T08:00")
    assert planner.known("2024-06-01 11:00") == []
    [outage] = listed_outages(memory.connection, "ridge", utc("2024-06-01 12:00"))
    assert (outage.start, outage.end - outage.start) == (
        utc("2024-06-10 12:00"),
        dt.timedelta(hours=8),
    )
    assert outage.available_share == 0


@pytest.mark.parametrize(
    ("row", "options", "complaint"),
    [
        (HALF.replace("0.5", "50"), {}, "line 3: available_share '50' is not between 0 and 1"),
        (HALF.replace("06-12", "06-09"), {}, "line 3: the outage does not end after its start"),
        (HALF.replace("0.5", "half"), {}, "line 3"),
        (HALF.replace("0.5", "NaN"), {}, "line 3: the outage has no available_mw"),
        (HALF.replace("0.5", "n/a"), {}, "give 0 for a full stop"),
        (HALF.replace("0.5", ""), {}, "give 0 for a full stop"),
        (HALF, {"series": "rigde"}, "no farm 'rigde'"),
    ],
)
def test_a_list_with_any_fault_is_refused_whole(planner, row, options, complaint):
    assert complaint in planner.sends("2024-06-03", CAPPED, row, **options).message
    assert planner.known() == []
