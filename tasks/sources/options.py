"""Checks and interprets what the user says about a file."""

import datetime as dt
import re
from zoneinfo import ZoneInfo, available_timezones

from schemas.errors import InputError
from schemas.inputs import ReadOptions

MEGAWATTS = {"kw": 1e-3, "mw": 1.0, "gw": 1e3, "kwh": 1e-3, "mwh": 1.0, "gwh": 1e3}
"""Each unit in MW, or in MWh where it ends in h."""

_CHOICES = {
    "market": ("pjm", "spp"),
    "stage": ("da", "rt"),
    "stamps": ("start", "end"),
    "date_order": ("dmy", "mdy"),
    "decimal": ("point", "comma"),
}
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(\d\d?)(?::?([0-5]\d))?", re.IGNORECASE)


def check_options(options: ReadOptions) -> None:
    """Raise InputError for a value that no file could make sense of."""
    for name, choices in _CHOICES.items():
        value = getattr(options, name)
        if value is not None and value not in choices:
            flag = name.replace("_", "-")
            raise InputError(f"--{flag} cannot be {value!r}. Use {' or '.join(choices)}.")
    if options.unit is not None and options.unit.lower() not in MEGAWATTS:
        raise InputError(f"--unit cannot be {options.unit!r}. Use kW, MW, GW, kWh, MWh or GWh.")
    if options.step is not None and not 0 < options.step < 1440:
        raise InputError(f"--step cannot be {options.step}. Give minutes, from 1 to 1439.")
    if options.series is not None and not options.series.strip():
        raise InputError("--series is empty. Give the series a name.")
    if not all(node.strip() for node in options.nodes):
        raise InputError("--node is empty. Give a node's id or name.")
    if options.encoding is not None:
        try:
            b"ab".decode(options.encoding, "replace")
        except (LookupError, ValueError):
            raise InputError(
                f"--encoding {options.encoding!r} is unknown. Use a name such as cp1252 or gbk."
            ) from None
    zone_of(options)
    issue_time_of(options)


def zone_of(options: ReadOptions) -> dt.tzinfo | None:
    """The clock named by --timezone: a zone, or a fixed offset east of UTC."""
    if options.timezone is None:
        return None
    name = options.timezone.strip()
    if zone := fixed_offset(name):
        return zone
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        known = {zone.lower(): zone for zone in available_timezones()}
    if name.lower() in known:
        return ZoneInfo(known[name.lower()])
    raise InputError(
        f"--timezone {name!r} is unknown. Use a name such as America/Chicago or UTC, or a fixed "
        "offset such as UTC-06:00."
    )


def fixed_offset(text: str) -> dt.timezone | None:
    """The zone meant by `-06:00` or `UTC+1`, if that is what `text` is."""
    match = _OFFSET.fullmatch(text)
    if not match or int(match[2]) > 14:
        return None
    offset = dt.timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
    return dt.timezone(-offset if match[1] == "-" else offset)


def issue_time_of(options: ReadOptions) -> dt.datetime | dt.time | None:
    """--issued as one moment, or as a time of each day before."""
    if options.issued is None:
        return None
    text = options.issued.strip()
    try:
        if re.match(r"\d\d?:", text):
            return dt.time.fromisoformat(text if text[2] == ":" else f"0{text}")
        if ":" in text:
            return dt.datetime.fromisoformat(text)
    except ValueError:
        pass
    raise InputError(
        f"--issued cannot be {text!r}. Give a moment such as 2025-06-01T08:00-05:00, or a time "
        "such as 08:00 for a forecast issued on each day before."
    )
