"""The Prefect task with which a flow loads the inbox before it reads any input."""

import logging

from prefect import task
from prefect.cache_policies import NO_CACHE

from flows._daily.task_options import whole
from flows._ingest.inbox import InboxSummary, load_inboxes
from flows._runtime.notify import notify
from schemas.settings.root import Settings

_log = logging.getLogger("offerflow.inbox")


def load_inbox(settings: Settings) -> InboxSummary:
    """Load the inbox's new files. A bad file raises nothing, since the offers matter more.

    The desk is notified of a bad file once, and again only if it changes.
    """
    summary = look_into_inbox(whole(settings)) if settings.inboxes else InboxSummary()
    if summary.accounts or summary.waiting:
        _log.info("%s", summary.text())
    if summary.problems:
        _log.warning("%s", summary.problem())
    return summary


@task(name="load inbox", cache_policy=NO_CACHE, persist_result=False)
def look_into_inbox(settings: Settings) -> InboxSummary:
    """Load the new and changed files of every `[[inbox]]`."""
    summary = load_inboxes(settings)
    if summary.new_problems:
        notify(settings, "offerflow: a file in the inbox was not loaded", summary.problem())
    return summary
