"""Progress with time left, on stderr: a bar on a terminal, an occasional line anywhere else."""

import datetime as dt
import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

_SECONDS_BETWEEN_LINES = 15.0
_log = logging.getLogger("offerflow.progress")


class Tracker:
    """Counts finished steps, and estimates the time left from those that took work."""

    def __init__(self, title: str, total: int, bar: Progress | None = None) -> None:
        self._title, self._total, self._bar = title, total, bar
        self._done = self._worked = 0
        self._started = self._last_line = time.monotonic()
        if bar:
            self._row = bar.add_task(title, total=total, left="")

    def advance(self, steps: int = 1) -> None:
        self._worked += steps
        self.skip(steps)

    def skip(self, steps: int = 1) -> None:
        """Count steps that needed no work, so that they do not flatter the estimate."""
        self._done += steps
        now = time.monotonic()
        if self._bar:
            self._bar.update(self._row, completed=self._done, left=self._time_left(now))
        elif now - self._last_line >= _SECONDS_BETWEEN_LINES:
            self._last_line = now
            parts = (f"{self._title}: {self._done} of {self._total}", self._time_left(now))
            _log.info("%s", ", ".join(filter(None, parts)))

    def _time_left(self, now: float) -> str:
        if not self._worked or self._done >= self._total:
            return ""
        seconds = (now - self._started) / self._worked * (self._total - self._done)
        return f"{dt.timedelta(seconds=round(seconds))} left"


@contextmanager
def progress(title: str, total: int) -> Iterator[Tracker]:
    """Show the progress of `total` steps. Short work prints nothing unless on a terminal."""
    if not sys.stderr.isatty():
        yield Tracker(title, total)
        return
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TextColumn("{task.fields[left]}"),
    )
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        yield Tracker(title, total, bar)
