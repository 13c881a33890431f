"""Checks and interprets what the user says about a file."""

import datetime as dt
import re
from collections.abc import Iterable
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from schemas.arguments import check_name
from schemas.errors import InputError
from schemas.inputs import ReadOptions
from tasks.ingest.tables.zones import fixed_offset

MEGAWATTS = {"w": 1e-6, "kw": 1e-3, "mw": 1.0, "gw": 1e3}
MEGAWATTS |= {f"{unit}h": size for unit, size in MEGAWATTS.items()}
"""Each unit in MW, or in MWh where it ends in h."""

_LAST_HEADER_ROW = 180
"""It must leave some rows of data among the first, from which columns are recognised."""
_CHOICES = {
    "kind": ("output", "forecast", "weather", "outages"),
    "stage": ("da", "rt", "rt_surplus", "rt_shortfall"),
    "silent_turbines": ("zero", "scale"),
    "stamps": ("start", "end"),
    "date_order": ("dmy", "mdy"),
    "decimal": ("point", "comma"),
}


class Condition(NamedTuple):
    column: str
    equals: bool
    value: str


class WatchedOptions(ReadOptions):
    """Options that record which of them a reader looks at, so that the others can be reported.

    A reader must therefore look at an option only where it would follow it.
    """

    consulted: set[str]

    def __init__(self, options: ReadOptions) -> None:
        vars(self).update(vars(options), consulted=set())

    def __getattribute__(self, name: str) -> Any:
        object.__getattribute__(self, "__dict__").get("consulted", set()).add(name)
        return object.__getattribute__(self, name)

    def ignored(self) -> list[str]:
        """The flags that were given and never looked at."""
        return [flag_of(name) for name in self.given() if name not in self.consulted]


def flag_of(option: str) -> str:
    return "--node" if option == "nodes" else f"--{option.replace('_', '-')}"


def check_options(options: ReadOptions, markets: Iterable[str]) -> None:
    """Raise InputError for a value that no file could make sense of."""
    if options.market is not None:
        check_name("market", options.market, markets)
    for name, choices in _CHOICES.items():
        value = getattr(options, name)
        if value is not None and value not in choices:
            raise InputError(f"{flag_of(name)} cannot be {value!r}. Use {' or '.join(choices)}.")
    unit = (options.unit or "mw").lower()
    if (
        options.kind != "weather"
        and unit not in MEGAWATTS
        and not re.fullmatch(r"\S+/[kmg]wh", unit)
    ):
        raise InputError(
            f"--unit cannot be {options.unit!r}. Use W, kW, MW, GW, Wh to GWh, or a price's unit "
            "such as EUR/MWh or ct/kWh."
        )
    _check_form(options)
    for flag, minutes in (("--step", options.step), ("--max-gap", options.max_gap)):
        if minutes is not None and not 0 < minutes < 1440:
            raise InputError(f"{flag} cannot be {minutes}. Give minutes, from 1 to 1439.")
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
    conditions_of(options)


def _check_form(options: ReadOptions) -> None:
    if not 0 <= (options.header_row or 0) <= _LAST_HEADER_ROW:
        raise InputError(
            f"--header-row must be from 1 to {_LAST_HEADER_ROW}, or 0 if there are no names."
        )
    try:
        dt.date.fromisoformat(options.date or "2024-06-14")
    except ValueError:
        raise InputError(f"--date cannot be {options.date!r}. Write it as YYYY-MM-DD.") from None
    codes = re.findall("%(.?)", options.time_format or "%H")
    if (
        not {*codes} <= {*"YymbBdjaAHIpMSfz%"}
        or not {*codes} & {*"djHI"}
        or len({*codes}) < len(codes)
    ):
        raise InputError(
            f"--time-format cannot be {options.time_format!r}. Use each of the codes %Y %y %m %b "
            '%B %d %j %a %A %H %I %p %M %S %f %z at most once, as in "%d.%m.%Y %H:%M".'
        )


def conditions_of(options: ReadOptions) -> list[Condition]:
    """Each --where, split into its parts."""
    conditions = []
    for text in options.where:
        if not (match := re.fullmatch(r"(.+?)(!?=)(.*)", text.strip())):
            raise InputError(f"--where cannot be {text!r}. Give COLUMN=VALUE or COLUMN!=VALUE.")
        conditions.append(Condition(match[1].strip(), match[2] == "=", match[3].strip()))
    return conditions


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
