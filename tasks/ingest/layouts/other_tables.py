"""Tables that offerflow knows but does not store, so that loading a folder says what they are."""

from collections.abc import Callable, Iterator

from tasks.ingest.files import NotData
from tasks.ingest.layouts.layout import Draft, Layout
from tasks.ingest.layouts.own.time_cells import stamp_columns
from tasks.ingest.power_curve import is_power_curve_header
from tasks.ingest.producer_file import is_producer_header
from tasks.ingest.scenario_file import is_scenario_header
from tasks.ingest.tables.header import Header
from tasks.ingest.tables.table import Table


def _skipped(name: str, recognises: Callable[[Header], bool], what: str) -> Layout:
    def read(table: Table) -> Iterator[Draft]:
        raise NotData(f"{table.content.name}: {what}.")

    return Layout(name, recognises, read)


def _holds_scenarios(header: Header) -> bool:
    """Prices by date and settlement period have a scenario file's columns too."""
    return is_scenario_header(header) and (
        header.has("scenario") or {*stamp_columns(header)} <= {header.find("period")}
    )


SCENARIOS = _skipped("scenarios", _holds_scenarios, "scenarios, for `solve` or `scenario_file`")
PRODUCERS = _skipped("producers", is_producer_header, "producers, for `bid`")
POWER_CURVE = _skipped(
    "power_curve", is_power_curve_header, "a power curve, for `wind.power_curve`"
)
