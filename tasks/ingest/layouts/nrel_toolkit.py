"""NREL's WIND Toolkit CSV in its several layouts, and the older Eastern data set."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from tasks.ingest.layouts.layout import Draft, Layout
from tasks.ingest.layouts.nrel_site import (
    local_year_to_utc,
    series_of,
    site_drafts,
    speed_columns,
)
from tasks.ingest.options import zone_of
from tasks.ingest.tables.chunks import read_whole
from tasks.ingest.tables.clock import standard_time, time_of_day
from tasks.ingest.tables.header import Header, is_wordy, key_of
from tasks.ingest.tables.stamps import MINUTE, Times
from tasks.ingest.tables.steps import usual_step
from tasks.ingest.tables.table import Table

_TIME = ("Year", "Month", "Day", "Hour", "Minute")


def _is_toolkit(header: Header) -> bool:
    return header.has(*_TIME) and bool(
        speed_columns(header.keys) or "siteid" in _site_facts(header)
    )


def _site_facts(header: Header) -> dict[str, str]:
    """Names and values above the header, side by side or one line over the other."""
    above = [[cell.strip() for cell in row] for row in header.above if any(row)]
    facts: dict[str, str] = {}
    for row, below in zip(above, [*above[1:], []], strict=False):
        stacked = is_wordy(row) and sum(map(bool, row)) > 2
        pairs = zip(row, below, strict=False) if stacked else pairwise(row)
        facts = {key_of(name): value for name, value in pairs if value} | facts
    return facts


def _read_toolkit(table: Table) -> Iterator[Draft]:
    facts, speeds = _site_facts(table.header), speed_columns(table.header.keys)
    series, power = series_of(table, facts.get("siteid")), table.header.find("power (MW)")
    if not speeds and power is None:
        raise table.error("there is no wind speed or power. Download it with windspeed_100m.")
    *date, hour, minute = map(table.column, _TIME)
    rows = read_whole(table, *date, hour, minute, *speeds.values(), power)
    if rows is None:
        return
    wall = rows.calendar_days(*date) + time_of_day(rows, rows.numbers(hour), rows.numbers(minute))
    if np.isnat(wall).all():
        return
    offset = _offset(table, facts, wall[~np.isnat(wall)][0].item().year, power is not None)
    minutes = _minutes(table, wall)
    # Hourly values are instants, most of them at half past: each stands for the hour it is in.
    start = wall.astype("datetime64[h]").astype("datetime64[us]") if minutes == 60 else wall
    yield from site_drafts(
        rows, series, local_year_to_utc(table, start, offset), minutes, speeds, power
    )


def _offset(table: Table, facts: dict[str, str], year: int, has_power: bool) -> np.timedelta64:
    if re.fullmatch(r"[-+]?1?\d([.,]\d+)?", stated := facts.get("datatimezone", "")):
        return round(float(stated.replace(",", ".")) * 60) * MINUTE
    if zone := zone_of(table.options):
        table.note(f"The columns are NREL's, so the times were read as {zone}'s standard time.")
        return standard_time(zone, year)
    if has_power and "sitetimezone" not in facts:
        table.note("This older layout names no time zone and was read as UTC, NREL's default.")
        return 0 * MINUTE
    raise table.error("the file has no Data Timezone. Give --timezone UTC, or the site's zone.")


def _minutes(table: Table, times: Times) -> int:
    step = usual_step(times)
    return table.options.step or (60 if step is None else int(np.clip(step / MINUTE, 1, 60)))


def _read_eastern(table: Table) -> Iterator[Draft]:
    above = " ".join(cell for row in table.header.above for cell in row)
    site = re.search(
        r"SITE(?: NUMBER)?[:_ ]+(\d+)", f"{above} {table.content.found.base_name}".upper()
    )
    series, speeds = series_of(table, site[1] if site else None), speed_columns(table.header.keys)
    date, time, power = (table.column(name) for name in ("DATE", "TIME(UTC)", "NETPOWER(MW)"))
    rows = read_whole(table, date, time, power, *speeds.values())
    if rows is not None:
        start = rows.stamps(date).wall + time_of_day(rows, *np.divmod(rows.numbers(time), 100))
        yield from site_drafts(rows, series, start, _minutes(table, start), speeds, power)


TOOLKIT = Layout("nrel_wind_toolkit", _is_toolkit, _read_toolkit)
EASTERN = Layout(
    "nrel_eastern", lambda header: header.has("TIME(UTC)", "NETPOWER(MW)"), _read_eastern
)
