"""SPP's generation mix, and its forecasts of wind and load."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from schemas.inputs import Kind, Rule
from schemas.markets import SPP
from tasks.sources.layouts.layout import (
    POINT_FORECAST,
    PROVISIONAL,
    Draft,
    Layout,
    draft,
    is_five_minute,
    on_grid,
)
from tasks.sources.layouts.spp_prices import GMT_END, expect_spp_dates
from tasks.sources.tables.chunks import read_chunks, read_whole
from tasks.sources.tables.clock import both_readings, from_utc_column
from tasks.sources.tables.header import Header
from tasks.sources.tables.rows import Rows
from tasks.sources.tables.stamps import HOUR, MINUTE, NO_TIME, Times
from tasks.sources.tables.table import Table

_MIX_TIME = ("GMT MKT Interval", "GMTTIME")
# Each column's series and step. The short-term and the mid-term forecast are different products.
_FORECASTS = {
    "MTWF": ("spp:wind_forecast", 60),
    "MTLF": ("spp:load_forecast", 60),
    "STWF": ("spp:wind_forecast_short_term", 5),
    "STLF": ("spp:load_forecast_short_term", 5),
}
_RESOURCE_FORECAST = "Wind Forecast MW"
_ACTUAL_WIND = ("Actual Wind", "Actual Wind MW")
_ACTUAL_LOAD = ("Actual Load", "Averaged Actual", "Actual")


def _series(rows: Rows, name: str) -> str | pd.Categorical:
    """The western balancing area's rows get a series of their own."""
    area = rows.table.header.find("BAA")
    if area is None:
        return name
    west = rows.among(area, "swpw").astype(int)
    return pd.Categorical.from_codes(west, [name, f"{name}_west"])


def _read_mix(table: Table) -> Iterator[Draft]:
    expect_spp_dates(table)
    time, whole = table.column(*_MIX_TIME), table.header.find("Wind")
    parts = (
        [table.column("Wind Market", "WIND_MKT"), table.column("Wind Self")]
        if whole is None
        else [whole]
    )
    lead = 5 * MINUTE * (table.options.stamps == "end")
    for rows in read_chunks(table, time, *parts, table.header.find("BAA")):
        start = on_grid(rows, from_utc_column(rows.stamps(time)) - lead, 5)
        mw = np.sum([rows.numbers(part) for part in parts], axis=0)
        yield draft(
            rows, Kind.WIND, Rule.SPP_WIND, start, 5, series=_series(rows, "spp:wind"), mw=mw
        )


def _is_forecast(header: Header) -> bool:
    return (
        header.find(*GMT_END) is not None
        and header.find(*_FORECASTS, _RESOURCE_FORECAST) is not None
    )


def _read_forecasts(table: Table) -> Iterator[Draft]:
    expect_spp_dates(table)
    header, gmt_end = table.header, table.column(*GMT_END)
    found = {name: header.find(name) for name in (*_FORECASTS, _RESOURCE_FORECAST)}
    actuals = [header.find(*_ACTUAL_WIND), header.find(*_ACTUAL_LOAD)]
    rows = read_whole(table, gmt_end, *found.values(), *actuals, header.find("BAA"))
    if rows is None:
        return
    end = from_utc_column(rows.stamps(gmt_end))
    wind, load = (
        np.full(len(rows), np.nan) if c is None else rows.numbers(c, required=False)
        for c in actuals
    )
    issued_at = _issue_time(table, end[~(np.isnan(wind) & np.isnan(load)) & ~np.isnat(end)])
    own_kind = "STWF" if is_five_minute(end) else "MTWF"
    for name, column in found.items():
        if column is not None:
            series, minutes = _FORECASTS.get(name, _FORECASTS[own_kind])
            mw = rows.numbers(column, required=False)
            yield draft(
                rows,
                Kind.FORECAST,
                Rule.UNDATED_FORECAST,
                _starts(rows, end, mw, minutes),
                minutes,
                issued_at=issued_at,
                series=_series(rows, series),
                quantile=POINT_FORECAST,
                mw=mw,
            )
    if own_kind == "STWF":
        start, named = _starts(rows, end, wind, 5), _series(rows, "spp:wind")
        yield draft(
            rows, Kind.WIND, Rule.SPP_WIND, start, 5, revision=PROVISIONAL, series=named, mw=wind
        )


def _starts(rows: Rows, end: Times, values: np.ndarray, minutes: int) -> Times:
    return on_grid(rows, np.where(np.isnan(values), NO_TIME, end - minutes * MINUTE), minutes)


def _issue_time(table: Table, ends_of_actuals: Times) -> np.datetime64:
    """A moment by which the file existed: from SPP's name for it, or just after its last actual."""
    name = re.search(r"OP-([MS])T[RL]F-(\d{12})", table.content.found.base_name.upper())
    local = pd.to_datetime(name[2], format="%Y%m%d%H%M", errors="coerce") if name else pd.NaT
    if name and not pd.isna(local):
        # The name gives the start of the period within which the file is posted.
        period = HOUR if name[1] == "M" else 5 * MINUTE
        return both_readings(np.array([local.to_datetime64()]), SPP.zone)[1][0] + period
    if len(ends_of_actuals):
        return ends_of_actuals.max() + 15 * MINUTE
    table.note("Neither its name nor an actual dates this forecast, so backtests cannot use it.")
    return NO_TIME


MIX = Layout("spp_generation_mix", lambda header: header.find(*_MIX_TIME) is not None, _read_mix)
FORECASTS = Layout("spp_forecast", _is_forecast, _read_forecasts)
