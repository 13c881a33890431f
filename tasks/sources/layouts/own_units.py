"""Output in a table of the user's own: which columns hold it, and in what unit."""

import re

import numpy as np

from schemas.scenarios import Floats
from tasks.sources.layouts.layout import POINT_FORECAST
from tasks.sources.options import MEGAWATTS
from tasks.sources.tables.header import Header
from tasks.sources.tables.rows import Rows
from tasks.sources.tables.table import Table

_OUTPUT = {"power", "output", "generation", "production", "energy", "wind", "forecast", "value"}
_NOT_OUTPUT = {"speed", "direction", "capacity", "available", "rated", "reactive", "factor", "id"}
_NOT_OUTPUT |= {"curtailed", "curtailment", "setpoint", "limit", "quantile", "percentile", "lead"}
_NOT_OUTPUT |= {"horizon", "solar", "coal", "gas", "nuclear", "hydro", "oil", "temperature"}
_WEATHER_UNIT = re.compile(r"(?<![a-z])(m/s|ms|mps|mph|deg|dir)(?![a-z])|°", re.IGNORECASE)
_PLACEHOLDERS = (-999, -999.9, -9999, -99999, 99999, 999999)
_LEVEL = re.compile(
    r"(?<![a-z\d])(?:p|q|quantile)[ _]?(\d\d?(?:\.\d+)?)(?!\d)|^(\d\d?) ?%|^(0\.\d+)$"
)


def quantile_level(name: str) -> float | None:
    """The level in a name such as `p10`, `Q90 (MW)`, `q0.25`, `10%` or `0.9`."""
    match = _LEVEL.search(name.lower())
    if not match:
        return None
    level = float(next(filter(None, match.groups())))
    return level / 100 if level >= 1 else level


def output_columns(header: Header, numeric: list[int]) -> list[int]:
    """The columns that could hold output: a set of quantiles, or the likeliest single ones."""
    levels = {column: quantile_level(header.names[column]) for column in numeric}
    quantiles = [column for column, level in levels.items() if level]
    if POINT_FORECAST in levels.values():
        return quantiles
    if len(quantiles) > 1:
        central = [c for c in numeric if not levels[c] and _is_central(header, c)]
        return quantiles + central if len(central) == 1 else quantiles
    possible = [
        column
        for column in numeric
        if not header.words(column) & _NOT_OUTPUT
        and (_units_in(header, column) or not _WEATHER_UNIT.search(header.label(column)))
    ]
    named = [c for c in possible if _units_in(header, c) or header.words(c) & _OUTPUT]
    return named or possible


def _is_central(header: Header, column: int) -> bool:
    """Whether a column beside quantiles is their point forecast."""
    words = header.words(column)
    named = words & {"forecast", "median", "mean", "point"} or words <= MEGAWATTS.keys()
    return bool(named) and not words & _NOT_OUTPUT


def unit_of(table: Table, column: int, is_quantile: bool) -> str:
    """A key of MEGAWATTS, on which the header and --unit must agree."""
    header, stated = table.header, table.options.unit
    units = _units_in(header, column) | ({stated.lower()} if stated else set())
    gridstatus = header.find("Interval End", "interval_end_utc") and "wind" in header.words(column)
    if not units and (gridstatus or is_quantile):
        table.note("The header names no unit, so MW was assumed; see --unit.")
        return "mw"
    if len(units) != 1 or not units <= MEGAWATTS.keys():
        cause = f"is given in {' and in '.join(sorted(units))}" if units else "has no unit"
        raise table.error(
            f"{header.label(column)!r} {cause}. Name one of kW, MW, GW, kWh, MWh and GWh, in the "
            "header or with --unit."
        )
    return units.pop()


def megawatts(rows: Rows, column: int, unit: str, minutes: np.ndarray) -> Floats:
    """Mean power over each interval."""
    values = rows.numbers(column)
    placeholder = np.isin(values, _PLACEHOLDERS) & ((values < 0) | (MEGAWATTS[unit] >= 1))
    rows.refuse(placeholder, "is a placeholder for a missing value", column)
    values = np.where(placeholder, np.nan, values) / (1 / MEGAWATTS[unit])
    if not unit.endswith("h"):
        return values
    rises = np.diff(values[~np.isnan(values)])
    if len(rises) >= 24 and (rises >= 0).all() and rises.any():
        rows.table.note(
            "The energy never falls. It was read as energy per interval; if it is a running "
            "total, take differences and load it again."
        )
    return values * 60 / minutes


def _units_in(header: Header, column: int) -> set[str]:
    label = re.sub(r"(?i)([kmg])w[ ·.-]h\b", r"\1wh", header.label(column))
    spaced = re.sub(r"(?<=[a-z])(?=[KMG][Ww]|kW)", " ", label).lower()
    return set(re.findall(r"(?<![a-z])[kmg]?wh?(?![a-z])", spaced))
