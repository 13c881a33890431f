"""The size and duration of planned downloads, to be said before they start."""

from collections.abc import Sequence

from schemas.wording import counted
from tasks.download.client import Service
from tasks.download.feed import Download

_ASSUMED_MB_PER_SECOND = 5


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
