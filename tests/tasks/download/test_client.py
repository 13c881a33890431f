import gzip
import logging
import socket
import time
from itertools import pairwise

import pytest

from schemas.errors import InputError
from schemas.settings.fetch import FetchSettings
from tasks.download import errors
from tasks.download.api_key import ApiKey, KeyRule
from tasks.download.client import Service, connect
from tasks.download.replies import check_csv
from tests.support.loopback import LoopbackService, Response

KEY = ApiKey("s3cret+/key", "the variable TEST_KEY")
RULES = [KeyRule("TEST_KEY", "key", way, "token") for way in ("header", "parameter")]
TABLE = b"gmt,price,loss\n1,20.5,0.1\n2,21.5,0.2\n"


@pytest.fixture
def server():
    with LoopbackService() as running:
        running.answer = lambda request: Response(body=TABLE)
        yield running


def read(reply):
    check_csv(reply.content, b"gmt")
    return reply.content


def get(url, rule=RULES[1], seconds=600, times=1, rate=1e9, **changes):
    settings = FetchSettings(**{"attempts": 3, "retry_wait_seconds": 0.001} | changes)
    service, key = Service("Test", url, rate, rule), rule and KEY
    with connect(service, settings, key, time.monotonic() + seconds) as client:
        return [client.get("file", {"day": 1}, read) for _ in range(times)][-1]


def gaps(server):
    return [later.at - earlier.at for earlier, later in pairwise(server.requests)]


@pytest.mark.parametrize(
    ("response", "error", "words", "tries"),
    [
        (Response(404), errors.NotPublished, "not published", 1),
        (Response(401), errors.BadKey, "Check the variable TEST_KEY", 1),
        (Response(400, b'{"errors": [{"message": "Too long"}]}'), errors.Refused, "Too long", 1),
        (Response(503, b"<h1>Back \x1b[31msoon</h1>"), errors.Outage, "Back [31msoon", 3),
        (Response(429), errors.RateLimited, "rate limit", 3),
        (Response(429, b"", {"Retry-After": "3600"}), errors.RateLimited, "pause of 3600 s", 1),
        (Response(200, TABLE, send_only=0.7), errors.CutOff, "cut off", 3),
        (Response(200, TABLE[:-8], declare_length=False), errors.CutOff, "middle of a row", 3),
        (Response(200, TABLE, {"Content-Encoding": "gzip"}), errors.CutOff, "cut off", 3),
        (Response(200, b"<html>gmt, <b>Sorry</b>"), errors.ErrorPage, "Sorry", 3),
        (Response(200, b"Your support ID is 12"), errors.ErrorPage, "support ID", 3),
        (Response(200, b"", {"Content-Length": 10**10}), errors.Refused, "500 MB", 1),
        (Response(302, b"", {"Location": "/file"}), errors.Refused, "without end", 6),
    ],
)
def test_failures_are_told_apart(server, response, error, words, tries):
    server.alter(lambda _: response)
    with pytest.raises(errors.DownloadError) as raised:
        get(server.url)
    assert type(raised.value) is error
    assert words in str(raised.value)
    assert len(server.requests) == tries


def test_a_service_without_keys_cannot_refuse_one(server):
    server.fail(403)
    with pytest.raises(errors.Refused):
        get(server.url, rule=None)


def test_a_closed_port_is_an_outage():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(errors.Unreachable, match=r"no answer from 127\.0\.0\.1"):
            get(f"http://127.0.0.1:{reserved.getsockname()[1]}")


def test_waits_double_until_the_service_recovers(server):
    server.fail(500, times=3)
    assert get(server.url, attempts=4, retry_wait_seconds=0.05) == TABLE
    assert all(gap >= wait for gap, wait in zip(gaps(server), (0.05, 0.1, 0.2), strict=True))


@pytest.mark.parametrize(
    "headers",
    [
        {"Retry-After": "1"},
        {"Date": "Mon, 01 Jan 2024 10:00:00 GMT", "Retry-After": "Mon, 01 Jan 2024 10:00:01 GMT"},
    ],
)
def test_retry_after_is_honoured(server, headers):
    server.fail(429, headers=headers, times=1)
    assert get(server.url) == TABLE
    assert gaps(server)[0] >= 1


def test_nonsense_in_retry_after_is_ignored(server):
    server.fail(503, headers={"Retry-After": "nan"}, times=1)
    assert get(server.url) == TABLE


def test_requests_keep_to_the_rate(server):
    started = time.monotonic()
    get(server.url, times=4, rate=300)
    assert server.requests[-1].at - started >= 3 * 0.2


def test_a_service_with_a_stricter_rate_is_waited_for(server):
    server.min_gap = 0.1
    assert get(server.url, times=3, attempts=20) == TABLE
    assert [request.status for request in server.requests].count(200) == 3


def test_a_reply_that_trickles_is_left_at_the_deadline(server):
    server.alter(lambda _: Response(200, TABLE * 10_000, seconds_per_byte=0.01))
    with pytest.raises(errors.OutOfTime):
        get(server.url, seconds=0.5)


def test_compressed_replies_are_unpacked(server):
    server.fail(200, gzip.compress(TABLE), {"Content-Encoding": "gzip"})
    assert get(server.url) == TABLE


@pytest.mark.parametrize("rule", RULES)
def test_the_key_follows_a_redirect_only_on_the_same_host(server, rule, caplog):
    caplog.set_level(logging.DEBUG)
    with LoopbackService() as elsewhere:
        elsewhere.fail(200, TABLE)
        server.fail(302, headers={"Location": "/moved"}, when="/file")
        onward = f"{elsewhere.url}/far?token=s3cret%2B%2Fkey"
        server.fail(307, headers={"Location": onward}, when="/moved")
        assert get(server.url, rule) == TABLE
    assert ["s3cret" in repr(request) for request in server.requests] == [True, True]
    assert ["s3cret" in repr(request) for request in elsewhere.requests] == [False]
    assert "s3cret" not in caplog.text


def test_a_redirect_with_the_key_in_its_path_is_not_followed(server):
    with LoopbackService() as elsewhere:
        server.fail(302, headers={"Location": f"{elsewhere.url}/{KEY.value}"})
        with pytest.raises(errors.Refused, match="another host"):
            get(server.url)
    assert elsewhere.requests == []


def test_an_echoed_key_is_hidden(server):
    server.fail(400, f"Bad request: token={KEY.value}".encode())
    with pytest.raises(errors.Refused, match=r"token=\[hidden\]"):
        get(server.url)


@pytest.mark.parametrize(
    ("variable", "value"),
    [("HTTPS_PROXY", "socks4://me:secret@127.0.0.1:1"), ("SSL_CERT_FILE", "no-such-file.pem")],
)
def test_an_unusable_environment_is_named_in_one_line(server, monkeypatch, variable, value):
    monkeypatch.delenv(variable.lower(), raising=False)
    monkeypatch.setenv(variable, value)
    with pytest.raises(InputError, match=variable) as raised:
        get(server.url)
    assert "secret" not in str(raised.value) and server.requests == []


def test_a_slow_service_gets_its_own_timeout_unless_the_settings_give_one(server):
    server.alter(lambda _: None)
    slow = Service("Test", server.url, 1e9, timeout_seconds=0.3)
    for given, seconds in (({}, 0.3), ({"timeout_seconds": 0.6}, 0.6)):
        started = time.monotonic()
        with (
            connect(slow, FetchSettings(attempts=1, **given)) as client,
            pytest.raises(errors.Unreachable),
        ):
            client.get("file", {}, read)
        assert seconds <= time.monotonic() - started < 50
