"""What to fetch for some delivery days, and fetching it so that no source costs another."""

import datetime as dt
import logging

from flows._fetch.api_keys import find_key
from flows._fetch.downloading import FetchJob, fetch_source
from schemas.arguments import check_name, check_range
from schemas.errors import reason
from schemas.markets import DeliveryDay
from schemas.settings import Settings
from tasks.download.needs import market_needs, merged, regressors_only, site_needs
from tasks.download.summary import FetchSummary

_LEAST_SECONDS = 20.0
_log = logging.getLogger("offerflow.fetch")


def job_for(
    settings: Settings,
    start: dt.date | None = None,
    end: dt.date | None = None,
    market: str | None = None,
    *,
    refresh: bool = False,
    now: dt.datetime | None = None,
) -> FetchJob:
    """The series and hours that the `fetch` flow's arguments call for, in every chosen market."""
    if market is not None:
        check_name("market", market, settings.markets)
    check_range(start, end)
    now = now or dt.datetime.now(dt.UTC)
    needs = [] if market else [site_needs(settings)]
    for each in [settings.markets[market]] if market else settings.markets.values():
        last = end or start or each.tomorrow(now).date
        needs.append(market_needs(settings, each, start or last, last, now))
    return FetchJob(settings, merged(*needs), find_key, now, refresh=refresh)


def fetch_for_day(
    settings: Settings,
    day: DeliveryDay,
    *,
    first: dt.date | None = None,
    now: dt.datetime | None = None,
) -> FetchSummary:
    """Fetch the history and actuals of one market's `day`, or of `first` to `day`.

    Failures are reported, never raised. Downloading stops at `fetch.time_limit_minutes`, and
    takes at most half of the time that is left before the day's gate closure. A regressor's failure
    is only a warning, and so is a lack of time once the history allows an offer.
    """
    now = now or dt.datetime.now(dt.UTC)
    seconds = 60 * settings.fetch.time_limit_minutes
    if now < day.gate_closure:
        seconds = min(seconds, max((day.gate_closure - now).total_seconds() / 2, _LEAST_SECONDS))
    needs = market_needs(settings, day.market, first or day.date, day.date, now)
    job = FetchJob(settings, needs, find_key, now, seconds, optional=regressors_only(settings))
    return sum(
        (try_source(job, source) for source in job.sources()), FetchSummary(notes=job.notes())
    )


def try_source(job: FetchJob, source: str) -> FetchSummary:
    """Fetch from one source, and report any error instead of raising it, so the others go on."""
    try:
        return fetch_source(job, source)
    except Exception as error:
        _log.debug("Fetching from %s failed", source, exc_info=True)
        failure = f"{source.upper()}: the fetch failed with {reason(error)}"
        return FetchSummary(source_failures=(failure,))
