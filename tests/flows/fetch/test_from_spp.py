import datetime as dt
import re
import threading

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
    assert list(stored) == pytest.approx(list(means), abs=1e-4)


def test_five_minute_files_fill_in_until_the_daily_file_is_out(desk, services):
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


@pytest.mark.parametrize("path", ["/GenMix_2023.csv", "/SPP/GenMix_2026_SPP.csv"])
def test_old_wind_comes_from_the_years_file(desk, services, path):
    services.spp.mix_days = 3
    desk.configure(farm("spp", SPP_NODE, "spp:wind"), history_days=0)
    assert desk.fetch("spp", "2028-06-10", f"{path.split('_')[1][:4]}-01-02").failures == ()
    assert path in services.spp.paths()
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
        "spp:load_forecast_west": utc("2025-06-09 14:00"),
        "spp:wind_forecast": utc("2025-06-09 13:00"),
    }
    desk.fetch("spp", "2025-08-01", "2025-06-10")
    assert services.spp.requests == []


LOAD = 'regressors = ["spp:load_forecast"]'


def test_a_replay_of_the_scheduled_run_gets_the_issue_that_it_would_have_seen(desk, services):
    replays = '[operations]\nreplay_as_of = "scheduled_run"\n'
    desk.configure(replays, farm("spp", SPP_NODE, more=LOAD), history_days=0)
    desk.fetch("spp", "2025-08-01", "2025-06-10")
    assert "/2025/06/09/OP-MTLF-202506090700.csv" in services.spp.paths()


def test_old_forecasts_come_out_of_the_years_zip(desk, services):
    services.spp.zipped[2022] = [dt.date(2022, 3, day) for day in (9, 10)]
    desk.configure(farm("spp", SPP_NODE, more=LOAD), history_days=0)
    summary = desk.fetch("spp", "2026-03-01", "2022-03-10")
    assert (summary.failures, summary.warnings) == ((), ())
    issued = desk.series("SELECT interval_start, issued_at FROM forecast_series")
    assert set(issued) == {utc("2022-03-09 15:00")}


@pytest.mark.parametrize(
    ("clock", "daily_files"),
    [("UTC", ["20250331"]), ("America/Chicago", ["20250309", "20250331"])],
)
def test_months_come_in_one_file_on_the_clock_that_a_daily_file_shows(
    desk, services, clock, daily_files
):
    services.spp.monthly_clock = clock
    services.spp.fail(404, when="DA-LMP")
    desk.configure(farm("spp", SPP_NODE), history_days=58)
    desk.fetch("spp", "2025-08-01", "2025-03-31")
    days = sorted(path[-12:-4] for path in services.spp.paths() if "DAILY" in path)
    assert days == daily_files
    assert_real_time(
        desk, pd.Timestamp("2025-02-01", tz=clock).tz_convert(None), "2025-04-01 05:00"
    )


def test_a_monthly_file_on_neither_clock_is_not_used(desk, services):
    services.spp.monthly_clock = "America/New_York"
    desk.configure(farm("spp", SPP_NODE), history_days=8)
    assert desk.fetch("spp", "2025-08-01", "2025-06-20").failures == ()
    assert_real_time(desk, "2025-06-12 05:00", "2025-06-21 05:00")
    assert not any("MONTHLY" in path.name for path in desk.raw_files())


def test_a_month_before_the_node_existed_costs_no_daily_files(desk, services):
    def without_the_node(response):
        response.body = response.body.replace(SPP_NODE.encode(), b"OLDER_HUB")
        return response

    services.spp.fail(404, when="RTBM")
    services.spp.alter(without_the_node, when="-202412")
    desk.configure(farm("spp", SPP_NODE), history_days=20, spp={"parallel_downloads": 1})
    desk.fetch("spp", "2025-08-01", "2025-01-10")
    assert sum("-202412" in path for path in services.spp.paths()) == 2
    assert desk.prices("da", SPP_NODE).index[0] >= utc("2025-01-01")


def test_a_first_fetch_says_its_size_and_gets_enough_for_an_offer_before_time_runs_out(
    desk, services, caplog
):
    caplog.set_level("INFO", "offerflow.fetch")
    pause = {"Retry-After": "250"}
    services.spp.fail(503, headers=pause, when="By_Interval")
    services.spp.fail(503, headers=pause, when="MONTHLY-SL-202504")
    desk.configure(
        farm("spp", SPP_NODE), history_days=364, time_limit_minutes=4, spp={"parallel_downloads": 1}
    )
    summary = desk.fetch("spp", "2025-06-10 12:00")
    assert re.search(r"about 1,5\d\d requests and 1\.1 GB, which takes 4 min", caplog.text)
    assert summary.failures == ()
    assert "no time is left" in summary.warnings[0]
    assert_real_time(desk, "2025-05-01 00:00", "2025-06-05 05:00")
    assert len(desk.prices("da", SPP_NODE)) == 5 + 41 * 24


def test_a_few_files_come_at_a_time_within_the_rate_limit(desk, services):
    together = threading.Barrier(4, timeout=20)

    def wait_for_three_more(response):
        together.wait()
        return response

    for day in ("03", "04"):
        services.spp.alter(wait_for_three_more, when=f"-202506{day}")
    desk.configure(farm("spp", SPP_NODE), history_days=2, spp={"requests_per_minute": 1200})
    assert desk.fetch("spp", "2025-08-01", "2025-06-05").failures == ()
    assert not together.broken
    assert services.spp.requests[-1].at - services.spp.requests[0].at >= 4 * 0.05


def test_a_monthly_file_may_spell_its_header_with_underscores(desk, services):
    def respelled(response):
        header, _, rows = response.body.partition(b"\n")
        names = [name.strip().upper().replace(b" ", b"_") for name in header.split(b",")]
        response.body = b",".join(names) + b"\n" + rows
        return response

    services.spp.alter(respelled, when="MONTHLY")
    desk.configure(farm("spp", SPP_NODE), history_days=0)
    assert desk.fetch("spp", "2025-06-10 13:00", "2025-04-01", "2025-04-30").failures == ()
    assert any(b"PRICE_TYPE" in content for content in desk.raw_files().values())
    assert len(desk.prices("da", SPP_NODE)[utc("2025-04-01 05:00") :]) == 30 * 24
