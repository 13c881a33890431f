"""The ways in which a download fails. Each calls for something different."""

from schemas.errors import OfferflowError


class DownloadError(OfferflowError):
    """A request that brought no data."""


class NotPublished(DownloadError):
    """The publisher has no such file, or not yet."""


class Refused(DownloadError):
    """A request that would fail again as it stands."""


class NoEndpoint(Refused):
    """A whole feed is not at its address."""


class BadKey(DownloadError):
    """The API key is missing or was not accepted."""


class OutOfTime(DownloadError):
    """The time allowed for downloading is spent."""


class Transient(DownloadError):
    """A failure that another try may cure, `retry_after` seconds later if the service says so."""

    def __init__(self, message: str, retry_after: float | None = None) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class Outage(Transient):
    """The service reports a fault of its own."""


class Unreachable(Outage):
    """The service does not answer at all."""


class RateLimited(Transient):
    """The service wants fewer requests."""


class CutOff(Transient):
    """The reply ended early."""


class ErrorPage(Transient):
    """The reply says it succeeded, but holds something other than the data."""
