"""The RTS-GMLC test system's wind plants: hourly day-ahead forecasts and five-minute actuals."""

import datetime as dt
import re
from collections.abc import Iterator

import numpy as np

from schemas.inputs import Kind, Rule
from tasks.ingest.layouts.layout import POINT_FORECAST, Draft, Layout, draft
from tasks.ingest.options import zone_of
from tasks.ingest.tables.chunks import read_whole
from tasks.ingest.tables.clock import standard_time
from tasks.ingest.tables.header import Header
from tasks.ingest.tables.stamps import minutes_span
from tasks.ingest.tables.table import Table

_TIME = ("Year", "Month", "Day", "Period")
_ITS_YEAR = 2020


def _plants(header: Header) -> dict[str, int]:
    return {
        f"rts-gmlc:{re.sub('[ -]', '_', name.upper())}": column
        for column, name in enumerate(header.names)
        if re.fullmatch(r"\d+wind\d+", header.keys[column])
    }


def _read(table: Table) -> Iterator[Draft]:
    plants, zone = _plants(table.header), zone_of(table.options)
    *date, number = map(table.column, _TIME)
    rows = read_whole(table, *date, number, *plants.values())
    if rows is None:
        return
    if zone is None:
        table.note("RTS-GMLC names no time zone and was read as UTC; --timezone moves it.")
    period = rows.numbers(number)
    minutes = 5 if _is_real_time(table, period) else 60
    wrong = (period < 1) | (period > 1440 / minutes) | (period % 1 > 0)
    rows.refuse(wrong, "is not a period of the day", number)
    wall = rows.calendar_days(*date) + minutes_span(np.where(wrong, np.nan, (period - 1) * minutes))
    start = wall - standard_time(zone or dt.UTC, _ITS_YEAR)
    for series, column in plants.items():
        mw = rows.numbers(column)
        if minutes == 5:
            yield draft(rows, Kind.WIND, Rule.METER, start, 5, series=series, mw=mw)
        else:
            rule = Rule.DAY_AHEAD_FORECAST
            yield draft(
                rows, Kind.FORECAST, rule, start, 60, series=series, quantile=POINT_FORECAST, mw=mw
            )


def _is_real_time(table: Table, period: np.ndarray) -> bool:
    """Both tables have the same header; only the actuals count past 24."""
    name = table.content.found.base_name.upper()
    if "REAL_TIME" in name or "DAY_AHEAD" in name:
        return "REAL_TIME" in name
    return bool((period > 24).mean() > 0.1)


WIND = Layout("rts_gmlc", lambda header: header.has(*_TIME) and bool(_plants(header)), _read)
