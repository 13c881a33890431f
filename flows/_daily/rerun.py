"""The second run before the gate: which assets need one, and what the desk is told of it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from flows._daily.summary import DailySummary
from flows._results.days import changed_inputs
from schemas.records.runs import AssetDay, HeldBack, RunStatus
from schemas.settings.root import Settings
from warehouse.reports.results import day_status
from warehouse.storage.connection import Connection


def reasons_to_rerun(
    connection: Connection, settings: Settings, due: Sequence[AssetDay]
) -> dict[AssetDay, str]:
    """The assets that have no offers yet or whose inputs have changed, each with the reason."""
    reasons = {}
    for asset in due:
        status = day_status(connection, asset)
        if not status.current:
            reasons[asset] = "it had none"
        elif changed := changed_inputs(connection, settings, status):
            reasons[asset] = f"these inputs changed: {', '.join(changed)}"
    return reasons


def as_rerun(summary: DailySummary, reasons: Mapping[AssetDay, str]) -> DailySummary:
    """The summary with a line for each new offer, since the earlier one may be on its way."""
    revised = tuple(
        f"{day.asset} has a new offer, since {reasons[day.asset]}"
        + " (the sent offer still counts)" * (day.held_back is HeldBack.SENT)
        for day in summary.days
        if day.outcome.status is not RunStatus.FAILED
    )
    opening = "".join(f"{line}.\n" for line in revised).strip()
    if not reasons:
        opening = "No input has changed since the last run, so the offers stand."
    return replace(summary, sections=(*filter(None, [opening]), *summary.sections), revised=revised)
