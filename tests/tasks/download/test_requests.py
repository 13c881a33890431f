"""What is asked for: PJM's ranges, SPP's file names and the days cut from a rolling file."""

import datetime as dt

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from schemas.markets import SPP
from tasks.download.errors import CutOff
from tasks.download.excerpts import excerpt
from tasks.download.feed import Span, union
from tasks.download.replies import check_csv
from tasks.download.services import pjm_api, spp_names
from tests.support.spp_service import five_minute_files

NOW = pd.Timestamp("2026-03-10 15:20", tz="UTC")


@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(1, 30_000), st.integers(1, 12_000)), min_size=1, max_size=4))
def test_pjm_ranges_cover_the_hours_once_and_obey_the_archive(runs):
    hours = union(
        pd.date_range(end=NOW.floor("h") - pd.Timedelta(hours=back), periods=length, freq="h")
        for back, length in runs
    )
    spans = pjm_api.ranges(hours, pjm_api.archive_cuts(NOW))
    covered = spans[0].hours().append([span.hours() for span in spans[1:]])
    assert covered.is_unique
    assert hours.isin(covered).all()
    cut_off = NOW - pd.Timedelta(days=731)
    for first, last in (span.hours()[[0, -1]] for span in spans):
        assert last - first < pd.Timedelta(days=365)
        for moment in (cut_off, cut_off.floor("D"), cut_off.ceil("D")):
            assert first >= moment or (last < moment and first.year == last.year)


@pytest.mark.parametrize("by_clock", [False, True])
@pytest.mark.parametrize(
    ("day", "count"), [("2025-11-02", 300), ("2025-03-09", 276), ("2024-12-31", 288)]
)
def test_each_spp_interval_finds_its_own_file(day, count, by_clock):
    day = dt.date.fromisoformat(day)
    posted, span = five_minute_files(day, by_clock), Span.of_days(SPP, day)
    starts = pd.date_range(span.start, span.end, freq="5min", inclusive="left").to_pydatetime()
    assert len(starts) == len(posted) == count
    for start in starts:
        path = next(path for path in spp_names.five_minute_paths(start) if path in posted)
        assert posted[path][0] == start + dt.timedelta(minutes=5)


def test_a_days_last_spp_file_is_named_for_the_next_day():
    assert spp_names.five_minute_paths(dt.datetime(2025, 1, 1, 5, 55, tzinfo=dt.UTC)) == [
        "/2024/12/By_Interval/31/RTBM-LMP-SL-202501010000.csv"
    ]


@pytest.mark.parametrize(
    "line", ["2025-06-0{}T05:00:00Z,1\n", "6/{}/2025 5:00,1\r\n", "France\t2025-06-0{}\t1\n"]
)
def test_an_excerpt_keeps_its_days_and_every_undated_line(line):
    def text(days):
        return ("header\n" + "".join(line.format(day) for day in days) + "footer").encode()

    assert excerpt(text([4, 3, 2, 1]), dt.date(2025, 6, 2), dt.date(2025, 6, 3)) == text([3, 2])


def test_real_files_pass_for_whole_and_their_halves_do_not(shared):
    from_spp = [
        *(shared / "data/spp").glob("*_samples/*.csv"),
        *(shared / "data/spp").glob("wind/*"),
    ]
    files = [(path, b"gmt") for path in from_spp if path.stat().st_size]
    files += [(path, b"year,month,day") for path in (shared / "data/nrel/wtk-csv").glob("*.csv")]
    assert len(files) > 10
    for path, heading in files:
        content = path.read_bytes()
        check_csv(content, heading)
        with pytest.raises(CutOff):
            check_csv(content[: content.index(b"\n", len(content) // 2) + 25], heading)
