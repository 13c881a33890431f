"""Running one source's downloads, a few at a time, those that an offer needs first."""

import contextvars
import datetime as dt
import queue
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from tasks.download.cache import DownloadCache
from tasks.download.client import Client
from tasks.download.errors import (
    BadKey,
    DownloadError,
    NoEndpoint,
    NotPublished,
    OutOfTime,
    RateLimited,
    Unreachable,
)
from tasks.download.feed import Download, Feed, Grain

_FAILURES_IN_A_ROW = 3
# No other request to the same service would fare better.
_FINAL = (BadKey, OutOfTime, RateLimited, Unreachable, OSError)


@dataclass(eq=False)
class Order:
    """One feed's downloads, and what has come of them."""

    feed: Feed
    cache: DownloadCache
    downloads: Sequence[Download]
    essential_from: dt.datetime
    """Where the least history that allows an offer starts."""
    optional: bool = False
    """Offers can be made without this feed, so its failures are warnings."""
    received: list[Path] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    not_found: str = ""
    """What the service last said of a file that should have been there."""
    responds: bool = False
    failures_in_a_row: int = 0
    finished: bool = True
    """False if some downloads were never tried."""

    def report(self, message: str, *, serious: bool = True) -> None:
        (self.failures if serious and not self.optional else self.warnings).append(message)


@dataclass(frozen=True, eq=False)
class _Step:
    order: Order
    download: Download

    @property
    def is_recent(self) -> bool:
        download = self.download
        return download.end > self.order.essential_from and download.grain is not Grain.INTERVAL

    @property
    def is_essential(self) -> bool:
        return self.is_recent and not self.order.optional

    def rank(self) -> tuple[bool, bool, bool, float]:
        """Newest first within each class, so that a time limit leaves all feeds as far back."""
        cheapest = self.is_essential and self.download.grain is Grain.MONTH
        return (
            not cheapest,
            not self.is_essential,
            not self.is_recent,
            -self.download.end.timestamp(),
        )


def collect(
    orders: Sequence[Order],
    client: Client,
    clock: Callable[[], dt.datetime],
    on_done: Callable[[Download], None],
) -> None:
    """Fill the orders for as long as it is worth going on."""
    _Scheduler(orders, client, clock).run(on_done)


class _Scheduler:
    def __init__(
        self, orders: Sequence[Order], client: Client, clock: Callable[[], dt.datetime]
    ) -> None:
        self._client, self._clock = client, clock
        steps = (_Step(order, download) for order in orders for download in order.downloads)
        self._waiting = sorted(steps, key=_Step.rank)
        self._running: list[_Step] = []
        self._done: set[Download] = set()
        self._results: queue.SimpleQueue[tuple[_Step, Exception | None]] = queue.SimpleQueue()
        self._endings: set[bool] = set()

    def run(self, on_done: Callable[[Download], None]) -> None:
        while self._start_what_is_ready():
            step, error = self._results.get()
            self._running.remove(step)
            self._done.add(step.download)
            if error:
                self._fail(step, error)
            on_done(step.download)

    def _start_what_is_ready(self) -> bool:
        """Returns whether anything is running."""
        while len(self._running) < self._client.service.parallel_downloads:
            if (step := next(filter(self._is_ready, self._waiting), None)) is None:
                break
            self._waiting.remove(step)
            self._running.append(step)
            # Daemons, unlike an executor's threads, let Ctrl-C end a request that hangs.
            work = contextvars.copy_context().run
            threading.Thread(target=work, args=(self._attempt, step), daemon=True).start()
        return bool(self._running)

    def _is_ready(self, step: _Step) -> bool:
        """A feed gets one request at a time until it works, so that a mistake costs little."""
        order = step.order
        in_doubt = not order.responds or order.failures_in_a_row
        if in_doubt and any(other.order is order for other in self._running):
            return False
        return self._done.issuperset(step.download.after)

    def _attempt(self, step: _Step) -> None:
        try:
            self._download(step.order, step.download)
        except Exception as error:  # handed to the main thread
            self._results.put((step, error))
        else:
            self._results.put((step, None))

    def _download(self, order: Order, download: Download) -> None:
        try:
            for delivery in download.run(self._client):
                order.received.extend(order.cache.keep(delivery, self._clock()).paths)
                order.responds, order.failures_in_a_row = True, 0
        except NotPublished as error:  # shows in the summary as hours that are still lacking
            if download.expected:
                order.not_found = str(error)
                self._check_endpoint(order)

    def _check_endpoint(self, order: Order) -> None:
        """Tell a missing file from a missing endpoint, by asking for a file that must be there."""
        if not order.responds:
            try:
                order.feed.probe.get(self._client)
            except NotPublished:
                raise NoEndpoint(
                    f"{order.not_found}, and nor is the feed's latest file. The endpoint may have "
                    "moved; check the service's url under [fetch]"
                ) from None
            order.responds = True

    def _fail(self, step: _Step, error: Exception) -> None:
        if not isinstance(error, DownloadError | OSError):
            raise error
        order = step.order
        order.failures_in_a_row += 1
        # A key may lack the right to one optional feed.
        feed_only = isinstance(error, NoEndpoint) or (isinstance(error, BadKey) and order.optional)
        if isinstance(error, _FINAL) and not feed_only:
            self._end_source(step, error)
            return
        order.report(_message(step, error))
        if feed_only or order.failures_in_a_row >= _FAILURES_IN_A_ROW:
            self._drop(lambda other: other.order is order)

    def _end_source(self, step: _Step, error: Exception) -> None:
        """Say why once. Running out of time is no failure once an offer is possible."""
        step.order.finished = False
        lost = [step, *(other for other in self._waiting if other.download.expected)]
        step = next((other for other in lost if other.is_essential), step)
        serious = step.is_essential or not (isinstance(error, OutOfTime) or step.order.optional)
        if serious not in self._endings:
            self._endings.add(serious)
            step.order.report(_message(step, error), serious=serious)
        self._drop(lambda _: True)

    def _drop(self, is_dropped: Callable[[_Step], bool]) -> None:
        for step in filter(is_dropped, self._waiting):
            step.order.finished = False
        self._waiting = [step for step in self._waiting if not is_dropped(step)]


def _message(step: _Step, error: Exception) -> str:
    reason = str(error)
    if isinstance(error, OSError):
        reason = f"cannot write {error.filename or 'to fetch.folder'}: {error.strerror}"
    stop = "" if reason.endswith("?") else "."
    return f"{step.order.feed.title}, {step.download.label}: {reason}{stop}"
