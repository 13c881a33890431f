"""Dates and times as programs and spreadsheets spell them."""

import re
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from schemas.scenarios import Floats

Times: TypeAlias = NDArray[np.datetime64]
"""Moments without a zone, in microseconds; NaT where there is none."""

NO_TIME = np.datetime64("NaT", "us")
MINUTE = np.timedelta64(1, "m")
HOUR = np.timedelta64(1, "h")
DAY = np.timedelta64(1, "D")

_ZONE_HOURS = {"": np.nan, "z": 0, "utc": 0, "gmt": 0, "est": -5, "edt": -4, "cst": -6, "cdt": -5}
_ZONE_HOURS |= {"cet": 1, "cest": 2}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

_CLOCK = (
    r"(?P<hour>\d\d?)(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?|(?P<bare> ?[ap]m))"
    r" ?(?P<half>[ap]m)? ?(?P<zone>(?:[a-z]{1,4})?(?:[+-]\d\d?(?::?\d\d)?)?)"
)
_THEN_CLOCK = rf"(?:(?:t|,? +){_CLOCK})?$"
_WEEKDAY = r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_EITHER_ORDER = rf"^(?P<first>\d\d?)(?P<mark>[-/.])(?P<other>\d\d?)[-/.]{_YEAR}{_THEN_CLOCK}"
_SPELLINGS = (
    rf"^(?P<year>\d{{4}})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?){_THEN_CLOCK}",
    _EITHER_ORDER,
    rf"{_WEEKDAY}(?P<day>\d\d?)[-/ ]?(?P<name>[a-z]{{3}})[a-z]*\.?[-/ ]?{_YEAR}{_THEN_CLOCK}",
    rf"{_WEEKDAY}(?P<name>[a-z]{{3}})[a-z]*\.? (?P<day>\d\d?),? {_YEAR}{_THEN_CLOCK}",
    rf"^(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d){_THEN_CLOCK}",
    r"^(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)[t ]?"
    r"(?P<hour>\d\d)(?P<minute>\d\d)?(?P<second>\d\d)?(?P<zone>z)?$",
)
_SERIAL = r"^[3-6]\d{4}(?:[.,]\d+)?$"
_UNIX = r"^1\d{9}(?:\d{3})?$"
_SPELLED = re.compile("|".join(re.sub(r"\?P<\w+>", "?:", form) for form in _SPELLINGS))


@dataclass(frozen=True, eq=False)
class Stamps:
    """What stamps say: the time on the clock, and its offset where they give one."""

    wall: Times
    offset_minutes: Floats

    def take(self, positions: NDArray[np.integer]) -> "Stamps":
        return Stamps(self.wall[positions], self.offset_minutes[positions])


@dataclass(frozen=True, eq=False)
class Readings:
    """Stamps read both ways round. The two differ only for dates such as 01/02/2024."""

    month_first: Stamps
    day_first: Stamps
    either_order: NDArray[np.bool_]
    dotted: bool


def is_stamp(text: str) -> bool:
    """Whether the text spells a date, with or without a time. Bare numbers do not."""
    return not text.isdigit() and bool(_SPELLED.match(" ".join(text.lower().split())))


def is_stamp_number(text: str) -> bool:
    """Whether the text could be a spreadsheet's serial date, Unix time or YYYYMMDD."""
    return bool(re.match(f"{_SERIAL}|{_UNIX}", text) or (text.isdigit() and _SPELLED.match(text)))


def is_clock_time(text: str) -> bool:
    return bool(re.fullmatch(_CLOCK, text.lower()))


def parse_stamps(texts: pa.Array) -> Readings:
    texts = _tidy(texts)
    wall = np.full((2, len(texts)), NO_TIME)
    offset = np.full(len(texts), np.nan)
    either_order, dotted = np.zeros(len(texts), dtype=bool), False
    left = np.arange(len(texts))
    for spelling in _SPELLINGS:
        parts, matched = _extract(texts.take(left), spelling)
        rows, left = left[matched], left[~matched]
        if len(rows):
            offset[rows], known = _offsets(parts)
            time = np.where(known, _seconds(parts), np.nan)
            wall[:, rows] = [_days(parts, day_first) + _span(time) for day_first in (False, True)]
            if spelling == _EITHER_ORDER:
                either_order[rows] = True
                wall[:, rows[_could_be_year_first(parts)]] = NO_TIME
                dotted = pc.all(pc.equal(parts["mark"], ".")).as_py()
        if not len(left):
            break
    else:
        wall[:, left], offset[left] = _from_numbers(texts.take(left))
    return Readings(Stamps(wall[0], offset), Stamps(wall[1], offset), either_order, dotted)


def parse_clock_times(texts: pa.Array) -> NDArray[np.timedelta64]:
    """Times of day: `13:30`, `1:30 PM`, or a spreadsheet's fraction of a day. NaT for others."""
    texts = _tidy(texts)
    parts, matched = _extract(texts, rf"^(?:1899-12-3[01][t ])?{_CLOCK}$")
    seconds = np.round(_numbers_like(texts, r"^0(?:[.,]\d+)?$") * 1440) * 60
    if matched.any():
        seconds[matched] = np.where(
            np.asarray(pc.equal(parts["zone"], "")), _seconds(parts), np.nan
        )
    return _span(seconds)


