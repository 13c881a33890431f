"""ENTSO-E, Energinet, NESO and Elexon on loopback, from the settings that `init` writes."""

import datetime as dt
import json
import re
from dataclasses import replace

import pandas as pd
import pytest

from flows._fetch.checking import check
from flows._fetch.planning import job_for
from flows._inputs.known_series import KnownSeries
from flows.cli.init import market_settings
from schemas.inputs import Kind
from schemas.markets import DeliveryDay
from schemas.series import SeriesKey
from tests.support.entsoe_documents import acknowledgement
from tests.support.europe_services import GAP, TOKEN, day_ahead, imbalance, steps
from tests.support.fetching import utc
from tests.support.loopback import Response
from warehouse.storage.connection import reading

NOW = "2025-11-10 09:30"
BAN = "<html>Too many requests. You are banned until '{}'</html>"


def configure(desk, zone, *more, history_days=3, fetch=None, **keys):
    """The template of `zone`, with the given keys changed."""
    text = market_settings(zone)
    for key, value in keys.items():
        text, count = re.subn(rf"(?m)^(# )?{key} = .*$", f"{key} = {value}", text, count=1)
        assert count
    desk.configure(text, *more, history_days=history_days, **fetch or {})


def stored(desk, stage, where="true"):
    """The latest prices at the source's own step."""
    return desk.series(
        f"SELECT interval_start, value FROM interval_inputs WHERE stage = '{stage}' AND {where}"
    )


def assert_same(found, expected):
    assert list(found.index) == list(expected.index)
    assert found.to_numpy() == pytest.approx(expected.to_numpy())


def between(start, end, minutes=15):
    return steps(pd.Timestamp(utc(start)), pd.Timestamp(utc(end)), minutes)


def known(desk, market, date, key):
    """What a replay of the day sees of a series: its history, and a forecast's own day."""
    day = DeliveryDay(desk.settings.markets[market], dt.date.fromisoformat(date))
    with reading(desk.settings.warehouse) as connection:
        series = KnownSeries(connection, desk.settings, day)
        if key.kind is Kind.FORECAST:
            return series.forecast(key).get(0.5, pd.Series(index=day.intervals[:0]))[day.start :]
        return series.past(key).set_index("interval_start")["value"]


@pytest.mark.parametrize("zone", ["de", "es", "dk1"])
def test_only_the_coupled_auction_is_loaded_across_the_change_to_quarter_hours(desk, zone):
    configure(desk, zone, history_days=32)
    summary = desk.fetch(zone, "2025-10-28 09:30")
    assert (summary.failures, summary.warnings, summary.notes) == ((), (), ())
    assert "missing" not in summary.text()
    hours = between("2025-09-26 22:00", "2025-09-30 22:00", 60)
    starts = hours.append(between("2025-09-30 22:00", "2025-10-28 23:00"))
    assert_same(stored(desk, "da"), day_ahead(starts))


def test_exaa_never_fills_in_for_a_late_coupled_auction(desk, services):
    services.entsoe.coupled_until = utc("2025-11-09 23:00")
    configure(desk, "de")
    summary = desk.fetch("de", NOW)
    assert summary.failures == ()
    assert "missing at the publisher (the first at 2025-11-09 23:00" in summary.lines()[0]
    assert stored(desk, "da").index[-1] == utc("2025-11-09 22:45")


def test_intermediate_prices_are_asked_for_until_the_final_ones_replace_them(desk, services):
    configure(desk, "fr", fetch={"revision_days": 0})
    assert "missing" not in desk.fetch("fr", NOW).text()
    starts = between("2025-11-07 23:00", "2025-11-10 08:30")
    assert_same(stored(desk, "rt"), imbalance(starts) + 1)
    services.entsoe.final_after, services.entsoe.zipped = dt.timedelta(0), False
    assert desk.fetch("fr", NOW).failures == ()
    assert_same(stored(desk, "rt_surplus"), imbalance(starts) - GAP / 2)
    assert_same(stored(desk, "rt_shortfall"), imbalance(starts) + GAP / 2)
    desk.fetch("fr", NOW)
    [asked] = [request for request in services.entsoe.requests if "A85" in request.target]
    assert asked.query["periodStart"] == "202511100800"


def test_a_missing_quarter_stays_a_hole_and_its_hour_is_asked_for_again(desk, services):
    services.entsoe.holes = [utc("2025-10-10 10:15")]
    configure(desk, "be", history_days=0)
    assert "1 hour missing" in desk.fetch("be", NOW, "2025-10-10").text()
    assert len(stored(desk, "rt")) == 95
    services.entsoe.holes = []
    desk.fetch("be", NOW, "2025-10-10")
    [request] = services.entsoe.requests
    assert (request.query["periodStart"], len(stored(desk, "rt"))) == ("202510101000", 96)


def test_a_range_that_is_refused_for_its_length_is_halved(desk, services):
    services.entsoe.longest = pd.Timedelta(days=3)
    configure(desk, "be", history_days=10, regressors=[])
    assert desk.fetch("be", NOW).failures == ()
    assert_same(stored(desk, "da"), day_ahead(between("2025-10-31 23:00", "2025-11-10 23:00")))
    assert 400 in [request.status for request in services.entsoe.requests]


