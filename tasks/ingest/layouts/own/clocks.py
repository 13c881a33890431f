"""Which clock a column of times is on, and when a forecast was issued."""

import datetime as dt
import re
from dataclasses import replace

import numpy as np

from tasks.ingest.options import issue_time_of, zone_of
from tasks.ingest.tables.clock import both_readings, from_utc_column, on_clock, to_utc
from tasks.ingest.tables.header import Header, words_of
from tasks.ingest.tables.rows import Rows
from tasks.ingest.tables.stamps import DAY, HOUR, MINUTE, NO_TIME, Stamps, Times
from tasks.ingest.tables.table import Table
from tasks.ingest.tables.zones import NamedZone, zone_named_in

_ABOUT_THE_CLOCK = re.compile(r"time ?zone|zeitzone|all (hours|times)|times? (are|in)\b", re.I)


def zone_for(table: Table, stamps: Stamps, *columns: int | None) -> dt.tzinfo | None:
    """The clock of stamps without an offset: the one that the file names, or else --timezone."""
    wall = stamps.wall[np.isnan(stamps.offset_minutes) & ~np.isnat(stamps.wall)]
    named = named_zone(table.header, *columns)
    if not len(wall):
        return named.zone if named else None
    if named and named.is_certain:
        return named.zone
    stated = zone_of(table.options)
    if named is None:
        if str(stated) == "UTC" and "local" in table.header.words(columns[0] or 0):
            table.note("The header calls the times local, but they were read as --timezone UTC.")
        return stated
    fixed = f"--timezone {named.zone}"
    if stated is None and named.or_local:
        raise table.ask(
            f"the header says {named.name}, which people write both for standard time all year "
            f"({fixed}) and for the local clock (--timezone {named.or_local}). Give one.",
            timezone="UTC",
        )
    if stated is None:
        if named.zone.utcoffset(None) is None:
            table.note(f"{named.name} was read as the clock of {named.zone}; see --timezone.")
        return named.zone
    days = np.unique(wall.astype("datetime64[D]")) + np.timedelta64(12 * 3_600_000_000, "us")
    if (both_readings(days, stated)[0] != both_readings(days, named.zone)[0]).any():
        table.note(
            f"The header's {named.name} disagrees with --timezone {stated}, which was used. If "
            f"the header is right, load again with {fixed}."
        )
    return stated


def named_zone(header: Header, *columns: int | None) -> NamedZone | None:
    """The clock in a column's name, after its cells, in a column of zones, or in a title."""
    for column in (column for column in columns if column is not None):
        after_cell = re.search(r"\(([^()]*)\)$|$", "".join(header.sample(column)[:1]))
        text = f"{header.label(column)} {(after_cell and after_cell[1]) or ''}"
        if named := zone_named_in(text, words_of(text)):
            return named
    zones = header.find("time zone", "tz")
    cells = set() if zones is None else set(header.sample(zones))
    titles = filter(_ABOUT_THE_CLOCK.search, (" ".join(row) for row in header.above))
    for text in [*(cells if len(cells) == 1 else ()), *titles]:
        named, says_utc = zone_named_in(text, words_of(text)), "utc" in words_of(text)
        if named and named.zone.utcoffset(None) is None:
            return None if says_utc else replace(named, is_certain=False)  # of which column?
        if named:
            # Windows calls the local clock "(UTC+01:00) Amsterdam" or "GMT Standard Time".
            local = None if says_utc and named.name == "UTC" else named.or_local or "AREA/CITY"
            return replace(named, is_certain=False, or_local=local)
    return None


def latest_reading(rows: Rows, stamps: Stamps, zone: dt.tzinfo | None) -> Times:
    """Stamps in UTC. One in the repeated hour is the later, and one in the skipped hour its end."""
    if zone is None:
        return to_utc(rows, stamps, None)
    later = both_readings(stamps.wall, zone)[1]
    local = np.where(np.isnat(later), both_readings(stamps.wall + HOUR, zone)[1], later)
    return np.where(np.isnan(stamps.offset_minutes), local, from_utc_column(stamps))


def issue_times(rows: Rows, column: int, interval_column: int) -> Times:
    """The file's own issue times, never too early."""
    table, stamps = rows.table, rows.stamps(column)
    timed = (stamps.wall > stamps.wall.astype("datetime64[D]")).any()
    if not timed and not rows.any_match(column, r":|^\d{10}"):
        table.note("Issue dates without a time count from the end of that day.")
        stamps = Stamps(stamps.wall + DAY, stamps.offset_minutes)
    zone = zone_for(table, stamps, column) or zone_for(table, stamps, interval_column)
    return latest_reading(rows, stamps, zone)


def stated_issue_times(rows: Rows, start: Times) -> Times:
    """The issue times that --issued gives; NaT without it."""
    issued = issue_time_of(rows.table.options)
    if issued is None:
        return np.full(len(start), NO_TIME)
    zone = issued.tzinfo or zone_of(rows.table.options)
    if zone is None:
        raise rows.table.ask(
            "--issued has no UTC offset. Add one, or give --timezone.", timezone="UTC"
        )
    if isinstance(issued, dt.datetime):
        wall = np.full(len(start), np.datetime64(issued.replace(tzinfo=None), "us"))
    else:
        eve = on_clock(start, zone).astype("datetime64[D]") - DAY
        wall = (eve + (issued.hour * 60 + issued.minute) * MINUTE).astype("datetime64[us]")
    return latest_reading(rows, Stamps(wall, np.full(len(start), np.nan)), zone)
