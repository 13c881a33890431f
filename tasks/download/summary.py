"""What a fetch tells its user: the estimated size before, and the result and the gaps after."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

from schemas.wording import counted
from tasks.download.client import Service
from tasks.download.feed import Download

_ASSUMED_MB_PER_SECOND = 5
_NOTHING = "Nothing to fetch: for these days the settings need no series that a service offers."


def estimate(service: Service, downloads: Sequence[Download]) -> str:
    """Such as `about 1,620 requests and 2.1 GB, 8 min at 5 MB/s and 300 requests a minute`."""
    expected = [download for download in downloads if download.expected] or downloads[:1]
    requests = sum(download.requests for download in expected)
    megabytes = sum(download.megabytes for download in expected)
    seconds = max(60 * requests / service.requests_per_minute, megabytes / _ASSUMED_MB_PER_SECOND)
    size = f"{megabytes / 1000:.1f} GB" if megabytes >= 1000 else f"{max(megabytes, 1):.0f} MB"
    time = f"{seconds / 60:,.0f} min" if seconds >= 90 else f"{max(seconds, 1):.0f} s"
    return (
        f"about {counted(requests, 'request')} and {size}, which takes {time} at "
        f"{_ASSUMED_MB_PER_SECOND} MB/s and {service.requests_per_minute:,.6g} requests a minute"
    )


@dataclass(frozen=True)
class FeedResult:
    """What came of one feed's downloads."""

    title: str
    files: int
    """The files downloaded, whether or not they held anything new."""
    rows: int
    rejected_rows: int
    awaited_hours: int
    """The hours that are lacking, but too recent to be overdue."""
    missing_hours: int
    """The hours that are lacking and overdue."""
    first_missing: dt.datetime | None
    complete: bool
    """Every request was answered, so whatever is missing is missing at the publisher."""
    failures: tuple[str, ...]
    warnings: tuple[str, ...] = ()

    def line(self) -> str:
        parts = [f"{counted(self.files, 'file')} downloaded", f"{counted(self.rows, 'row')} loaded"]
        if self.rejected_rows:
            parts.append(f"{counted(self.rejected_rows, 'row')} rejected (see rejected_rows)")
        if not self.complete:
            if lacking := self.missing_hours + self.awaited_hours:
                parts.append(f"{counted(lacking, 'hour')} still lacking")
            return f"{self.title}: {', '.join(parts)}, not finished"
        if self.awaited_hours:
            parts.append(f"{counted(self.awaited_hours, 'hour')} not published yet")
        if self.missing_hours:
            missing = f"{counted(self.missing_hours, 'hour')} missing at the publisher"
            parts.append(f"{missing} (the first at {self.first_missing:%Y-%m-%d %H:%M} UTC)")
        return f"{self.title}: {', '.join(parts)}"


@dataclass(frozen=True)
class FetchSummary:
    feeds: tuple[FeedResult, ...] = ()
    source_failures: tuple[str, ...] = ()
    """Failures that concern a whole source, such as a missing key."""
    notes: tuple[str, ...] = ()

    @property
    def failures(self) -> tuple[str, ...]:
        """One message each. Data that is not published yet is no failure."""
        return (*self.source_failures, *(text for feed in self.feeds for text in feed.failures))

    @property
    def warnings(self) -> tuple[str, ...]:
        """What went wrong without costing anything that an offer needs."""
        return tuple(text for feed in self.feeds for text in feed.warnings)

    def lines(self) -> list[str]:
        """One line for each feed."""
        return [feed.line() for feed in self.feeds]

    def text(self) -> str:
        lines = [*self.lines(), *(f"Warning: {text}" for text in self.warnings)]
        if not (self.feeds or self.failures):
            lines.append(_NOTHING)
        return "\n".join([*lines, *self.notes])

    def __add__(self, other: "FetchSummary") -> "FetchSummary":
        return FetchSummary(
            self.feeds + other.feeds,
            self.source_failures + other.source_failures,
            self.notes + other.notes,
        )
