"""The producers' sections of the report."""

from collections.abc import Iterator, Sequence

from schemas.records.results import DayStatus
from schemas.settings import Settings
from tasks.report.page import Place, Section, section
from tasks.report.producers import producers_section
from warehouse.reports.results import producers_day
from warehouse.storage.connection import Connection


def sections(
    connection: Connection, settings: Settings, statuses: Sequence[DayStatus], strategy: str | None
) -> Iterator[Section]:
    (status,) = statuses
    if status.current:
        shown = producers_section(producers_day(connection, status))
        yield section(Place.DECISION, "producers/decision.html", producers=shown)
        yield section(
            Place.DETAILS,
            "producers/details.html",
            anchor="producers",
            link="Producers: details",
            producers=shown,
        )
