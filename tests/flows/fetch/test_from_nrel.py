import logging

import pytest

from tasks.sample.pjm import PJM_NODE
from tests.support import nrel_service, pjm_service
from tests.support.fetching import farm

NOW = "2025-06-10 12:00"


def site(latitude=35.2, series="../ridge"):
    return f'[[fetch.nrel.site]]\nseries = "{series}"\nlatitude = {latitude}\nlongitude = -101.9\n'


def test_a_farms_weather_year_comes_once_in_utc_with_its_leap_day(desk, services):
    desk.configure(farm("pjm", PJM_NODE, "../ridge", weather_year=2012), site())
    assert desk.fetch("pjm", NOW).failures == ()
    stored = desk.series(
        "SELECT interval_start, speed_m_s FROM wind_speeds WHERE series = '../ridge'"
    )
    assert len(stored) == 8784
    assert list(stored) == pytest.approx(list(nrel_service.speeds(stored.index)))
    assert len(list((desk.settings.fetch.folder / "nrel").glob("*/*.gz"))) == 1

    desk.fetch("pjm", NOW)
    assert services.nrel.requests == []

    desk.configure(farm("pjm", PJM_NODE, "../ridge", weather_year=2012), site(latitude=36))
    desk.fetch("pjm", NOW)
    assert [request.query["wkt"] for request in services.nrel.requests] == ["POINT(-101.9 36.0)"]


def test_no_key_reaches_a_message_a_log_or_a_file(desk, services, caplog):
    def echo_key(response):
        response.body = response.body.replace(b'"links"', b'"key": "%s", "links"' % keys[1])
        return response

    keys = nrel_service.KEY.encode(), pjm_service.KEY.encode()
    services.pjm.alter(echo_key)
    caplog.set_level(logging.DEBUG)
    desk.configure(farm("pjm", PJM_NODE, "../ridge", weather_year=1999), site())
    [failure] = desk.fetch("pjm", NOW).failures
    assert "Invalid value(s) for names" in failure
    assert "api_key=[hidden]" in caplog.text
    written = [failure.encode(), caplog.text.encode(), desk.settings.warehouse.read_bytes()]
    assert not any(key in text for key in keys for text in [*written, *desk.raw_files().values()])


def test_a_year_that_stops_at_the_end_of_a_row_is_cut_off(desk, services):
    def first_rows(response):
        response.body = b"".join(response.body.splitlines(keepends=True)[:5000])
        return response

    services.nrel.alter(first_rows)
    desk.configure(farm("pjm", PJM_NODE, "../ridge", weather_year=2012), site())
    [failure] = desk.fetch("pjm", NOW).failures
    assert "cut off after 4,998" in failure


def test_a_real_offshore_reply_with_its_header_on_line_3_loads(desk, services, shared):
    [path] = (shared / "data/nrel/now23-great-lakes").iterdir()
    services.nrel.fail(200, path.read_bytes())
    desk.configure(farm("pjm", PJM_NODE, "../ridge", weather_year=2019), site())
    assert desk.fetch("pjm", NOW).failures == ()
    speeds = desk.series("SELECT interval_start, speed_m_s FROM wind_speeds")
    assert (len(speeds), speeds.iloc[0]) == (8760, 14.84)
