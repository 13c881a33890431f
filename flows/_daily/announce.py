"""Showing a finished daily run: Prefect's artifacts, and the HTML report."""

import logging
from collections.abc import Sequence

from flows._daily.summary import DailySummary
from flows._runtime.artifacts import publish_summary, publish_table
from schemas.errors import reason
from schemas.records.runs import StoredDay
from schemas.settings import Settings
from schemas.settings.base import path_for

_log = logging.getLogger("offerflow.daily")


def publish(summary: DailySummary, market: str | None) -> None:
    publish_summary(summary.text(), f"offers-{market or 'all'}", summary.label)
    if summary.to_send:
        publish_table(summary.to_send, f"to-send-{market or 'all'}", "The offers to send")


def write_reports(settings: Settings, stored: Sequence[StoredDay]) -> None:
    if settings.operations.report is None:
        return
    from flows.report import write_report

    for date in sorted({day.asset.day.date for day in stored}):
        try:
            out = write_report(settings, path_for(settings.operations.report, date), date)
            _log.info("Report: %s", out)
        except Exception as error:  # the offers are stored, and they are what the gate waits for
            _log.warning("No report was written: %s", reason(error))
