"""Requests to one service: paced, retried, bounded in time and size, and careful with the key."""

import logging
import math
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import NoReturn, TypeVar, cast

import httpx
import tenacity

from schemas.errors import InputError
from schemas.settings.fetch import FetchSettings
from tasks.download.api_key import ApiKey, KeyRule
from tasks.download.errors import (
    CutOff,
    Outage,
    OutOfTime,
    RateLimited,
    Refused,
    Transient,
    Unreachable,
)
from tasks.download.replies import Reply, check_status

MAX_REPLY_BYTES = 500_000_000

_MAX_REDIRECTS = 5
# The service counts arrivals, which are less evenly spaced than departures.
_PACING_MARGIN = 1.05
_OUT_OF_TIME = "the time allowed for downloading ran out"
_log = logging.getLogger("offerflow.fetch")
_T = TypeVar("_T")


@dataclass(frozen=True)
class Service:
    """A data service's address and manners."""

    title: str
    url: str
    requests_per_minute: float
    key: KeyRule | None = None
    parallel_downloads: int = 1
    rate_per_path: bool = False
    """Whether each data set has the rate to itself, and counts only the requests it answers."""
    timeout_seconds: float | None = None
    """How long it may stay silent, in place of the default of `fetch.timeout_seconds`."""
    check_reply: Callable[[Reply], None] | None = None
    """Raises the error that a reply means, where its status alone would mislead."""


class Client:
    """Sends the requests to one service. Threads may share a client, and so its rate limit."""

    def __init__(
        self,
        http: httpx.Client,
        service: Service,
        settings: FetchSettings,
        key: ApiKey | None,
        deadline: float,
    ) -> None:
        self._http, self.service, self._settings = http, service, settings
        self._key, self._deadline = key, deadline
        self._home = httpx.URL(service.url)
        self._timeout = settings.timeout_seconds
        if self._timeout == FetchSettings.model_fields["timeout_seconds"].default:
            self._timeout = service.timeout_seconds or self._timeout
        self._next_request: dict[str, float] = defaultdict(float)
        """By the path that has a rate of its own, or else for the whole service."""
        self._pacing = threading.Lock()

    def get(
        self,
        path: str,
        query: Mapping[str, str | int],
        read: Callable[[Reply], _T],
        headers: Mapping[str, str] | None = None,
    ) -> _T:
        """Request `path` below the service's address, and return what `read` makes of the reply.

        A `Transient` error, from the reply's status or from `read`, leads to another try. Raises
        the `DownloadError` of the last one.
        """
        address = f"{self.service.url}/{path}" if path else self.service.url
        url, lane = httpx.URL(address, params=query), path if self.service.rate_per_path else ""
        # Other parameters may be private, such as the e-mail address that NREL requires.
        address += f"?path={query['path']}" if "path" in query else ""

        def attempt() -> _T:
            reply = self._follow(url, headers or {}, lane)
            if self.service.check_reply:
                self.service.check_reply(reply)
            check_status(reply, self._key, address)
            return read(reply)

        return tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(Transient),
            stop=tenacity.stop_after_attempt(self._settings.attempts),
            wait=tenacity.wait_exponential(
                self._settings.retry_wait_seconds, max=self._settings.max_wait_seconds
            ),
            after=partial(self._honour_retry_after, lane),
            before_sleep=self._check_time_to_retry,
            retry_error_callback=_give_up,
        )(attempt)

    def _honour_retry_after(self, lane: str, state: tenacity.RetryCallState) -> None:
        """Hold back the next request, for this file or any other."""
        error = _failure(state)
        asked = error.retry_after or 0.0
        if asked > self._settings.max_wait_seconds:
            raise RateLimited(f"{error}, and asks for a pause of {asked:.0f} s. Try again then")
        with self._pacing:
            turn = 0.0 if lane and isinstance(error, Outage) else self._next_request[lane]
            self._next_request[lane] = max(turn, time.monotonic() + asked)

    def _check_time_to_retry(self, state: tenacity.RetryCallState) -> None:
        error = _failure(state)
        wait = max(state.upcoming_sleep, error.retry_after or 0.0)
        if wait >= self._time_left():
            raise OutOfTime(f"{error}, and no time is left to try again")
        _log.info("%s: %s. Trying again in %.3g s.", self.service.title, error, wait)

    def _follow(self, url: httpx.URL, headers: Mapping[str, str], lane: str) -> Reply:
        for _ in range(_MAX_REDIRECTS + 1):
            self._pace(lane)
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
        if (rule := self.service.key) and rule.name in url.params:
            url = url.copy_remove_param(rule.name)
        if not self._is_home(url) and self._hide(str(url)) != str(url):
            raise Refused("a redirect would have carried the API key to another host")
        return url

    def _send(self, url: httpx.URL, headers: Mapping[str, str]) -> Reply:
        if self._key and (rule := self.service.key) and self._is_home(url):
            if rule.sent_as == "header":
                headers = {**headers, rule.name: self._key.value}
            else:
                url = url.copy_set_param(rule.name, self._key.value)
        timeout = max(min(self._timeout, self._time_left()), 0.01)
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

    def _pace(self, lane: str) -> None:
        """Wait for this request's turn. The turn may move while waiting, by a `Retry-After`."""
        while True:
            with self._pacing:
                wait = max(self._next_request[lane] - time.monotonic(), 0.0)
                if wait >= self._time_left():
                    raise OutOfTime(_OUT_OF_TIME)
                if not wait:
                    gap = _PACING_MARGIN * 60 / self.service.requests_per_minute
                    self._next_request[lane] = time.monotonic() + gap
                    return
            time.sleep(wait)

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
        http = stack.enter_context(open_http())
        yield Client(http, service, settings, key, deadline)


def open_http() -> httpx.Client:
    """An HTTP client. Raises InputError if the environment's proxy or certificates are unusable."""
    try:
        return httpx.Client(headers={"User-Agent": "offerflow"})
    except (ValueError, httpx.InvalidURL):
        # The address is not repeated, since it may hold a password.
        raise InputError(
            "The proxy in HTTPS_PROXY, HTTP_PROXY or ALL_PROXY cannot be used, or NO_PROXY cannot "
            "be read. A proxy's address starts with http://, https:// or socks5://."
        ) from None
    except OSError as error:
        raise InputError(
            f"The certificates in SSL_CERT_FILE or SSL_CERT_DIR cannot be read ({error.strerror}). "
            "Name a file in PEM format, or unset the variable."
        ) from None


def _failure(state: tenacity.RetryCallState) -> Transient:
    return cast(Transient, state.outcome and state.outcome.exception())


def _give_up(state: tenacity.RetryCallState) -> NoReturn:
    error, tries = _failure(state), state.attempt_number
    raise type(error)(f"{error}, after {tries} {'try' if tries == 1 else 'tries'}")


def _check_size(size: int) -> None:
    if size > MAX_REPLY_BYTES:
        raise Refused(f"the reply is larger than the limit of {MAX_REPLY_BYTES // 10**6} MB")
