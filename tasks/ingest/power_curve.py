"""A turbine's power curve: output against wind speed."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from schemas import limits
from schemas.scenarios import Floats
from tasks.ingest.tables.header import Header
from tasks.ingest.tables.strict import all_rows, finish, open_strictly

_SPEED = {"speed", "windspeed", "ws", "velocity"}
_POWER = {"power", "output", "kw", "mw"}
_OTHER_SPEED_UNITS = {"mph", "km", "kmh", "kph", "knots", "kn", "kt"}


@dataclass(frozen=True, eq=False)
class PowerCurve:
    speed_m_s: Floats
    """Ascending."""
    fraction: Floats
    """Output at each speed over the curve's peak, from 0 to 1."""


def is_power_curve_header(header: Header) -> bool:
    return bool(_speeds(header) and _powers(header))


def read_power_curve(path: str | Path) -> PowerCurve:
    """Read a curve in any unit of power. A turbine's own consumption when idle counts as zero."""
    table = open_strictly(path, is_power_curve_header, "a wind speed in m/s and a power")
    speeds, powers = _speeds(table.header), _powers(table.header)
    if len(speeds) > 1 or len(powers) > 1:
        names = ", ".join(table.header.names[column] for column in speeds + powers)
        raise table.error(f"several columns could be the curve ({names}). Keep one of each.")
    if table.header.words(speeds[0]) & _OTHER_SPEED_UNITS:
        raise table.error(f"{table.header.label(speeds[0])!r} is not in m/s. Convert the column.")
    rows = all_rows(table, speeds + powers, limits.MAX_SMALL_TABLE_ROWS)
    speed, power = rows.numbers(speeds[0]), rows.numbers(powers[0])
    rows.refuse((speed < 0) | (speed > 100), "is outside 0 to 100 m/s", speeds[0])
    rows.refuse(pd.Index(speed).duplicated() & ~np.isnan(speed), "is listed twice", speeds[0])
    finish(table)
    if len(rows) < 2 or power.max() <= 0:
        raise table.error("a power curve needs two speeds or more, and some output. Add rows.")
    order = np.argsort(speed)
    return PowerCurve(speed[order], power[order].clip(min=0) / power.max())


def _speeds(header: Header) -> list[int]:
    columns = range(len(header.names))
    return [c for c in columns if header.words(c) & _SPEED and "rotor" not in header.words(c)]


def _powers(header: Header) -> list[int]:
    others = _SPEED | {"coefficient", "cp"}
    columns = range(len(header.names))
    return [c for c in columns if header.words(c) & _POWER and not header.words(c) & others]
