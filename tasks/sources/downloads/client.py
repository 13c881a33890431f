"""Requests to one service: paced, retried, bounded in time and size, and careful with the key."""

import logging
import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import TypeVar

import httpx

from schemas.settings.fetch import FetchSettings
from tasks.sources.downloads.api_key import ApiKey, KeyRule
from tasks.sources.downloads.errors import (
    CutOff,
    OutOfTime,
    RateLimited,
    Refused,
    Transient,
    Unreachable,
)
from tasks.sources.downloads.replies import Reply, check_status

MAX_REPLY_BYTES = 500_000_000

_MAX_REDIRECTS = 5
# The service counts arrivals, which are less evenly spaced than departures.
_PACING_MARGIN = 1.05
_OUT_OF_TIME = "the time allowed for downloading ran out"
_log = logging.getLogger("offerflow.fetch")
_T = TypeVar("_T")


@dataclass(frozen=True)
class Service:
    title: str
    url: str
    requests_per_minute: float
    key: KeyRule | None = None


class Client:
    def __init__(
        self,
        http: httpx.Client,
        service: Service,
        settings: FetchSettings,
        key: ApiKey | None,
        deadline: float,
    ) -> None:
        self._http, self._service, self._settings = http, service, settings
        self._key, self._deadline = key, deadline
        self._home = httpx.URL(service.url)
        self._next_request = 0.0

    def get(
        self,
        path: str,
        query: Mapping[str, str | int],
        read: Callable[[Reply], _T],
        headers: Mapping[str, str] | None = None,
    ) -> _T:
        """What `read` makes of the reply. If it raises `Transient`, the request is tried again."""
        url = httpx.URL(f"{self._service.url}/{path}", params=query)
        attempt = 1
        while True:
            try:
                reply = self._follow(url, headers or {})
                check_status(reply, self._key)
                return read(reply)
            except Transient as error:
                self._wait_to_retry(error, attempt)
            attempt += 1

    def _wait_to_retry(self, error: Transient, attempt: int) -> None:
        longest, asked = self._settings.max_wait_seconds, error.retry_after or 0.0
        # Holds back the requests for other files too.
        self._next_request = max(self._next_request, time.monotonic() + asked)
        if asked > longest:
            raise RateLimited(f"{error}, and asks for a pause of {asked:.0f} s. Try again then")
        if attempt >= self._settings.attempts:
            raise type(error)(f"{error}, after {attempt} {'try' if attempt == 1 else 'tries'}")
        wait = max(min(self._settings.retry_wait_seconds * 2 ** (attempt - 1), longest), asked)
        if wait >= self._time_left():
            raise OutOfTime(f"{error}, and no time is left to try again")
        _log.info("%s: %s. Trying again in %.3g s.", self._service.title, error, wait)
        time.sleep(wait)

    def _follow(self, url: httpx.URL, headers: Mapping[str, str]) -> Reply:
        for _ in range(_MAX_REDIRECTS + 1):
            reply = self._send(url, headers)
            if reply.status not in (301, 302, 303, 307, 308) or "location" not in reply.headers:
                return reply
            url = self._redirected(url, reply.headers["location"])
        raise Refused("the service redirects without end. Check its url under [fetch]")

    def _redirected(self, url: httpx.URL, location: str) -> httpx.URL:
        try:
            url = url.join(location)
        except httpx.InvalidURL:
            raise Refused("the service redirects to an invalid address") from None
        if (rule := self._service.key) and rule.name in url.params:
            url = url.copy_remove_param(rule.name)
        if not self._is_home(url) and self._hide(str(url)) != str(url):
            raise Refused("a redirect would have carried the API key to another host")
        return url

    def _send(self, url: httpx.URL, headers: Mapping[str, str]) -> Reply:
        self._pace()
        if self._key and (rule := self._service.key) and self._is_home(url):
            if rule.sent_as == "header":
                headers = {**headers, rule.name: self._key.value}
            else:
                url = url.copy_set_param(rule.name, self._key.value)
        timeout = max(min(self._settings.timeout_seconds, self._time_left()), 0.01)
        try:
            with self._http.stream("GET", url, headers=headers, timeout=timeout) as response:
                return Reply(response.status_code, response.headers, self._content(response))
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
            reason = self._hide(str(error)) or type(error).__name__
        # Raised out here, so as not to hold httpx's error and the request inside it.
        raise Unreachable(f"no answer from {self._home.netloc.decode()} ({reason})")

    def _content(self, response: httpx.Response) -> bytes:
        declared = response.headers.get("content-length", "")
        _check_size(int(declared) if declared.isdecimal() else 0)
        content, whole = bytearray(), True
        try:
            for chunk in response.iter_bytes():
                content += chunk
                _check_size(len(content))
                if self._time_left() <= 0:
                    raise OutOfTime(_OUT_OF_TIME)
        except httpx.HTTPError:
            whole = False
        if not whole and response.is_success:
            raise CutOff(f"the reply was cut off after {len(content):,} bytes")
        return self._key.hide_bytes(bytes(content)) if self._key else bytes(content)

    def _pace(self) -> None:
        wait = max(self._next_request - time.monotonic(), 0.0)
        if wait >= self._time_left():
            raise OutOfTime(_OUT_OF_TIME)
        time.sleep(wait)
        gap = _PACING_MARGIN * 60 / self._service.requests_per_minute
        self._next_request = time.monotonic() + gap

    def _is_home(self, url: httpx.URL) -> bool:
        return (url.scheme, url.netloc) == (self._home.scheme, self._home.netloc)

    def _hide(self, text: str) -> str:
        return self._key.hide(text) if self._key else text

    def _time_left(self) -> float:
        return self._deadline - time.monotonic()


@contextmanager
def connect(
    service: Service, settings: FetchSettings, key: ApiKey | None = None, deadline: float = math.inf
) -> Iterator[Client]:
    """A client that gives up when `time.monotonic()` reaches `deadline`."""
    with ExitStack() as stack:
        if key:
            stack.enter_context(key.hidden_from_logs())
        http = stack.enter_context(httpx.Client(headers={"User-Agent": "offerflow"}))
        yield Client(http, service, settings, key, deadline)


def _check_size(size: int) -> None:
    if size > MAX_REPLY_BYTES:
        raise Refused(f"the reply is larger than the limit of {MAX_REPLY_BYTES // 10**6} MB")
