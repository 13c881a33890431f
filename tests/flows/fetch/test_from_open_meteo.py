"""The loopback server's wind speeds tell each value's lead, and so which model run it is from."""

import pandas as pd
import pytest

from flows._fetch.checking import check
from flows._fetch.planning import job_for
from flows.cli.init import market_settings
from schemas.inputs import Kind
from schemas.markets import DeliveryDay
from schemas.series import SeriesKey
from schemas.settings.fetch import FetchSettings
from tasks.download.services.open_meteo import live_service, past_service
from tests.support.fetching import utc
from warehouse.inputs.as_of import known_at
from warehouse.storage.connection import reading

NOW, KEY = "2025-11-10 09:30:20", "weather-secret-key"


def configure(desk, place="latitude = 55.5, longitude = 7.8", **keys):
    text = market_settings("dk1").replace("[[farm]]", f"[[farm]]\nweather = [{{ {place} }}]")
    desk.configure(text, open_meteo=keys)


def runs_seen(desk, date):
    """The start of the model run behind each hour of the day, as a replay of it sees them."""
    settings, day = desk.settings, DeliveryDay(desk.settings.markets["dk1"], utc(date).date())
    key = SeriesKey(Kind.WEATHER, settings.farms[0].weather[0].stored_as, stage="wind_speed_100m")
    hours = day.intervals[::4]
    with reading(settings.warehouse) as connection:
        rows = known_at(connection, settings.calendar(), key, settings.cutoff(day), hours)
    assert len(rows) == 24
    return set(hours - pd.to_timedelta((10 * rows["value"]).round().to_numpy(), "h"))


def test_a_day_sees_its_own_mornings_run_and_past_days_only_runs_that_were_out(desk):
    configure(desk)
    summary = desk.fetch("dk1", NOW)
    assert (summary.failures, summary.warnings) == ((), ())
    assert "missing" not in summary.text()
    for _ in range(2):
        assert runs_seen(desk, "2025-11-11") == {utc("2025-11-10 00:00")}
        assert max(runs_seen(desk, "2025-11-09")) == utc("2025-11-07 18:00")
        desk.fetch("dk1", "2025-11-10 20:00")
        desk.fetch("dk1", "2025-11-11 09:30:20")
    assert runs_seen(desk, "2025-11-12") == {utc("2025-11-11 00:00")}


def test_a_backfill_asks_once_and_only_for_previous_runs(desk, services):
    configure(desk)
    desk.fetch("dk1", NOW, "2025-06-01", "2025-06-30")
    [request] = services.open_meteo.requests
    assert all(name.endswith("_previous_day2") for name in request.query["hourly"].split(","))
    assert max(runs_seen(desk, "2025-06-30")) == utc("2025-06-28 18:00")
    desk.fetch("dk1", NOW, "2025-06-01", "2025-06-30")
    assert services.open_meteo.requests == []


@pytest.mark.parametrize(
    ("status", "body", "words"),
    [
        (
            200,
            b'{"hourly":{"time":[Unexpected error while streaming data: timeout',
            "data: timeout",
        ),
        (200, b'{"latitude":55.5,"hourly":{"time":["2025-', "cut off"),
        (200, b'{"hourly":{"time":["2025-11-11T00:00"],"cloud_cover":[null]}}', "no forecast"),
        (429, b'{"error":true,"reason":"Daily API request limit exceeded."}', "pause of 86400 s"),
        (503, b'{"reason":"The service is overloaded","error":true}', "503: The service is over"),
    ],
)
def test_a_failure_is_named_whatever_its_status(desk, services, status, body, words):
    services.open_meteo.fail(status, body)
    configure(desk)
    [failure] = desk.fetch("dk1", NOW).failures
    assert words in failure


@pytest.mark.parametrize(
    ("model", "words"), [("icon_eu", "does not cover"), ("icno", "value icno")]
)
def test_a_model_that_cannot_serve_the_place_is_named(desk, model, words):
    configure(desk, f'latitude = 35, longitude = -101, model = "{model}"')
    assert words in desk.fetch("dk1", NOW).failures[0]


def test_a_plan_without_previous_runs_only_warns(desk, services, monkeypatch):
    services.open_meteo.key = KEY
    configure(desk)
    assert "API key required" in desk.fetch("dk1", NOW).failures[0]
    monkeypatch.setenv("OPEN_METEO_API_KEY", KEY)
    services.open_meteo.fail(403, b'{"reason":"requires the Professional plan"}', when="previous")
    summary = desk.fetch("dk1", NOW)
    assert summary.failures == () and "Professional" in summary.warnings[0]
    assert not any(KEY in request.target for request in services.open_meteo.requests)
    configure(desk, past_forecasts=False)
    assert desk.fetch("dk1", NOW).warnings == ()


def test_a_key_chooses_the_customers_hosts_and_an_own_server_replaces_both(monkeypatch):
    def hosts(**keys):
        settings = FetchSettings(open_meteo=keys)
        return [each(settings).url.split("/")[2] for each in (live_service, past_service)]

    monkeypatch.delenv("OPEN_METEO_API_KEY", raising=False)
    assert hosts() == ["api.open-meteo.com", "previous-runs-api.open-meteo.com"]
    assert hosts(subscription=True) == [f"customer-{host}" for host in hosts()]
    assert hosts(url="http://127.0.0.1:8080") == ["127.0.0.1:8080"] * 2


def test_the_check_reads_both_feeds(desk, services):
    configure(desk)
    services.set_time(utc(NOW))
    lines = [line.text for line in check(job_for(desk.settings, now=utc(NOW)))]
    assert sum(line.startswith("  ok") and " weather for " in line for line in lines) == 2
