import json

import pandas as pd
import pytest

from flows._fetch.downloading import fetch_source
from flows._fetch.planning import job_for
from flows._inputs.farm_inputs import farm_history
from schemas.markets import PJM
from tasks.sample.pjm import PJM_NODE, PJM_NODE_NAME, feed_rows
from tests.support.fetching import farm, utc
from tests.support.loopback import LoopbackService
from tests.support.pjm_service import UNVERIFIED_EXCESS
from warehouse.storage.connection import reading

MORNING = "2025-11-04 14:00"  # a Tuesday, two days after the clocks went back


def assert_prices(desk, stage, first, last, node=PJM_NODE, extra=0):
    hours = pd.date_range(first, last, freq="h", tz="UTC")
    stored = desk.prices(stage, node)
    assert list(stored.index) == list(hours)
    published = feed_rows(f"{stage}_hrl_lmps", hours)[f"total_lmp_{stage}"] + extra
    assert list(stored) == pytest.approx(list(published))


def ranges(services, feed):
    requests = [request for request in services.pjm.requests if request.path == f"/{feed}"]
    return [request.query["datetime_beginning_utc"] for request in requests]


def test_history_arrives_in_pages_and_tomorrow_is_not_published_yet(desk, services):
    desk.configure(farm("pjm", PJM_NODE, "pjm:RTO"), history_days=4, pjm={"page_rows": 70})
    with LoopbackService() as elsewhere:
        services.pjm.link_url = elsewhere.url
        summary = desk.fetch("pjm", MORNING)
    assert (summary.failures, elsewhere.requests) == ((), [])
    assert_prices(desk, "da", "2025-11-01 04:00", "2025-11-05 04:00")
    assert_prices(desk, "rt", "2025-11-01 04:00", "2025-11-03 04:00")
    assert len(desk.series("SELECT interval_start, mw FROM wind WHERE series = 'pjm:RTO'")) == 73
    assert summary.lines()[0] == (
        "PJM day-ahead prices: 2 files downloaded, 97 rows loaded, 24 hours not published yet"
    )


def test_later_fetches_ask_only_for_new_and_recent_hours_and_find_a_correction(desk, services):
    desk.configure(farm("pjm", PJM_NODE), history_days=60, revision_days=5)
    desk.fetch("pjm", MORNING)
    hour = utc("2025-11-01 15:00")
    services.pjm.corrections[hour] = 123.45
    assert desk.fetch("pjm", "2025-11-05 14:00").failures == ()
    assert ranges(services, "rt_hrl_lmps") == ["10/30/2025 14:00to11/05/2025 13:00"]
    assert desk.prices("rt", PJM_NODE)[hour] == 123.45


def test_a_pause_in_fetching_loses_no_correction(desk, services):
    desk.configure(farm("pjm", PJM_NODE), history_days=60)
    desk.fetch("pjm", MORNING)
    hour = utc("2025-11-01 15:00")
    services.pjm.corrections[hour] = 123.45
    desk.fetch("pjm", "2025-12-01 14:00")
    assert desk.prices("rt", PJM_NODE)[hour] == 123.45


def test_only_a_refresh_finds_a_correction_older_than_the_look_back(desk, services):
    desk.configure(farm("pjm", PJM_NODE), history_days=0)
    desk.fetch("pjm", MORNING, "2025-06-01")
    hour = utc("2025-06-01 15:00")
    services.pjm.corrections[hour] = 99.5
    assert desk.fetch("pjm", MORNING, "2025-06-01").feeds[1].files == 0
    fetch_source(job_for(desk.settings, hour.date(), refresh=True, now=utc(MORNING)), "pjm")
    assert desk.prices("rt", PJM_NODE)[hour] == 99.5


def test_a_range_across_the_archives_cut_off_and_a_new_year(desk, services):
    desk.configure(farm("pjm", "synthetic tie"), history_days=0)
    summary = desk.fetch("pjm", "2026-01-03 15:20", "2023-12-30", "2024-01-05")
    assert summary.failures == ()
    assert_prices(desk, "rt", "2023-12-30 05:00", "2024-01-06 04:00", "9000003", extra=2)
    assert {request.query.get("type") for request in services.pjm.requests} == {None, "*INTERFACE*"}
    assert {request.status for request in services.pjm.requests} == {200}


def test_archived_pages_are_narrowed_to_the_farms_node(desk):
    desk.configure(farm("pjm", PJM_NODE), history_days=0, pjm={"page_rows": 47})
    assert desk.fetch("pjm", MORNING, "2019-06-01").failures == ()
    assert_prices(desk, "da", "2019-06-01 04:00", "2019-06-02 03:00")
    assert desk.prices("da", "9000002").empty


def test_a_hole_is_reported_and_at_last_accepted(desk, services):
    desk.configure(farm("pjm", PJM_NODE), history_days=1)
    services.pjm.holes = [utc("2025-06-01 12:00"), utc("2025-06-01 14:00")]
    asked = []
    for _ in range(3):
        summary = desk.fetch("pjm", MORNING, "2025-06-01", "2025-06-02")
        asked.append(ranges(services, "da_hrl_lmps"))
    assert asked[:2] == [
        ["05/31/2025 04:00to06/03/2025 03:00"],
        ["06/01/2025 12:00to06/01/2025 14:00"],
    ]
    assert asked[2] == []
    assert summary.failures == ()
    assert "2 hours missing at the publisher (the first at 2025-06-01 12:00" in summary.lines()[0]


