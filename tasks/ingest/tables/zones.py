"""Time zones as files name them: offsets, abbreviations and IANA names."""

import datetime as dt
import re
from dataclasses import dataclass
from typing import NamedTuple
from zoneinfo import ZoneInfo


class _Region(NamedTuple):
    standard: str
    summer: str
    hours: int
    zone: str
    prevailing: str = ""
    """The abbreviation that means the local clock, with its changes."""
    name: str = ""


_REGIONS = (
    _Region("cet", "cest", 1, "Europe/Brussels"),
    _Region("mez", "mesz", 1, "Europe/Berlin"),
    _Region("eet", "eest", 2, "Europe/Helsinki"),
    _Region("wet", "west", 0, "Europe/Lisbon"),
    _Region("gmt", "bst", 0, "Europe/London"),
    _Region("aest", "aedt", 10, "Australia/Sydney"),
    _Region("est", "edt", -5, "America/New_York", "ept", "eastern"),
    _Region("cst", "cdt", -6, "America/Chicago", "cpt", "central"),
    _Region("mst", "mdt", -7, "America/Denver", "mpt", "mountain"),
    _Region("pst", "pdt", -8, "America/Los_Angeles", "ppt", "pacific"),
)
_HOURS = {"z": 0, "utc": 0} | {region.standard: region.hours for region in _REGIONS}
_HOURS |= {region.summer: region.hours + 1 for region in _REGIONS}
_OFFSET = r"([+-])(\d\d?)(?::?([0-5]\d))?"


@dataclass(frozen=True)
class NamedZone:
    """What a header says of its clock."""

    name: str
    zone: dt.tzinfo
    is_certain: bool = True
    """False where people also write the name for another clock, so that --timezone overrules it."""
    or_local: str | None = None
    """For a name such as EST: the local clock that is meant as often as the fixed offset."""


def fixed_offset(text: str) -> dt.timezone | None:
    """The zone meant by `-06:00` or `UTC+1`, if that is what `text` is."""
    match = re.fullmatch(f"(?:UTC|GMT)? ?{_OFFSET}", text, re.IGNORECASE)
    if not match or int(match[2]) > 14:
        return None
    offset = dt.timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
    return dt.timezone(-offset if match[1] == "-" else offset)


def offset_minutes(text: str) -> float | None:
    """Minutes east of UTC of an offset, or of an abbreviation beside one time."""
    if zone := fixed_offset(re.sub(r"(?i)^[a-z]{3,4}(?=[+-]\d\d:?\d\d$)", "", text)):  # CEST+0200
        return zone.utcoffset(None).total_seconds() / 60
    return 60.0 * _HOURS[text.lower()] if text.lower() in _HOURS else None


def zone_named_in(text: str, words: frozenset[str]) -> NamedZone | None:
    """The clock that a column's name or a title gives to all times. `words` are the text's."""
    offset = re.search(f"(?:UTC|GMT) ?{_OFFSET}", text.upper())
    if offset and (fixed := fixed_offset(offset[0])):
        return NamedZone(offset[0], fixed)
    if name := re.search(r"(Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US)/\w+", text):
        try:
            return NamedZone(name[0], ZoneInfo(name[0]))
        except KeyError:
            return None
    for region in _REGIONS:
        if {region.standard, region.summer} <= words or region.prevailing in words:
            return NamedZone(region.zone, ZoneInfo(region.zone))
    if words & {"utc", "gmt"}:
        return NamedZone("UTC", dt.UTC)
    return next(filter(None, (_loosely_named(region, words) for region in _REGIONS)), None)


def _loosely_named(region: _Region, words: frozenset[str]) -> NamedZone | None:
    local, name = ZoneInfo(region.zone), region.standard.upper()
    spelled = region.name in words and not words & {"european", "europe", "australian"}
    if region.zone.startswith("Europe"):
        # ENTSO-E and Nord Pool write CET for the local clock, in summer too.
        return NamedZone(name, local, False) if region.standard in words else None
    if region.standard in words or (spelled and "standard" in words):
        return NamedZone(name, dt.timezone(dt.timedelta(hours=region.hours)), False, region.zone)
    return NamedZone(f"{region.name.title()} time", local, False) if spelled else None
