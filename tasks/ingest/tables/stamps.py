"""Dates and times as programs and spreadsheets spell them."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from schemas.scenarios import Floats
from tasks.ingest.tables.dates import read_date
from tasks.ingest.tables.zones import offset_minutes

Times: TypeAlias = NDArray[np.datetime64]
"""Moments without a zone, in microseconds; NaT where there is none."""

NO_TIME = np.datetime64("NaT", "us")
MINUTE = np.timedelta64(1, "m")
HOUR = np.timedelta64(1, "h")
DAY = np.timedelta64(1, "D")

_CLOCK = (
    r"(?P<hour>\d\d?)(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?|(?P<bare> ?[ap]m))"
    r" ?(?P<half>[ap]m)? ?\(?(?P<zone>(?:[a-z]{1,4})?(?:[+-]\d\d?(?::?\d\d)?)?)\)?"
)
_STAMP = rf"^(?P<date>[^:]*?)(?:(?:t|_|,? +| - ){_CLOCK})?$"
_RESPELLINGS = (
    (r"^(.*\d:\d\d.*?) (?:-|–|to) \d.*$", r"\1"),  # a range, as its start
    (r"([ap])\.m\.", r"\1m"),
    (r"^(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일] ?(\d?)", r"\1-\2-\3 \4"),
    (r" $", ""),
    (r"^(\d{4}-\d\d-\d\d)[-_ ](\d\d)[-_.](\d\d)(?:[-_.]00)?$", r"\1 \2:\3"),
    (r" (\d\d?)\.(\d\d)\.(\d\d(?:\.\d+)? ?[ap]m)", r" \1:\2:\3"),
    (r"(\d:\d\d:\d\d)[:,](\d{3})", r"\1.\2"),  # milliseconds
    (r" \(\w+/\w+\)$", ""),  # (CET/CEST)
    (r"^(\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?),? ([^:]{6,})$", r"\2 \1"),  # the time first
    (r"^((?:19|20)\d{6})(\d\d)$", r"\1 \2:00"),
    (r"(\d\d[t ]\d\d?)\*?(z?)$", r"\1:00\2"),  # an hour alone; a star marks the repeated one
    (r"^(\d{8}):?(\d{4})(?:\.0+)?$", r"\1 \2"),
    (r"(^\d{8}|\d[t _])[t _]?(\d\d)\.?(\d\d)\.?(\d\d)(z?)$", r"\1 \2:\3:\4\5"),
    (r"(\d[t _])(\d\d?)\.?(\d\d)(z?)$", r"\1 \2:\3\4"),
    (r"(\d)[t_] ", r"\1 "),
)
"""Rarer spellings, each rewritten towards `_STAMP` in this order."""
_SERIAL = r"^[3-6]\d{4}(?:[.,]\d+)?$"
_UNIX = r"^1\d{9}(?:\d{3})?$"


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

    @property
    def either(self) -> Stamps:
        """Month first where that is a date, for questions that the order does not bear on."""
        wall = np.where(np.isnat(self.month_first.wall), self.day_first.wall, self.month_first.wall)
        return Stamps(wall, self.month_first.offset_minutes)

    @property
    def read(self) -> NDArray[np.bool_]:
        return ~np.isnat(self.month_first.wall) | ~np.isnat(self.day_first.wall)


def parse_stamps(texts: pa.Array) -> Readings:
    """Dates with or without a time, spreadsheets' serial dates and Unix times. NaT for others."""
    texts = _tidy(texts)
    wall, offset, either_order = _spelled(texts)
    if len(left := np.flatnonzero(np.isnat(wall).all(axis=0))):
        rest = texts.take(left)
        for pattern, replacement in _RESPELLINGS:
            rest = pc.replace_substring_regex(rest, pattern, replacement)
        wall[:, left], offset[left], either_order[left] = _spelled(rest)
        left = np.flatnonzero(np.isnat(wall).all(axis=0))
        wall[:, left], offset[left] = _from_numbers(texts.take(left))
        either_order[left] = False
    dotted = pc.all(pc.match_substring_regex(texts.filter(either_order), r"^\d+\.")).as_py()
    return Readings(Stamps(wall[0], offset), Stamps(wall[1], offset), either_order, bool(dotted))


def _spelled(texts: pa.Array) -> tuple[Times, Floats, NDArray[np.bool_]]:
    """Each text's time read month first and day first, its offset, and whether both could hold."""
    wall = np.full((2, len(texts)), NO_TIME)
    offset, either_order = np.full(len(texts), np.nan), np.zeros(len(texts), dtype=bool)
    parts, matched = _extract(texts, _STAMP)
    if matched.any():
        dates, zones = parts["date"].dictionary_encode(), parts["zone"].dictionary_encode()
        *days, either = zip(*map(read_date, dates.dictionary.to_pylist()), strict=True)
        date, zone = np.asarray(dates.indices), np.asarray(zones.indices)
        names = zones.dictionary.to_pylist()
        offset[matched] = np.array([offset_minutes(name) for name in names], float)[zone]
        known = ~np.isnan(offset[matched]) | np.asarray(pc.equal(parts["zone"], ""))
        time = _span(np.where(known, _seconds(parts), np.nan))
        wall[:, matched] = np.array(days, "datetime64[D]")[:, date] + time
        either_order[matched] = np.array(either)[date]
    return wall, offset, either_order


def parse_clock_times(texts: pa.Array) -> NDArray[np.timedelta64]:
    """Times of day: `13:30`, `1:30 PM`, or a spreadsheet's fraction of a day. NaT for others."""
    texts = _tidy(texts)
    parts, matched = _extract(texts, rf"^(?:(?:1899-12-3[01]|1900-01-01)[t ])?{_CLOCK}$")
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


def _seconds(parts: dict[str, pa.Array]) -> Floats:
    hour, minute, second = (_number(parts[name]) for name in ("hour", "minute", "second"))
    half = pc.binary_join_element_wise(parts["bare"], parts["half"], "")
    morning, evening = (np.asarray(pc.ends_with(half, mark)) for mark in ("am", "pm"))
    valid = (minute < 60) & (second < 60) & (~(morning | evening) | (hour <= 12))
    hour = np.where(morning | evening, hour % 12 + 12 * evening, hour)
    seconds = hour * 3600 + minute * 60 + second
    return np.where(valid & (seconds <= 86_400), seconds, np.nan)


def _numbers_like(texts: pa.Array, pattern: str) -> Floats:
    kept = pc.if_else(pc.match_substring_regex(texts, pattern), texts, "nan")
    return np.array(pc.replace_substring(kept, ",", ".").cast(pa.float64()))


def _from_numbers(texts: pa.Array) -> tuple[Times, Floats]:
    """Serial dates, to the minute because their decimals are often cut, and Unix times."""
    serial, unix = _numbers_like(texts, _SERIAL), _numbers_like(texts, _UNIX)
    from_serial = np.datetime64("1899-12-30", "us") + _span(np.round(serial * 1440) * 60)
    from_unix = np.datetime64(0, "us") + _span(np.where(unix > 1e11, unix / 1000, unix))
    return np.where(np.isnan(unix), from_serial, from_unix), unix * 0