@pytest.mark.parametrize(
    ("node", "complaint"),
    [
        ("404", "nothing for '404'"),
        ("other hb", "mean 'OTHER HUB'?"),
        ("TWIN", "(9000004, 9000005)"),
    ],
)
def test_a_wrong_node_is_named_and_costs_no_other_farm(desk, node, complaint):
    desk.configure(farm("pjm", PJM_NODE), farm("pjm", node), history_days=14)
    assert complaint in desk.fetch("pjm", MORNING).failures[0]
    assert len(desk.prices("da", PJM_NODE)) == 14 * 24 + 1


def test_forecasts_are_asked_for_only_while_pjm_keeps_them(desk, services):
    forecast = 'wind_forecast = { series = "pjm:wind_forecast" }'
    desk.configure(farm("pjm", PJM_NODE, "pjm:fuel_mix_wind", forecast), history_days=40)
    summary = desk.fetch("pjm", MORNING)
    assert summary.failures == ()
    assert "missing" not in " ".join(summary.lines())
    issued = desk.series("SELECT interval_start, issued_at FROM forecast_series")
    assert issued.index[-1] == utc("2025-11-06 12:00")  # the end of the newest issue
    assert issued.iloc[-1] == utc("2025-11-04 13:00")
    assert len(desk.series("SELECT interval_start, mw FROM wind")) == 39 * 24 + 1 + 8


def test_rows_that_change_between_pages_are_not_kept(desk, services):
    desk.configure(farm("pjm", PJM_NODE), pjm={"page_rows": 50})

    def publish_more(response):
        services.pjm.now = utc("2025-11-04 20:00")
        return response

    services.pjm.alter(publish_more, when="da_hrl")
    assert "changed between two pages" in desk.fetch("pjm", MORNING).failures[0]
    assert desk.prices("da", PJM_NODE).empty


def test_pages_that_overlap_are_not_kept(desk, services):
    desk.configure(farm("pjm", PJM_NODE), pjm={"page_rows": 50})
    pages = []

    def repeat_a_row(response):
        pages.append(json.loads(response.body))
        pages[-1]["items"][0] = pages[0]["items"][0]
        response.body = json.dumps(pages[-1]).encode()
        return response

    services.pjm.alter(repeat_a_row, when="da_hrl")
    assert "two pages overlap" in desk.fetch("pjm", MORNING).failures[0]
    assert desk.prices("da", PJM_NODE).empty


def morning_history(desk):
    with reading(desk.settings.warehouse) as connection:
        day = PJM.tomorrow(utc(MORNING))
        return farm_history(connection, desk.settings, desk.settings.farms[0], day)


@pytest.mark.parametrize(
    ("node", "five_minute_feed"), [(PJM_NODE, True), (PJM_NODE, False), (PJM_NODE_NAME, True)]
)
def test_unverified_prices_fill_in_until_verified_ones_come(desk, services, node, five_minute_feed):
    desk.configure(farm("pjm", node, "pjm:RTO", rated_mw=11_000), revision_days=0)
    if not five_minute_feed:
        services.pjm.fail(404, when="fivemin")
    summary = desk.fetch("pjm", MORNING)
    assert (summary.failures, summary.warnings) == ((), ())
    hour = pd.date_range("2025-11-04 12:00", periods=1, tz="UTC")
    verified = feed_rows("rt_hrl_lmps", hour).total_lmp_rt[0]
    assert morning_history(desk).rt_price[hour[0]] == pytest.approx(verified + UNVERIFIED_EXCESS)
    assert desk.prices("rt", PJM_NODE, "= 0").index[0] == utc("2025-11-03 05:00")

    desk.fetch("pjm", "2025-11-05 18:00", "2025-11-05")
    assert desk.prices("rt", PJM_NODE)[hour[0]] == pytest.approx(verified)


def test_the_morning_has_the_load_forecast_that_each_days_gate_closure_saw(desk, services):
    regressors = 'regressors = ["pjm:load_forecast"]'
    desk.configure(farm("pjm", PJM_NODE, "pjm:RTO", regressors, rated_mw=11_000), history_days=4)
    summary = desk.fetch("pjm", MORNING)
    assert (summary.failures, summary.warnings) == ((), ())
    assert {request.status for request in services.pjm.requests} == {200}
    load = morning_history(desk).regressors["pjm:load_forecast"]
    assert list(load) == [90_009] * (5 * 24 + 1)  # the issues of 09:45 and, today, of 09:00


def test_a_range_of_load_forecasts_may_start_in_the_repeated_hour(desk, services):
    desk.configure(farm("pjm", PJM_NODE, more='regressors = ["pjm:load_forecast"]'), history_days=0)
    services.pjm.holes = [hour := utc("2025-11-02 05:00")]
    desk.fetch("pjm", "2025-12-01", "2025-11-02")
    services.pjm.holes = []
    desk.fetch("pjm", "2025-12-01", "2025-11-02")
    assert hour in desk.series("SELECT interval_start, mw FROM forecast_series").index


@pytest.mark.parametrize("status", [404, 403])
def test_optional_feeds_that_fail_are_only_warnings(desk, services, status):
    desk.configure(farm("pjm", PJM_NODE, more='regressors = ["pjm:load_forecast"]'))
    for feed in ("unverified", "load_frcstd"):
        services.pjm.fail(status, when=feed)
    summary = desk.fetch("pjm", MORNING)
    assert (summary.failures, len(summary.warnings)) == ((), 3)
    assert f"HTTP {status}" in summary.text()
    assert len(desk.prices("da", PJM_NODE)) == 73
    asked_for_by_hand = fetch_source(job_for(desk.settings, now=utc(MORNING)), "pjm")
    assert "PJM load forecast" in asked_for_by_hand.failures[0]
