"""What a column's name and first cells show: stamps, bare dates, ranges or hour numbers."""

import re
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import pyarrow as pa

from tasks.ingest.options import MEGAWATTS
from tasks.ingest.tables.header import Header
from tasks.ingest.tables.numbers import is_number, whole_number_or_text
from tasks.ingest.tables.stamps import HOUR, Readings, Times, parse_stamps
from tasks.ingest.tables.zones import zone_named_in

START_WORDS = {"start", "starting", "begin", "beginning", "from", "hb", "debut", "von", "anfang"}
END_WORDS = {"end", "ending", "ended", "to", "until", "he", "fin", "bis", "ende"}
DATE_WORDS = {"time", "timestamp", "datetime", "date", "datum", "dato", "fecha", "zeit", "mtu"}
HOUR_WORDS = {"hour", "hours", "hr", "he", "hb", "stunde", "hora", "heure", "ora"}
PERIOD_WORDS = {"period", "periodo", "interval", "sp", "isp", "ptu", "mtu", "quarter", "qh"}
CLOCK = re.compile(r"\d\d?[:h]\d\d(:\d\d(\.\d+)?)? ?([ap]m)?|\d\d? ?[ap]m", re.IGNORECASE)
QUARTER = re.compile(r"h?(\d\d?) ?q([1-4])", re.IGNORECASE)
"""An hour and its quarter in one label, such as H7Q2."""
RANGE = r"^(\d\d?|.*?\d:\d\d[^-–]*?) ?(?:-|–| to ) ?(\d.*)$".replace(" ?", "[ \xa0]?")
"""A start and an end in one cell, as stamps, times of day or hours."""
_DASHED_STAMP = re.compile(r"\d\d?-\w{1,9}-\d{2,4}(?!.*(?: [-–] | to )).*")
"""Such as 14-06-2024 10:00, which opens like the hours 14 to 06."""

TARGET_WORDS = {"valid", "target", "delivery"} | START_WORDS
ISSUE_WORDS = {"issue", "issued", "issuance", "publish", "published", "publication", "evaluated"}
ISSUE_WORDS |= {"run", "vintage", "asof", "init", "reference", "origin", "made", "created"}
TIME_WORDS = {"day", "interval", "hour", "ts", "tmstamp", "epoch", *DATE_WORDS, *END_WORDS}
TIME_WORDS |= TARGET_WORDS | ISSUE_WORDS


def stamp_columns(header: Header) -> list[int]:
    """Columns of dates: by their cells, or by their name too where the cells are short numbers."""
    found = []
    for column in range(len(header.names)):
        words, sample = header.words(column), header.sample(column)[:20]
        # Thirty to seventy thousand kWh look like a spreadsheet's serial dates.
        named = words & TIME_WORDS and not words & MEGAWATTS.keys()
        likely = [
            cell for cell in sample if named or not is_number(cell) or re.match(r"20\d{10}", cell)
        ]
        likely = [cell for cell in likely if len(cell) > 4 and not cell.isalpha()]
        if likely and 2 * _read(*likely).read.sum() >= len(sample):
            found.append(column)
    return found


def holds_a_stamp(row: list[str]) -> bool:
    """Then the row is data, not a header."""
    return bool(_read(*map(str.strip, row)).read.any())


def has_calendar(header: Header) -> bool:
    return header.has("year", "month", "day")


def is_bare_date(header: Header, column: int) -> bool:
    """Whether every one of the first cells is a date, or a date at midnight."""
    wall = first_times(header, column)
    return not (wall > wall.astype("datetime64[D]")).any()


def is_range(header: Header, column: int) -> bool:
    """10:00-11:00 is a range, not a time with its offset, if the second part keeps changing."""
    cells = (cell for cell in header.sample(column)[:20] if not _DASHED_STAMP.fullmatch(cell))
    matches = [match for cell in cells if (match := re.match(RANGE, cell))]
    is_spaced = any(re.search(r"[\d)] (-|–|to) \d", match[0]) for match in matches)
    return is_spaced or len({match[2] for match in matches}) > 2


def is_compact_clock(header: Header, column: int) -> bool:
    """Times of day without a colon, such as 15, 0030 and 2400."""
    cells = header.sample(column)
    return (
        bool(header.words(column) & {"time", "hhmm", *HOUR_WORDS})
        and all(re.fullmatch(r"([01]?\d|2[0-4])?[0-5]?[05]", cell) for cell in cells)
        and all(int(cell) % 100 < 60 for cell in cells)
        and any(len(cell) > 2 for cell in cells)
    )


def is_absolute(header: Header, column: int) -> bool:
    """Whether the times need no --timezone and have no repeated hour."""
    named = zone_named_in(header.label(column), header.words(column))
    if named and named.is_certain and named.zone.utcoffset(None) is not None:
        return True
    return not np.isnan(_read(*header.cells(column)).month_first.offset_minutes).all()


def numbering_columns(header: Header, words: set[str], columns: list[int] | range) -> list[int]:
    """Those of `columns` that have one of `words` in their name and small whole numbers below."""
    small = re.compile(r"(h[eb]? ?)?\d{1,3} ?[*xab]?", re.IGNORECASE)
    return [
        column
        for column in columns
        if header.words(column) & words
        and not header.words(column) & {*MEGAWATTS, "price", "lead", "length", "minutes"}
        and mostly(header, column, lambda cell: small.fullmatch(whole_number_or_text(cell)))
    ]


def hour_numbers_show_ends(header: Header) -> str | None:
    """The name of a column that runs from 1 to 24 as the stamps run from 01:00 to 00:00."""
    for hour in numbering_columns(header, HOUR_WORDS, range(len(header.names))):
        cells = map(whole_number_or_text, header.cells(hour))
        numbers = np.array([float(cell) if cell.isdecimal() else np.nan for cell in cells])
        for wall in (first_times(header, column) for column in stamp_columns(header)):
            time = (wall - wall.astype("datetime64[D]")) / HOUR
            known = ~np.isnan(time + numbers)
            ending = (numbers == np.where(time == 0, 24, np.ceil(time)))[known]
            # Hours that count from 0 look the same until midnight.
            from_one = header.words(hour) & END_WORDS or (numbers != np.floor(time))[known].any()
            if known.any() and ending.mean() > 0.95 and from_one and 0 not in numbers:
                return header.names[hour]
    return None


def first_times(header: Header, column: int) -> Times:
    """The first rows' times on their own clock, or NaT. Day and month may be swapped."""
    readings = _read(*header.cells(column))
    wall = readings.month_first.wall
    return np.where(np.isnat(wall), readings.day_first.wall, wall)


def mostly(header: Header, column: int, test: Callable[[str], object]) -> bool:
    sample = header.sample(column)[:20]
    return bool(sample) and 2 * sum(bool(test(cell)) for cell in sample) >= len(sample)


@lru_cache(maxsize=64)
def _read(*cells: str) -> Readings:
    return parse_stamps(pa.array(cells, pa.string()))