def calendar_days(year: Floats, month: Floats, day: Floats) -> Times:
    """Midnight of each date; NaT where there is no such date."""
    valid = (
        (year >= 1800) & (year <= 2200) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    )
    valid &= (year % 1 == 0) & (month % 1 == 0) & (day % 1 == 0)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(int).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + np.where(valid, day - 1, 0).astype(int)
    return np.where(valid & (days.astype("datetime64[M]") == months), days, NO_TIME)


def minutes_span(minutes: Floats) -> NDArray[np.timedelta64]:
    return _span(minutes * 60)


def _span(seconds: Floats) -> NDArray[np.timedelta64]:
    return np.round(np.where(np.abs(seconds) < 1e11, seconds, np.nan)).astype("timedelta64[s]")


def _tidy(texts: pa.Array) -> pa.Array:
    return pc.utf8_lower(pc.replace_substring_regex(texts, r"\pZ+", " "))


def _extract(texts: pa.Array, pattern: str) -> tuple[dict[str, pa.Array], NDArray[np.bool_]]:
    """The named groups of the texts that match, and which those are."""
    groups = pc.extract_regex(texts, pattern)
    matched = np.asarray(groups.is_valid())
    return dict(zip(groups.type.names, groups.drop_null().flatten(), strict=True)), matched


def _number(digits: pa.Array) -> Floats:
    return np.asarray(pc.utf8_lpad(digits, 1, "0").cast(pa.float64()))


def _days(parts: dict[str, pa.Array], day_first: bool) -> Times:
    year = _number(parts["year"])
    year = np.where(year < 70, year + 2000, np.where(year < 100, year + 1900, year))
    if "first" in parts:
        first, other = _number(parts["first"]), _number(parts["other"])
        return calendar_days(year, *((other, first) if day_first else (first, other)))
    if "name" in parts:
        month = np.asarray(pc.index_in(parts["name"], pa.array(_MONTHS)).fill_null(-1)) + 1.0
    else:
        month = _number(parts["month"])
    return calendar_days(year, month, _number(parts["day"]))


def _could_be_year_first(parts: dict[str, pa.Array]) -> NDArray[np.bool_]:
    """24-03-14 is a day in 2024 to some programs and in 2014 to others."""
    return np.asarray(pc.equal(parts["mark"], "-")) & (_number(parts["year"]) < 100)


def _seconds(parts: dict[str, pa.Array]) -> Floats:
    hour, minute, second = (_number(parts[name]) for name in ("hour", "minute", "second"))
    valid = (minute < 60) & (second < 60)
    if "half" in parts:
        half = pc.binary_join_element_wise(parts["bare"], parts["half"], "")
        morning, evening = (np.asarray(pc.ends_with(half, mark)) for mark in ("am", "pm"))
        valid &= ~(morning | evening) | (hour <= 12)
        hour = np.where(morning | evening, hour % 12 + 12 * evening, hour)
    seconds = hour * 3600 + minute * 60 + second
    return np.where(valid & (seconds <= 86_400), seconds, np.nan)


def _offsets(parts: dict[str, pa.Array]) -> tuple[Floats, NDArray[np.bool_]]:
    """Minutes east of UTC, and whether the zone (or its absence) was understood."""
    zones = parts["zone"].dictionary_encode()
    minutes = np.array([_offset_minutes(zone) for zone in zones.dictionary.to_pylist()])
    offsets = minutes[np.asarray(zones.indices)]
    known = ~np.isinf(offsets)
    return np.where(known, offsets, np.nan), known


def _offset_minutes(zone: str) -> float:
    match = re.fullmatch(r"(?:utc|gmt)?([+-])(\d\d?):?([0-5]\d)?", zone)
    if match and int(match[2]) <= 14:
        return float(f"{match[1]}1") * (int(match[2]) * 60 + int(match[3] or 0))
    return _ZONE_HOURS.get(zone, np.inf) * 60


def _numbers_like(texts: pa.Array, pattern: str) -> Floats:
    kept = pc.if_else(pc.match_substring_regex(texts, pattern), texts, "nan")
    return np.array(pc.replace_substring(kept, ",", ".").cast(pa.float64()))


def _from_numbers(texts: pa.Array) -> tuple[Times, Floats]:
    """Serial dates, to the minute because their decimals are often cut, and Unix times."""
    serial, unix = _numbers_like(texts, _SERIAL), _numbers_like(texts, _UNIX)
    from_serial = np.datetime64("1899-12-30", "us") + _span(np.round(serial * 1440) * 60)
    from_unix = np.datetime64(0, "us") + _span(np.where(unix > 1e11, unix / 1000, unix))
    return np.where(np.isnan(unix), from_serial, from_unix), unix * 0
