"""PJM Data Miner's wind, solar and load forecasts, with their issue times.

Each hourly forecast has a five-minute sibling with the same columns. That is another product, and
is stored in a series that ends in `_short_term`.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from schemas.inputs import Kind, Rule
from tasks.ingest.layouts.layout import (
    POINT_FORECAST,
    Draft,
    Layout,
    draft,
    is_five_minute,
    on_grid,
)
from tasks.ingest.layouts.pjm_times import beginning_column, both_clocks, utc_times
from tasks.ingest.tables.chunks import read_chunks
from tasks.ingest.tables.header import Header, key_of
from tasks.ingest.tables.rows import Rows
from tasks.ingest.tables.stamps import MINUTE, NO_TIME, Times
from tasks.ingest.tables.table import Table

_BEGINNING = both_clocks(
    "datetime_beginning", "forecast_hour_beginning", "forecast_datetime_beginning"
)
_ENDING = both_clocks("datetime_ending", "forecast_datetime_ending")
_EVALUATED = both_clocks("evaluated_at", "evaluated_at_datetime")
_TOTALS = ("rto", "rtocombined")
# The seven-day feed's names for areas of the historical feed.
_SAME_AREA = {
    "ap": "aps",
    "dayton": "day",
    "dominion": "dom",
    "duquesne": "duq",
    "midatlanticregion": "midatl",
}


def _is_forecast(value_column: str, header: Header) -> bool:
    return header.has(value_column) and header.find(*_BEGINNING) is not None


def _read(series: str, value_column: str, by_area: bool, table: Table) -> Iterator[Draft]:
    beginning, evaluated = beginning_column(table, _BEGINNING), table.column(*_EVALUATED)
    value, ending = table.column(value_column), table.header.find(*_ENDING)
    area = table.column("forecast_area") if by_area else None
    short_term = False
    for rows in read_chunks(table, beginning, evaluated, value, ending, area):
        areas = [] if area is None else [rows.cells[area].codes]
        issued_at = utc_times(rows, evaluated, [rows.cells[beginning].codes, *areas])
        start = utc_times(rows, beginning, [issued_at, *areas])
        short_term = short_term or _is_short_term(rows, start, beginning, ending)
        name, minutes = (f"{series}_short_term", 5) if short_term else (series, 60)
        yield draft(
            rows,
            Kind.FORECAST,
            Rule.UNDATED_FORECAST,
            np.where(np.isnat(issued_at), NO_TIME, on_grid(rows, start, minutes)),
            minutes,
            issued_at=issued_at,
            series=name if area is None else rows.names(area, spelling=partial(_of_area, name)),
            quantile=POINT_FORECAST,
            mw=rows.numbers(value),
        )


def _is_short_term(rows: Rows, start: Times, beginning: int, ending: int | None) -> bool:
    """Judged by the intervals' ends if they are given, which tells even for a single row."""
    if is_five_minute(start) or ending is None:
        return is_five_minute(start)
    # Modulo an hour, so that the two columns may be on different clocks.
    length = (rows.stamps(ending).wall - rows.stamps(beginning).wall) / MINUTE
    return bool(np.mean(np.round(length) % 60 == 5) > 0.5)


def _of_area(series: str, area: str) -> str:
    key = key_of(area)
    return series if key in _TOTALS else f"{series}_{_SAME_AREA.get(key, key)}"


def _layout(quantity: str, value_column: str, *, by_area: bool) -> Layout:
    read = partial(_read, f"pjm:{quantity}_forecast", value_column, by_area)
    return Layout(f"pjm_{quantity}_forecast", partial(_is_forecast, value_column), read)


WIND_FORECAST = _layout("wind", "wind_forecast_mwh", by_area=False)
SOLAR_FORECAST = _layout("solar", "solar_forecast_mwh", by_area=False)
LOAD_FORECAST = _layout("load", "forecast_load_mw", by_area=True)
