"""What a column's name and first cells show: stamps, bare dates, ranges or hour numbers."""

import re
from collections.abc import Callable
from functools import lru_cache
from itertools import groupby

import numpy as np
import pyarrow as pa

from schemas.scenarios import Floats
from tasks.ingest.options import MEGAWATTS
from tasks.ingest.tables.header import Header
from tasks.ingest.tables.numbers import is_number, whole_number_or_text
from tasks.ingest.tables.stamps import (
    HOUR,
    MINUTE,
    Readings,
    Times,
    parse_clock_times,
    parse_stamps,
)
from tasks.ingest.tables.table import Table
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
_PERIODS_IN_A_DAY = {23, 24, 25, 46, 48, 50, 92, 96, 100, 144}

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
    return found or [c for c in range(len(header.names)) if _holds_numeric_dates(header.sample(c))]


def _holds_numeric_dates(cells: list[str]) -> bool:
    """Dates such as 20250614, or Unix times on whole minutes, whatever the column's name."""
    numeric = all(re.fullmatch(r"20\d{6}|1\d{8}0(000)?", cell) for cell in cells[:20])
    wall = _read(*cells[:20] * numeric).either.wall
    return bool(len(wall) and (wall == wall.astype("datetime64[m]")).all())


def timelike_columns(header: Header) -> list[int]:
    """Columns that are meant as times, whether or not they can be read."""
    return [
        column
        for column, key in enumerate(header.keys)
        if header.words(column) & DATE_WORDS
        or key in ("day", "hour")
        or any(map(CLOCK.search, header.sample(column)[:1]))
    ]


def holds_a_stamp(row: list[str]) -> bool:
    """Whether any cell is a date, which shows that the row is data and not a header."""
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


def counts_through_days(header: Header, column: int, dates: tuple[int, ...]) -> bool:
    """Whether the column counts 1, 2, 3 through each date, as far as a day has periods."""
    cells = [whole_number_or_text(cell).rstrip("*aAbB") for cell in header.cells(column)]
    days = zip(*map(header.cells, dates), strict=True)
    rows = zip(days, cells, strict=True)
    pairs = [(day, int(n)) for day, n in rows if n.isdecimal() and not "".join(day).isalpha()]
    counts = [
        [*dict.fromkeys(n for _, n in own)] for _, own in groupby(pairs, lambda pair: pair[0])
    ]
    is_counted = all(own == [*range(own[0], own[0] + len(own))] and own[0] < 2 for own in counts)
    return is_counted and max(map(len, counts), default=0) in _PERIODS_IN_A_DAY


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
    return _read(*header.cells(column)).either.wall


def minutes_later(header: Header, column: int, other: int) -> float | None:
    """By how many minutes a column's time of day follows another's, if that is nearly constant."""
    lag = (_minutes_of_day(header, column) - _minutes_of_day(header, other)) % 1440
    lags, counts = np.unique(lag[~np.isnan(lag)], return_counts=True)
    return float(lags[counts.argmax()]) if counts.max(initial=0) > 0.9 * counts.sum() > 1 else None


def _minutes_of_day(header: Header, column: int) -> Floats:
    """Of the first rows' stamps, times of day, or starts of ranges; NaN for other cells."""
    cells = header.cells(column)
    if is_range(header, column):
        cells = [re.sub(r"^(\d\d?)$", r"\1:00", re.sub(RANGE, r"\1", cell)) for cell in cells]
    wall = _read(*cells).either.wall
    clock = parse_clock_times(pa.array([cell * (":" in cell) for cell in cells], pa.string()))
    return np.where(np.isnat(wall), clock, wall - wall.astype("datetime64[D]")) / MINUTE


def opening_column(table: Table, column: int, used: list[int], step: np.timedelta64) -> str | None:
    """The name of another column that shows the stamps of `column` to be the intervals' ends.

    That is one of earlier times, or of period numbers. `used` columns have another meaning.
    Raises InputError where that other column could as well show the same moment on another clock.
    """
    header, minutes = table.header, step / MINUTE
    others = [other for other in range(len(header.names)) if other not in used]
    for other in numbering_columns(header, PERIOD_WORDS, others) if minutes < 60 else ():
        numbers = np.array([int(n) if n.isdecimal() else np.nan for n in header.cells(other)])
        ending = numbers * minutes % 1440 == _minutes_of_day(header, column)
        if 0 not in numbers and 1 in numbers and ending.mean() > 0.9:
            return header.names[other]
    for other in (c for c in others if mostly(header, c, re.compile(r"\d(:| ?[-–] ?)\d").search)):
        lag = minutes_later(header, column, other)
        if lag is None or header.words(other) & ISSUE_WORDS:
            continue
        if lag % 60 == minutes < 30 or lag == minutes < 60:
            return header.names[other]
        on_one_clock = len({_clock_words(header, c) for c in (column, other)}) == 1
        if lag == minutes and on_one_clock:
            if is_range(header, other):
                return header.names[other]
            raise table.ask(
                f"{header.shown(column)!r} is one step later than {header.shown(other)!r}. Give "
                "--stamps end if it ends the interval, or --stamps start if it is on another "
                "clock.",
                stamps="end",
            )
    return None


def _clock_words(header: Header, column: int) -> tuple[object, ...]:
    """What a column's name and first cell say of its clock."""
    words, offset = header.words(column), _read(*header.sample(column)[:1]).either.offset_minutes
    return zone_named_in(header.label(column), words), "local" in words, str(offset)


def mostly(header: Header, column: int, test: Callable[[str], object]) -> bool:
    sample = header.sample(column)[:20]
    return bool(sample) and 2 * sum(bool(test(cell)) for cell in sample) >= len(sample)


@lru_cache(maxsize=64)
def _read(*cells: str) -> Readings:
    return parse_stamps(pa.array(cells, pa.string()))
