"""What NREL's files for one site have in common: their series, their clock and their columns."""

import re
from collections.abc import Iterator

import numpy as np

from schemas.inputs import Kind, Rule
from tasks.ingest.layouts.layout import Draft, draft
from tasks.ingest.tables.numbers import whole_number_or_text
from tasks.ingest.tables.rows import Rows
from tasks.ingest.tables.stamps import HOUR, Times
from tasks.ingest.tables.table import Table


def series_of(table: Table, site: str | None) -> str:
    """`nrel:SITE`, unless the user names this very file's series."""
    if (table.content.found.named or not site) and table.options.series:
        return table.options.series
    if not site:
        raise table.error("the lines above the header name no site. Name it with --series.")
    return f"nrel:{whole_number_or_text(site.strip())}"


def local_year_to_utc(table: Table, wall: Times, offset: np.timedelta64) -> Times:
    """UTC moments of a file that NREL shifted to local time.

    NREL shifts by rotating the UTC year, so the hours that fall off one end reappear at the
    other. They are put back where they belong.
    """
    utc = wall - offset
    known = wall[~np.isnat(wall)]
    if not offset or not len(known):
        return utc
    year = known.min().astype("datetime64[Y]")
    first, beyond = year.astype("datetime64[us]"), (year + 1).astype("datetime64[us]")
    if known.min() >= first + HOUR or not beyond - HOUR <= known.max() < beyond:
        return utc
    table.note("NREL fills a local year's end from the start of the same UTC year; moved back.")
    return np.where(
        utc >= beyond, utc - (beyond - first), np.where(utc < first, utc + (beyond - first), utc)
    )


def site_drafts(
    rows: Rows,
    series: str,
    start: Times,
    minutes: int,
    speeds: dict[float, int],
    power: int | None = None,
    revision: int = 1,
) -> Iterator[Draft]:
    """Speeds by height in metres, and output in MW where the file has it."""
    for height, column in speeds.items():
        yield draft(
            rows,
            Kind.WIND_SPEED,
            Rule.METER,
            start,
            minutes,
            revision=revision,
            series=series,
            height_m=height,
            speed_m_s=rows.numbers(column),
        )
    if power is not None:
        yield draft(
            rows, Kind.WIND, Rule.METER, start, minutes, series=series, mw=rows.numbers(power)
        )


def speed_columns(keys: list[str]) -> dict[float, int]:
    """Columns such as `wind speed at 100m (m/s)` or `SPEED80M(M/S)`, by height."""
    found = (re.fullmatch(r"(?:wind)?speed(?:at)?(\d+)m(?:ms)?", key) for key in keys)
    return {float(match[1]): column for column, match in enumerate(found) if match}
