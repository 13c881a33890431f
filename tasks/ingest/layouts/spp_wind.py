"""SPP's generation mix, and its forecasts of wind and load."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from schemas.inputs import Kind, Rule
from schemas.markets import SPP
from tasks.ingest.layouts.layout import (
    POINT_FORECAST,
    PROVISIONAL,
    Draft,
    Layout,
    draft,
    is_five_minute,
    on_grid,
)
from tasks.ingest.layouts.spp_prices import GMT_END, begin_spp_file
from tasks.ingest.tables.chunks import read_chunks, read_whole
from tasks.ingest.tables.clock import both_readings, from_utc_column
from tasks.ingest.tables.header import Header
from tasks.ingest.tables.numbers import whole_number_or_text
from tasks.ingest.tables.rows import Rows
from tasks.ingest.tables.stamps import HOUR, MINUTE, NO_TIME, Times
from tasks.ingest.tables.table import Table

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
_WESTERN_LOAD_BELOW_MW = 5_000
_FORECAST_FILE = re.compile(r"OP-([MS])T[RL]F-(\d{12})(D?)")


def _area_columns(header: Header) -> tuple[int | None, int | None]:
    return header.find("BAA"), header.find("Reserve Zone")


def _areas(rows: Rows, *load_columns: int | None) -> np.ndarray:
    """What each row's area adds to a series' name: nothing for the whole eastern area.

    Where `BAA` is blank, the size of the row's load tells the west from the east.
    """
    baa, zone = _area_columns(rows.table.header)
    west = np.full(len(rows), "SWPW" in rows.table.content.found.base_name.upper())
    if baa is not None:
        load = np.full(len(rows), np.nan)
        for column in load_columns:
            if column is not None:
                load = np.fmax(load, rows.numbers(column, required=False))
        by_load = rows.cells[baa].missing() & (west | (load < _WESTERN_LOAD_BELOW_MW))
        west = by_load | rows.among(baa, "swpw")
    areas = np.where(west, "_west", "")
    if zone is None:
        return areas
    zones = rows.names(zone, required=False, spelling=whole_number_or_text)
    return areas + "_zone_" + np.asarray(zones, dtype=str)


def _series(name: str, areas: np.ndarray) -> pd.Categorical:
    return pd.Categorical(areas).rename_categories(lambda area: name + area)


def _read_mix(table: Table) -> Iterator[Draft]:
    begin_spp_file(table)
    header = table.header
    time, whole = table.column(*_MIX_TIME), header.find("Wind")
    load = header.find("Load", "Average Actual Load")
    parts = (
        [table.column("Wind Market", "WIND_MKT"), table.column("Wind Self")]
        if whole is None
        else [whole]
    )
    lead = 5 * MINUTE * (table.options.stamps == "end")
    five_minute = False
    for rows in read_chunks(table, time, *parts, load, *_area_columns(header)):
        stamps = from_utc_column(rows.stamps(time))
        five_minute = five_minute or is_five_minute(stamps)
        if not five_minute and load is None and len(pd.unique(stamps[~np.isnat(stamps)])) > 1:
            raise table.error(
                "it is hourly and has no load, like SPP's generation capacity by fuel, which is "
                "not output. Download the five-minute generation mix (GenMix)."
            )
        start = on_grid(rows, stamps - lead, 5)
        mw = np.sum([rows.numbers(part) for part in parts], axis=0)
        series = _series("spp:wind", _areas(rows, load))
        yield draft(rows, Kind.WIND, Rule.SPP_WIND, start, 5, series=series, mw=mw)


def _is_forecast(header: Header) -> bool:
    return (
        header.find(*GMT_END) is not None
        and header.find(*_FORECASTS, _RESOURCE_FORECAST) is not None
    )


def _read_forecasts(table: Table) -> Iterator[Draft]:
    begin_spp_file(table)
    header, gmt_end = table.header, table.column(*GMT_END)
    found = {name: header.find(name) for name in (*_FORECASTS, _RESOURCE_FORECAST)}
    actuals = [header.find(*_ACTUAL_WIND), header.find(*_ACTUAL_LOAD)]
    rows = read_whole(table, gmt_end, *found.values(), *actuals, *_area_columns(header))
    if rows is None:
        return
    end = from_utc_column(rows.stamps(gmt_end))
    wind, load = (
        np.full(len(rows), np.nan) if c is None else rows.numbers(c, required=False)
        for c in actuals
    )
    areas = _areas(rows, found["MTLF"], found["STLF"], actuals[1])
    named = _FORECAST_FILE.search(table.content.found.base_name.upper())
    measured = ~(np.isnan(wind) & np.isnan(load)) & ~np.isnat(end)
    issued_at = _issue_time(table, named, end[measured])
    own_kind = "STWF" if is_five_minute(end) or (named and named[1] == "S") else "MTWF"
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
                series=_series(series, areas),
                quantile=POINT_FORECAST,
                mw=mw,
            )
    if own_kind == "STWF":
        start, output = _starts(rows, end, wind, 5), _series("spp:wind", areas)
        yield draft(
            rows, Kind.WIND, Rule.SPP_WIND, start, 5, revision=PROVISIONAL, series=output, mw=wind
        )


def _starts(rows: Rows, end: Times, values: np.ndarray, minutes: int) -> Times:
    return on_grid(rows, np.where(np.isnan(values), NO_TIME, end - minutes * MINUTE), minutes)


def _issue_time(table: Table, name: re.Match[str] | None, ends_of_actuals: Times) -> np.datetime64:
    """A moment by which the file existed: from SPP's name for it, or just after its last actual."""
    local = pd.to_datetime(name[2], format="%Y%m%d%H%M", errors="coerce") if name else pd.NaT
    if name and not pd.isna(local):
        # The name gives the start of the period within which the file is posted.
        period = HOUR if name[1] == "M" else 5 * MINUTE
        first, second = both_readings(np.array([local.to_datetime64()]), SPP.zone)
        # In autumn's repeated hour, the second pass's names end in `d`.
        return (second if name[3] else first)[0] + period
    if len(ends_of_actuals):
        return ends_of_actuals.max() + 15 * MINUTE
    table.note("Neither its name nor an actual dates this forecast, so backtests cannot use it.")
    return NO_TIME


MIX = Layout("spp_generation_mix", lambda header: header.find(*_MIX_TIME) is not None, _read_mix)
FORECASTS = Layout("spp_forecast", _is_forecast, _read_forecasts)
LAYOUTS = (MIX, FORECASTS)
