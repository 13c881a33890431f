"""PJM Data Miner 2, as CSV or JSON: prices, wind, generation by fuel and the wind forecast."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from schemas.inputs import Kind, Rule
from schemas.markets import PJM
from tasks.sources.layouts.layout import (
    POINT_FORECAST,
    PROVISIONAL,
    Draft,
    Layout,
    draft,
    is_five_minute,
    on_grid,
    price_draft,
)
from tasks.sources.tables.chunks import read_chunks
from tasks.sources.tables.clock import from_utc_column, to_utc
from tasks.sources.tables.header import Header, key_of
from tasks.sources.tables.numbers import whole_number_or_text
from tasks.sources.tables.rows import Rows
from tasks.sources.tables.stamps import NO_TIME, Times
from tasks.sources.tables.table import Table

_BEGINNING = ("datetime_beginning_utc", "datetime_beginning_ept")


def pjm_node(text: str) -> str:
    """A node's id or name. No id has a fraction, so 51.288 is 51288."""
    grouped = re.fullmatch(r"[1-9]\d{0,2}(?!\.000$)(\.\d{3})+", text)
    return text.replace(".", "") if grouped else whole_number_or_text(text)


def _has(header: Header, *columns: str) -> bool:
    return header.find(*_BEGINNING) is not None and header.find(*columns) is not None


def _beginning(table: Table) -> int:
    column = table.column(*_BEGINNING)
    table.date_order.usual = "mdy"
    # PJM writes AM and PM, so other stamps have been through a spreadsheet of unknown habits.
    table.date_order.trusted = any(cell.endswith("M") for cell in table.header.sample(column))
    return column


def _times(rows: Rows, column: int, groups: Sequence[object] = ()) -> Times:
    if rows.table.header.keys[column].endswith("utc"):
        return from_utc_column(rows.stamps(column))
    return to_utc(rows, rows.stamps(column), PJM.zone, groups)


def _read_prices(table: Table) -> Iterator[Draft]:
    header, beginning = table.header, _beginning(table)
    node, name = table.column("pnode_id"), header.find("pnode_name")
    version, current = header.find("version_nbr"), header.find("row_is_current")
    prices = {stage: header.find(f"total_lmp_{stage}") for stage in ("da", "rt")}
    if set(prices.values()) == {None}:
        raise table.error("there is no column total_lmp_da or total_lmp_rt. Export it with one.")
    five_minute = False
    for rows in read_chunks(table, beginning, node, name, version, current, *prices.values()):
        nodes, revision = _node_ids(rows, node), _revisions(rows, version, current)
        names = None if name is None else rows.names(name, required=False)
        start = _times(rows, beginning, [nodes, revision])
        five_minute = five_minute or is_five_minute(start)
        for stage, price in prices.items():
            if price is not None:
                minutes = 5 if five_minute and stage == "rt" else 60
                aligned, values = on_grid(rows, start, minutes), rows.numbers(price)
                yield price_draft(
                    rows,
                    "pjm",
                    stage,
                    aligned,
                    minutes,
                    nodes,
                    values,
                    name=names,
                    revision=revision,
                )


def _node_ids(rows: Rows, column: int) -> pd.Categorical:
    """A spreadsheet's 1.16E+08 has lost the digits that tell several hubs apart."""
    ids = rows.names(column, spelling=pjm_node)
    whole = ids.remove_categories([node for node in ids.categories if "E+" in node.upper()])
    rows.refuse(whole.isna() & ~ids.isna(), "was rounded; load the original file", column)
    return whole


def _revisions(rows: Rows, version: int | None, current: int | None) -> np.ndarray:
    if version is not None:
        return rows.numbers(version)
    if current is None:
        return np.ones(len(rows))
    return np.where(rows.among(current, "false", "0", "faux", "falsch"), PROVISIONAL, 1)


def _read_wind(table: Table) -> Iterator[Draft]:
    beginning, area, mw = (
        _beginning(table),
        table.column("area"),
        table.column("wind_generation_mw"),
    )
    for rows in read_chunks(table, beginning, area, mw):
        series = rows.names(area, spelling=lambda name: f"pjm:{key_of(name).upper()}")
        start = on_grid(rows, _times(rows, beginning, [series]), 60)
        yield draft(rows, Kind.WIND, Rule.PJM_WIND, start, 60, series=series, mw=rows.numbers(mw))


def _read_fuel_mix(table: Table) -> Iterator[Draft]:
    beginning, fuel, mw = _beginning(table), table.column("fuel_type"), table.column("mw")
    for every_fuel in read_chunks(table, beginning, fuel, mw):
        rows = every_fuel.only(every_fuel.among(fuel, "wind"))
        start, wind = on_grid(rows, _times(rows, beginning), 60), rows.numbers(mw)
        yield draft(rows, Kind.WIND, Rule.PJM_WIND, start, 60, series="pjm:fuel_mix_wind", mw=wind)


def _read_wind_forecast(table: Table) -> Iterator[Draft]:
    beginning, mwh = _beginning(table), table.column("wind_forecast_mwh")
    evaluated = table.column("evaluated_at_utc", "evaluated_at_ept")
    for rows in read_chunks(table, beginning, evaluated, mwh):
        issued_at = _times(rows, evaluated, [rows.cells[beginning].codes])
        start = on_grid(rows, _times(rows, beginning, [issued_at]), 60)
        yield draft(
            rows,
            Kind.FORECAST,
            Rule.UNDATED_FORECAST,
            np.where(np.isnat(issued_at), NO_TIME, start),
            60,
            issued_at=issued_at,
            series="pjm:wind_forecast",
            quantile=POINT_FORECAST,
            mw=rows.numbers(mwh),
        )


PRICES = Layout(
    "pjm_prices", lambda h: _has(h, "total_lmp_da", "total_lmp_rt", "pnode_id"), _read_prices
)
WIND = Layout("pjm_wind", lambda h: _has(h, "wind_generation_mw"), _read_wind)
FUEL_MIX = Layout("pjm_fuel_mix", lambda h: _has(h, "fuel_type"), _read_fuel_mix)
WIND_FORECAST = Layout(
    "pjm_wind_forecast", lambda h: _has(h, "wind_forecast_mwh"), _read_wind_forecast
)
