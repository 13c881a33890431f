import datetime as dt

import pandas as pd
import pytest

from schemas.markets import SPP, DeliveryDay
from tasks.sample.spp import SPP_NODE, day_ahead_rows, real_time_rows
from tests.support.fetching import farm, utc
from tests.support.spp_service import OTHER_NODE


def assert_real_time(desk, first, end):
    slots = pd.date_range(first, end, freq="5min", tz="UTC", inclusive="left")
    means, stored = real_time_rows(slots).LMP.resample("h").mean(), desk.prices("rt", SPP_NODE)
    assert list(stored.index) == list(means.index)
    assert list(stored) == pytest.approx(list(means))


def test_five_minute_files_stand_in_until_the_daily_file_is_out(desk, services):
    desk.configure(farm("spp", SPP_NODE), history_days=0)
    services.spp.fail(200, times=1, when="202506100020")  # an empty file
    summary = desk.fetch("spp", "2025-06-10 07:10", "2025-06-10")
    assert summary.failures == ()
    assert_real_time(desk, "2025-06-10 06:00", "2025-06-10 07:00")

    desk.fetch("spp", "2025-06-10 07:20", "2025-06-10")
    assert [path[-16:] for path in services.spp.paths() if "RTBM" in path] == ["202506100020.csv"]
    assert_real_time(desk, "2025-06-10 05:00", "2025-06-10 07:00")

    desk.fetch("spp", "2025-06-16 12:00", "2025-06-10")
    assert not any("By_Interval" in request.query["path"] for request in services.spp.requests)
    assert_real_time(desk, "2025-06-10 05:00", "2025-06-11 05:00")
    assert desk.prices("rt", OTHER_NODE).empty


def test_the_autumn_nights_files_are_all_found(desk):
    desk.configure(farm("spp", SPP_NODE), history_days=0)
    assert desk.fetch("spp", "2025-11-02 08:02", "2025-11-02").failures == ()
    assert_real_time(desk, "2025-11-02 05:00", "2025-11-02 08:00")
    assert len(desk.prices("da", SPP_NODE)) == 25


@pytest.mark.parametrize("serves_ranges", [True, False])
def test_old_days_come_out_of_the_years_zip(desk, services, serves_ranges):
    services.spp.serves_ranges = serves_ranges
    services.spp.zipped[2022] = [dt.date(2022, 3, day) for day in (11, 12, 13)]
    desk.configure(farm("spp", SPP_NODE), history_days=1)
    summary = desk.fetch("spp", "2026-03-01", "2022-03-13", "2022-03-14")
    assert summary.failures == ()
    assert "24 hours missing at the publisher" in summary.lines()[1]
    assert_real_time(desk, "2022-03-12 06:00", "2022-03-14 05:00")
    published = day_ahead_rows(DeliveryDay(SPP, dt.date(2022, 3, 13)).intervals).LMP
    assert list(desk.prices("da", SPP_NODE)[-23:]) == pytest.approx(list(published))
    if serves_ranges:
        ranges = [
            r.headers["range"][6:].split("-") for r in services.spp.requests if r.status == 206
        ]
        assert 0 < sum(int(last) - int(first) for first, last in ranges) < 400_000


def test_a_new_farms_node_is_read_from_the_files_on_disk(desk, services):
    desk.configure(farm("spp", SPP_NODE), history_days=1)
    desk.fetch("spp", "2025-08-01", "2025-06-10")
    desk.configure(farm("spp", SPP_NODE), farm("spp", OTHER_NODE), history_days=1)
    assert desk.fetch("spp", "2025-08-01", "2025-06-10").failures == ()
    assert services.spp.requests == []
    gap = desk.prices("rt", OTHER_NODE) - desk.prices("rt", SPP_NODE)
    assert list(gap) == pytest.approx([1] * 48)


def test_a_misspelt_node_stops_the_downloads_early(desk, services):
    desk.configure(farm("spp", "SYNTHETIC"), history_days=300)
    summary = desk.fetch("spp", "2025-08-01 14:00")
    assert "no settlement location is named 'SYNTHETIC'" in summary.failures[0]
    assert len(services.spp.paths()) == 6


def test_wind_comes_from_the_rolling_file_of_which_only_wanted_days_are_loaded(desk, services):
    services.spp.fail(404, when="lmp")
    desk.configure(farm("spp", SPP_NODE, "spp:wind"), history_days=0)
    summary = desk.fetch("spp", "2025-06-10 07:10", "2025-06-10")
    wind = desk.series("SELECT interval_start, mw FROM wind WHERE complete")
    assert wind.index[-1] == utc("2025-06-10 06:00")
    assert summary.feeds[2].rows < 288
    [whole] = [content for path, content in desk.raw_files().items() if "whole" in path.parts]
    assert whole.count(b"\n") == 1 + 40 * 288


def test_old_wind_comes_from_the_years_file(desk, services):
    services.spp.mix_days = 3
    desk.configure(farm("spp", SPP_NODE, "spp:wind"), history_days=0)
    assert desk.fetch("spp", "2025-06-10", "2023-01-02").failures == ()
    assert "/GenMix_2023.csv" in services.spp.paths()
    assert len(desk.series("SELECT interval_start, mw FROM wind")) == 72


def test_each_day_gets_a_forecast_that_its_gate_closure_could_see(desk, services):
    more = 'wind_forecast = { series = "spp:wind_forecast" }\nregressors = ["spp:load_forecast"]'
    desk.configure(farm("spp", SPP_NODE, more=more), history_days=1)
    services.spp.fail(404, when="MTRF-202506090800")
    assert desk.fetch("spp", "2025-08-01", "2025-06-10").failures == ()
    known = desk.series(
        "SELECT series, max(available_at) FROM forecast_series GROUP BY series"
    ).to_dict()
    assert known == {
        "spp:load_forecast": utc("2025-06-09 14:00"),
        "spp:wind_forecast": utc("2025-06-09 13:00"),
    }
    desk.fetch("spp", "2025-08-01", "2025-06-10")
    assert services.spp.requests == []
