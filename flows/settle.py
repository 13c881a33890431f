"""The `settle` flow: the realised profit of stored offers and bids, once the actuals are in."""

import datetime as dt
import logging

from prefect import flow

from flows._assets import assets
from flows._fetch.planning import fetch_for_day
from flows._ingest.inbox_task import load_inbox
from flows._runtime.artifacts import publish_summary
from flows._runtime.notify import notify_of_state
from flows._settle.settling import settle_days
from flows._settle.summary import SettlementSummary
from schemas.errors import IncompleteError
from schemas.markets import DeliveryDay
from schemas.settings import Settings, load_settings
from schemas.wording import counted

__all__ = ["settle"]

_log = logging.getLogger("offerflow.settle")


@flow(name="settle", on_failure=[notify_of_state], on_crashed=[notify_of_state])
def settle(
    start: dt.date | None = None,
    end: dt.date | None = None,
    *,
    config: str | None = None,
    fetch: bool = False,
    force: bool = False,
    restate: bool = False,
) -> SettlementSummary:
    """Settle and score every stored day, or those from `start` to `end`, both included.

    Days are settled again when their actuals, their position or the code that settles them have
    changed, or with `force`. `fetch` downloads actuals first. `restate` settles the record's days
    under the contracts that the settings give them today, in place of those that their runs knew.
    """
    settings = load_settings(config)
    load_inbox(settings)
    failures = _download(settings, start, end) if fetch else []
    summary = settle_days(settings, start, end, force=force, restate=restate)
    publish_summary(summary.text(), "settle", f"Days settled: {summary.settled}")
    if failures:
        message = "\n".join(["Some actuals could not be downloaded:", *failures])
        raise IncompleteError(message, summary)
    if summary.failed:
        message = f"{counted(len(summary.failed), 'day')} could not be settled. {summary.failed[0]}"
        raise IncompleteError(message, summary)
    return summary


def _download(settings: Settings, start: dt.date | None, end: dt.date | None) -> list[str]:
    now = dt.datetime.now(dt.UTC)
    failures: list[str] = []
    for market in dict.fromkeys(asset.day.market for asset in assets(settings, now)):
        last = DeliveryDay(market, end or market.date_at(now))
        summary = fetch_for_day(settings, last, first=start)
        _log.info("%s", summary.text())
        failures += summary.failures
    return failures
