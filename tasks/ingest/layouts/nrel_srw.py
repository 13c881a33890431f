"""The System Advisor Model's `.srw`: a year of hours without stamps, under five header lines."""

import re
from collections.abc import Iterator

import numpy as np

from tasks.ingest.layouts.layout import PROVISIONAL, Draft, Layout
from tasks.ingest.layouts.nrel_site import local_year_to_utc, series_of, site_drafts
from tasks.ingest.options import zone_of
from tasks.ingest.tables.chunks import read_whole
from tasks.ingest.tables.clock import standard_time
from tasks.ingest.tables.header import Header, key_of
from tasks.ingest.tables.numbers import is_number, whole_number_or_text
from tasks.ingest.tables.stamps import HOUR
from tasks.ingest.tables.table import Table


def _is_srw(header: Header) -> bool:
    """Heights are the last header line, below the variables and their units."""
    above = [[key_of(cell) for cell in row] for row in header.above if any(row)]
    variables = above[-2] if len(above) >= 2 else []
    return (
        {"speed", "direction"} <= set(variables)
        and "ms" in above[-1]
        and is_number(header.names[0])
    )


def _read(table: Table) -> Iterator[Draft]:
    zone = zone_of(table.options)
    if zone is None:
        raise table.error(
            "an .srw file does not state its time zone. Give --timezone: the site's zone, such as "
            "America/Chicago (NREL's default; read as standard time all year), or UTC."
        )
    *about, variables, _ = (row for row in table.header.above if any(row))
    lines = ([whole_number_or_text(cell.strip()) for cell in row] for row in about)
    site = next((row for row in lines if re.fullmatch(r"(19|20)\d\d", "".join(row[4:5]))), None)
    heights = {
        c: table.header.names[c] for c, name in enumerate(variables) if key_of(name) == "speed"
    }
    if site is None or not all(map(is_number, heights.values())):
        raise table.error("its header lines lack the site, year or heights. Download it again.")
    year = int(site[4])
    speeds = {float(height.replace(",", ".")): column for column, height in heights.items()}
    rows = read_whole(table, *speeds.values())
    if rows is None:
        return
    hours = np.arange(f"{year}", f"{year + 1}", HOUR, dtype="datetime64[us]")
    if len(hours) > 8760 == len(rows):
        hours = np.delete(hours, slice(59 * 24, 60 * 24))  # 29 February
    if len(rows) != len(hours):
        raise table.error(
            f"it has {len(rows):,} whole rows, and without stamps only a full year of 8,760 can be "
            "placed in time. Download it again."
        )
    start = local_year_to_utc(table, hours, standard_time(zone, year))
    # The same site's CSV, sampled at half past, stands for an hour better than these do.
    yield from site_drafts(rows, series_of(table, site[0]), start, 60, speeds, revision=PROVISIONAL)


SRW = Layout("nrel_srw", _is_srw, _read)
