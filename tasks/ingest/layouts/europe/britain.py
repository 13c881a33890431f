"""Britain's replies: N2EX's prices from NESO, and Elexon's prices, forecasts and unit output."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from schemas.inputs import Kind, Rule
from tasks.ingest.layouts.europe.prices import by_label, place_of
from tasks.ingest.layouts.layout import POINT_FORECAST, Draft, Layout, draft, on_grid
from tasks.ingest.tables.chunks import read_chunks, read_whole
from tasks.ingest.tables.clock import from_utc_column
from tasks.ingest.tables.header import Header, key_of
from tasks.ingest.tables.rows import Rows
from tasks.ingest.tables.stamps import MINUTE, NO_TIME, Times
from tasks.ingest.tables.table import Table

_N2EX = ("Date", "Delivery Period", "Price")
_SYSTEM_PRICES = ("startTime", "createdDateTime", "systemSellPrice", "systemBuyPrice")
_UNIT_OUTPUT = ("halfHourEndTime", "bmUnit", "settlementRunType", "quantity")
_SETTLEMENT_RUNS = ("II", "SF", "R1", "R2", "R3", "RF", "DF")
"""Each run restates the one before it."""


def _read_n2ex(table: Table) -> Iterator[Draft]:
    date, period, price = map(table.column, _N2EX)
    place = place_of(table, "GB")
    table.note("The columns are those of NESO's N2EX prices, so were read as UTC hours in GBP.")
    for rows in read_chunks(table, date, period, price):
        hour = rows.respelled(period, r"\s*[-–].*$", "").clock_times(period)
        start = on_grid(rows, rows.stamps(date).wall + hour, 60)
        prices = place.in_own_currency(table, rows.numbers(price), "GBP")
        yield place.draft(rows, "da", start, 60, prices)


def _read_system_prices(table: Table) -> Iterator[Draft]:
    """Each price counts as known from when Elexon calculated it."""
    time, created, sell, buy = map(table.column, _SYSTEM_PRICES)
    place = place_of(table, "GB")
    if (rows := read_whole(table, time, created, sell, buy)) is None:
        return
    start = on_grid(rows, _utc(rows, time), 30)
    issued_at = pd.Series(_utc(rows, created)).dt.tz_localize("UTC")
    surplus, shortfall = (
        place.in_own_currency(table, rows.numbers(column), "GBP") for column in (sell, buy)
    )
    stages = {"rt": (surplus + shortfall) / 2}
    if (np.abs(surplus - shortfall) > 0).any():  # as they did until November 2015
        stages |= {"rt_surplus": surplus, "rt_shortfall": shortfall}
    for stage, prices in stages.items():
        undated = place.draft(rows, stage, start, 30, prices)
        dated = undated.frame.assign(issued_at=issued_at[undated.frame.index])
        yield replace(undated, frame=dated)


def _read_forecast(series: str, column: str, minutes: int, table: Table) -> Iterator[Draft]:
    time, published, value = map(table.column, ("startTime", "publishTime", column))
    for rows in read_chunks(table, time, published, value):
        start, issued_at = on_grid(rows, _utc(rows, time), minutes), _utc(rows, published)
        yield draft(
            rows,
            Kind.FORECAST,
            Rule.UNDATED_FORECAST,
            np.where(np.isnat(issued_at), NO_TIME, start),
            minutes,
            issued_at=issued_at,
            series=table.options.series or series,
            quantile=POINT_FORECAST,
            mw=rows.numbers(value, required=False),
        )


def _read_unit_output(table: Table) -> Iterator[Draft]:
    """Elexon gives the MWh of the half-hour that ends at the stamp."""
    end, unit, run, energy = map(table.column, _UNIT_OUTPUT)
    rows = read_whole(table, end, unit, run, energy)
    parts = list(by_label(rows, unit)) if rows else []
    for name, part in parts:
        runs = [part.among(run, code.lower()) for code in _SETTLEMENT_RUNS]
        yield draft(
            part,
            Kind.WIND,
            Rule.ELEXON_UNIT_OUTPUT,
            on_grid(part, _utc(part, end) - 30 * MINUTE, 30),
            30,
            revision=1 + np.argmax(runs, axis=0),
            series=(len(parts) == 1 and table.options.series) or f"elexon:{name}",
            mw=2 * part.numbers(energy),
        )


def _utc(rows: Rows, column: int) -> Times:
    rows.table.facts.setdefault("clock", "UTC")
    return from_utc_column(rows.stamps(column))


def _is_n2ex(header: Header) -> bool:
    """Such plain names could head anyone's prices, so the only others may be the portal's own."""
    return set(header.keys) - {"", "id", "fulltext"} == set(map(key_of, _N2EX))


def _is_dataset(code: str, column: str, header: Header) -> bool:
    """Elexon's data sets share their columns, and each row names its own."""
    dataset = header.find("dataset")
    has_columns = header.has("startTime", "publishTime", column)
    return (
        has_columns
        and dataset is not None
        and {*map(key_of, header.sample(dataset))} == {key_of(code)}
    )


def _forecast(name: str, code: str, column: str, minutes: int) -> Layout:
    read = partial(_read_forecast, f"elexon:{name}", column, minutes)
    return Layout(f"elexon_{name}", partial(_is_dataset, code, column), read)


N2EX = Layout("neso_n2ex_prices", _is_n2ex, _read_n2ex)
LAYOUTS = (
    N2EX,
    Layout("elexon_system_prices", lambda header: header.has(*_SYSTEM_PRICES), _read_system_prices),
    Layout("elexon_unit_output", lambda header: header.has(*_UNIT_OUTPUT), _read_unit_output),
    _forecast("load_forecast", "NDF", "demand", 30),
    _forecast("wind_forecast", "WINDFOR", "generation", 60),
)
