"""`fetch --check`: one small request for each needed feed, with nothing stored."""

import platform
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.metadata import version

from flows._fetch.downloading import FetchJob
from schemas.errors import OfferflowError
from tasks.download.check import Finding, check_feed
from tasks.download.client import connect
from tasks.download.errors import BadKey, DownloadError, Unreachable
from tasks.download.sources import SOURCES
from tasks.ingest.tables.table import ReadContext


@dataclass(frozen=True)
class CheckLine:
    text: str
    failed: bool = False


def check(job: FetchJob) -> Iterator[CheckLine]:
    """The report, line by line as the answers come. It holds no key and no published value."""
    yield CheckLine(
        f"offerflow {version('offerflow')}, Python {platform.python_version()} on "
        f"{platform.system()}, {job.now:%Y-%m-%d %H:%M} UTC"
    )
    for source in job.sources():
        yield from _check_source(job, source)
    yield from map(CheckLine, job.notes())
    if not job.sources():
        yield CheckLine("Nothing to check: the settings need no series that a service offers.")


def _check_source(job: FetchJob, source: str) -> Iterator[CheckLine]:
    service = SOURCES[source].service(job.settings.fetch)
    yield CheckLine(f"{service.title} at {service.url}")
    try:
        key = job.find_key(service)
    except OfferflowError as error:
        yield _line("key", Finding(False, str(error)))
        return
    if key is None:
        yield _line("key", Finding(True, "none is needed"))
    one_try = job.settings.fetch.model_copy(update={"attempts": 1})
    nodes = {key.name: key.market for key in job.needs if key.market}
    context = ReadContext(job.settings.markets, nodes)
    with connect(service, one_try, key) as client:
        for feed in job.feeds(source):
            try:
                finding = check_feed(feed, client, context, job.clock())
            except DownloadError as error:
                is_final = isinstance(error, BadKey | Unreachable) and not feed.optional
                what = "key" if is_final and isinstance(error, BadKey) else feed.title
                yield _line(what, Finding(False, str(error)), optional=feed.optional)
                if is_final:
                    return
                continue
            if key:
                yield _line("key", Finding(True, f"accepted, from {key.origin}"))
                key = None
            yield _line(feed.title, finding, optional=feed.optional)


def _line(what: str, finding: Finding, *, optional: bool = False) -> CheckLine:
    verdict = "ok" if finding.ok else "warning" if optional else "FAILED"
    return CheckLine(f"  {verdict:<8}{what}: {finding.text}", failed=verdict == "FAILED")