@pytest.mark.parametrize("status", [200, 400])
def test_no_data_is_no_error_unless_a_whole_series_is_absent(desk, services, status):
    services.entsoe.fail(status, acknowledgement("No matching data found for it."), when="A85")
    configure(desk, "be", history_days=9)
    [failure] = desk.fetch("be", NOW).failures
    assert "imbalance prices for BE: the publisher has nothing" in failure
    assert sum("A85" in request.target for request in services.entsoe.requests) == 1


@pytest.mark.parametrize(
    ("reply", "words", "requests"),
    [
        (Response(404, b"404 page not found"), "the platform has a fault", 4),
        (Response(503, b"<html>Maintenance</html>"), "Maintenance", 4),
        (Response(200, b"<html>Maintenance</html>"), "error page", 4),
        (Response(200, acknowledgement("Try later.")), "(Try later.)", 4),
        (Response(200, b"PK\x03\x04 and no more"), "cut off", 4),
        (Response(200, acknowledgement("Cut.")[:-9], declare_length=False), "cut off", 4),
        (Response(400, acknowledgement("The area is not valid.")), ": The area is not valid.)", 2),
        (Response(401, acknowledgement("Authentication failed.")), "ENTSOE_API_KEY", 1),
        (Response(429, BAN.format("2999-01-01T00:00:00.545Z").encode()), "banned", 1),
        (Response(429, BAN.format("later").encode()), "pause of 600 s", 1),
    ],
)
def test_a_fault_of_entsoe_is_named_and_loses_nothing(desk, services, reply, words, requests):
    configure(desk, "be", regressors=[])
    desk.fetch("be", NOW)
    before = stored(desk, "da")
    services.entsoe.alter(lambda _: reply)
    failures = desk.fetch("be", "2025-11-11 09:30").failures
    assert words in failures[0] and TOKEN not in str(failures)
    # Up to four requests are under way at once, so the second feed's may have left too.
    assert requests <= len(services.entsoe.requests) <= max(requests, 2)
    assert_same(stored(desk, "da"), before)


def test_a_ban_that_is_nearly_over_is_waited_out(desk, services):
    date = {"Date": "Mon, 10 Nov 2025 09:30:00 GMT"}
    services.entsoe.fail(429, BAN.format("2025-11-10T09:30:00.545Z").encode(), date, times=1)
    configure(desk, "be")
    assert desk.fetch("be", NOW).failures == ()
    assert services.entsoe.requests[-1].at - services.entsoe.requests[0].at >= 1
    assert not any(TOKEN in request.target for request in services.entsoe.requests)


def test_crowns_need_an_exchange_rate_and_load_once_there_is_one(desk):
    configure(desk, "cz", exchange_rates="{}")
    assert "the prices are in CZK" in desk.fetch("cz", NOW, "2025-11-01").failures[0]
    configure(desk, "cz", exchange_rates="{ CZK = 20 }")
    assert desk.fetch("cz", NOW, "2025-11-01").failures == ()
    assert_same(stored(desk, "rt"), imbalance(between("2025-10-28 23:00", "2025-11-01 23:00")) / 20)


def test_a_backtest_sees_nothing_that_entsoe_published_after_the_gate(desk):
    load, wind = "entsoe:NL:load_forecast", "entsoe:nl:wind_onshore_forecast"
    output = '{ series = "entsoe:NL:wind_offshore", rated_mw = 12000 }'
    configure(desk, "nl", regressors=[load, wind], wind=output)
    summary = desk.fetch("nl", NOW, "2025-11-05")
    assert (summary.failures, summary.warnings) == ((), ())
    assert (
        len(desk.series(f"SELECT interval_start, mw FROM forecast_series WHERE series = '{wind}'"))
        == 96
    )

    def seen(kind, name, stage=""):
        return known(desk, "nl", "2025-11-05", SeriesKey(kind, name, "nl" * bool(stage), stage))

    assert (len(seen(Kind.FORECAST, load)), len(seen(Kind.FORECAST, wind))) == (96, 0)
    assert seen(Kind.PRICE, "NL", "da").index[-1] == utc("2025-11-04 22:45")
    assert seen(Kind.PRICE, "NL", "rt").index[-1] == utc("2025-11-02 22:45")
    produced = seen(Kind.WIND, "entsoe:NL:wind_offshore")
    assert_same(produced, 100 * day_ahead(between("2025-11-01 23:00", "2025-11-04 08:30")))


def test_energinet_is_asked_once_for_each_data_set_and_at_its_own_rate(desk, services):
    services.energinet.gap_per_dataset = 60
    configure(desk, "dk2", history_days=230, fetch={"energinet": {"requests_per_minute": 1}})
    assert desk.fetch("dk2", "2025-10-10 08:30").failures == ()
    assert [request.status for request in services.energinet.requests] == [200] * 4
    hours = between("2025-02-22 23:00", "2025-03-03 23:00", 60)
    starts = hours.append(between("2025-03-03 23:00", "2025-10-10 07:30"))
    assert_same(stored(desk, "rt"), imbalance(starts) + 5)
    assert desk.series("SELECT reason, line FROM rejected_rows").empty


