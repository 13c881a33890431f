"""Noticing that a series ends earlier than its publisher should have got to by gate closure."""

import datetime as dt

import pandas as pd

from schemas.availability import last_due_hour
from schemas.markets import DeliveryDay
from schemas.series import SeriesKey
from schemas.settings.publication import PublicationSettings
from warehouse.connection import Connection
from warehouse.coverage import rule_at

_WORTH_A_NOTE = dt.timedelta(days=1)
_HOUR = dt.timedelta(hours=1)


def staleness_note(
    connection: Connection,
    publication: PublicationSettings,
    day: DeliveryDay,
    key: SeriesKey,
    known: pd.Series,
) -> str | None:
    """A warning if the `known` hours of `key` stop a day or more short."""
    if known.empty or (rule := rule_at(connection, key, known.index[-1])) is None:
        return None
    behind = last_due_hour(publication, rule, day.gate_closure) - known.index[-1]
    if behind < _WORTH_A_NOTE:
        return None
    end = (known.index[-1] + _HOUR).tz_convert(day.market.zone)
    return (
        f"The history of {key} is stale: it ends {end:%Y-%m-%d %H:%M %Z}, {behind // _HOUR} hours "
        "short of what was due by gate closure. Fetch or ingest the newer data."
    )
