import datetime as dt

import pytest

from flows._fetch.checking import check
from flows._fetch.planning import job_for
from tasks.sample.pjm import PJM_NODE, PJM_NODE_NAME
from tasks.sample.spp import SPP_NODE
from tests.support.command import offerflow
from tests.support.fetching import PRODUCERS, farm, utc

NOW = utc("2025-06-10 13:00")
SITE = '[[fetch.nrel.site]]\nseries = "plain"\nlatitude = 35\nlongitude = -101\nyears = [2013]\n'


def with_forecasts(market, node, wind):
    regressors = f'regressors = ["{market}:load_forecast", "{market}:wind_forecast"]'
    return farm(market, node, wind, regressors)


def report(desk, services, published_by=NOW):
    services.set_time(published_by)
    lines = list(check(job_for(desk.settings, now=NOW)))
    return "\n".join(line.text for line in lines), [line.text for line in lines if line.failed]


@pytest.mark.parametrize("node", [PJM_NODE, PJM_NODE_NAME])
def test_each_feed_costs_one_request_and_nothing_is_stored(desk, services, node):
    farms = with_forecasts("pjm", node, "pjm:RTO"), with_forecasts("spp", SPP_NODE, "spp:wind")
    desk.configure(*farms, farm("pjm", node, "pjm:fuel_mix_wind"), PRODUCERS, SITE)
    desk.settings.warehouse.unlink()
    before = set(desk.folder.iterdir())
    text, failed = report(desk, services)
    assert failed == [] and "warning" not in text
    assert [len(service.requests) for service in vars(services).values()] == [8, 5, 1, 1] + [0] * 5
    assert text.count("layout ") == 15
    assert "key: accepted, from the variable PJM_API_KEY" in text
    assert "values up to 2025-06-11 04:00 UTC, fresh" in text
    assert set(desk.folder.iterdir()) == before


def test_each_kind_of_fault_is_named(desk, services):
    desk.configure(farm("pjm", PJM_NODE, "pjm:ATLANTIS"), farm("spp", SPP_NODE))
    services.pjm.fail(404, when="unverified")
    services.spp.fail(200, b"GMT,Name,Value\nnoon,SYNTHETIC_HUB,high\n", when="DA-LMP")
    text, failed = report(desk, services, NOW - dt.timedelta(hours=4))
    assert "warning PJM unverified prices: the feed is not published (HTTP 404, at http" in text
    assert ["none for 'pjm:ATLANTIS'" in failed[0], "layout" in failed[1]] == [True, True]
    assert "SPP real-time prices" in failed[2] and "stale by 4 h" in failed[2]


def test_the_command_needs_no_prefect_and_shows_no_secret(desk, services, monkeypatch):
    monkeypatch.setenv("PJM_API_KEY", "a-wrong-secret")
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    services.pjm.fail(401, b"a-wrong-secret is unknown")
    services.nrel.fail(404)
    desk.configure(farm("pjm", PJM_NODE), SITE)
    result = offerflow(desk.folder, "fetch", "--check", expect=1)
    assert "FAILED  key: the API key was refused (HTTP 401" in result.stdout
    assert "/wtk-download.csv)" in result.stdout
    assert not any(word in result.stdout + result.stderr for word in ("-secret", "3secret", "@"))
    assert "httpx" in result.stderr and "| prefect" not in result.stderr
    assert len(services.pjm.requests) == 1