def test_an_outage_of_energinet_is_retried_without_waiting_a_minute(desk, services):
    services.energinet.fail(503, times=1)
    configure(desk, "dk1", currency='"DKK"', fetch={"energinet": {"requests_per_minute": 1}})
    assert desk.fetch("dk1", NOW).failures == ()
    assert services.energinet.requests[1].at - services.energinet.requests[0].at < 30
    assert_same(stored(desk, "da"), 7.5 * day_ahead(stored(desk, "da").index))


def test_a_reply_with_fewer_rows_than_its_total_is_not_loaded(desk, services):
    def shortened(reply):
        body = json.loads(reply.body)
        return replace(reply, body=json.dumps(body | {"records": body["records"][:100]}).encode())

    services.energinet.alter(shortened, when="DayAhead")
    configure(desk, "dk1")
    [failure] = desk.fetch("dk1", NOW).failures
    assert "cut off after 100 of 288 rows" in failure


def test_a_users_own_market_of_the_same_name_is_not_downloaded(desk, services):
    desk.configure(re.sub(r"(?m)^prices_from.*$", "", market_settings("dk1")))
    summary = desk.fetch("dk1", NOW)
    assert summary.feeds == () and 'prices_from = "energinet"' in summary.notes[0]
    assert not any(service.requests for service in vars(services).values())


def test_an_unknown_zone_or_series_is_named(desk):
    configure(desk, "de", node='"DK9"', regressors=["entsoe:DE-LU:laod_forecast"])
    zone, series = desk.fetch("de", NOW).notes
    assert "bidding zone as the `node`" in zone and "laod_forecast" in series


def test_two_markets_and_a_battery_can_share_a_zone(desk):
    battery = """
        [[market]]
        name = "rte"
        prices_from = "energinet"
        [[battery]]
        name = "store"
        market = "rte"
        node = "DK1"
        power_mw = 10
        energy_mwh = 20
    """
    configure(desk, "dk1", battery)
    desk.fetch("dk1", NOW)
    assert len(desk.fetch("rte", NOW).feeds) == 1
    assert_same(stored(desk, "da", "market = 'rte'"), stored(desk, "da", "market = 'dk1'"))


@pytest.mark.parametrize("date", ["2025-06-11", "2025-10-27"])
def test_britain_as_known_at_the_scheduled_run(desk, date):
    configure(desk, "gb", wind='{ series = "elexon:T_SYNTH-1" }', history_days=10)
    summary = desk.fetch("gb", NOW, date)
    assert (summary.failures, summary.warnings, summary.notes) == ((), (), ())
    assert "missing" not in summary.text()
    day = DeliveryDay(desk.settings.markets["gb"], dt.date.fromisoformat(date))
    prices = stored(desk, "da")
    assert_same(
        prices, day_ahead(steps(prices.index[0], prices.index[-1] + pd.Timedelta("1h"), 60))
    )
    seen = known(desk, "gb", date, SeriesKey(Kind.PRICE, "GB", "gb", "rt"))
    assert_same(seen, imbalance(seen.index))
    assert day.scheduled_run - seen.index[-1] == pd.Timedelta("25h")
    for name in ("load", "wind"):
        issues = known(desk, "gb", date, SeriesKey(Kind.FORECAST, f"elexon:{name}_forecast"))
        assert len(issues) == 48 and issues.max() <= 60 * day.scheduled_run.hour
    output = known(desk, "gb", date, SeriesKey(Kind.WIND, "elexon:T_SYNTH-1"))
    assert_same(output, day_ahead(output.index) / 2)
    assert day.scheduled_run - output.index[-1] > pd.Timedelta(days=5)


def test_britains_services_say_why_they_refuse(desk, services):
    body = {"title": "Validation errors", "errors": {"": ["The range must not exceed 7 days"]}}
    services.elexon.fail(400, json.dumps(body).encode(), when="NDF")
    services.elexon.fail(404, when="system-prices")
    configure(desk, "gb", fetch={"neso": {"resource": "another"}})
    summary = desk.fetch("gb", NOW)
    assert "(HTTP 409: relation does not exist)" in summary.failures[0]
    assert "Check its url" in summary.failures[1]
    assert "(HTTP 400: The range must not exceed 7 days)" in summary.warnings[0]


@pytest.mark.parametrize(("zone", "feeds"), [("es", 3), ("dk1", 4), ("gb", 4)])
def test_the_check_passes_and_notices_stale_data(desk, services, zone, feeds):
    configure(desk, zone, history_days=400)
    job = job_for(desk.settings, now=utc(NOW))
    services.set_time(job.now)
    lines = list(check(job))
    assert [line.text for line in lines if line.failed or "warning" in line.text] == []
    assert sum("layout " in line.text for line in lines) == feeds
    services.set_time(job.now - dt.timedelta(days=1))
    assert any(line.failed and "stale" in line.text for line in check(job))
