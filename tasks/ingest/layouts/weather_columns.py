"""Which weather variable a column holds, in what unit, and of which model and run."""

import re
import unicodedata
from dataclasses import dataclass

from schemas.weather import QUANTITIES, Quantity, quantity_of
from tasks.ingest.tables.table import Table

_ALIASES = (
    (r"^wind(speed|direction|gusts)", r"wind_\1"),
    (r"^(?:wind_)?([uv])(?:_component)?(?:_of_wind)?_?(\d+)m?", r"wind_\1_component_\2m"),
    (r"^(wind_[a-z]+)_?(\d+)(?:_?m)?(?=_|$)", r"\1_\2m"),
    (r"^cloudcover", "cloud_cover"),
    (r"^(temperature|t2m)$", "temperature_2m"),
    (r"^ghi$", "shortwave_radiation"),
    (r"^dhi$", "diffuse_radiation"),
    (r"^dni$", "direct_normal_irradiance"),
)
_NAME = re.compile(
    f"(?P<variable>{'|'.join(each.names for each in QUANTITIES)})"
    r"(?:_previous_day(?P<days>\d))?(?:_(?P<suffix>.+))?"
)
_MODELS = re.compile(
    "best_match|arome|arpege|bom|cma|cmc|dmi|dwd|ecmwf|gem|geosphere|gfs|hrrr|icon|ifs|italia|jma"
    "|kma|knmi|meps|meteofrance|meteoswiss|metno|ncep|ukmo"
)
"""How the names of weather models begin. Any other ending makes it another variable."""
_REANALYSES = re.compile("era5|cerra|merra|reanalysis")


@dataclass(frozen=True)
class WeatherColumn:
    position: int
    variable: str
    quantity: Quantity
    factor: float
    offset: float
    """A cell times `factor`, plus this, is in the quantity's unit."""
    previous_days: int
    """Open-Meteo's `_previous_dayN`: each value is from a run at least this many days older."""
    model: str
    """What follows the variable's name, where a file holds several weather models."""


def weather_columns(table: Table, others: list[int]) -> list[WeatherColumn]:
    """Those of the columns `others` that hold a known variable.

    Raises InputError for a unit that is missing or unknown, and for a reanalysis.
    """
    return list(filter(None, (_weather_column(table, column) for column in others)))


def name_parts(label: str) -> re.Match[str] | None:
    """The `variable`, previous `days` and `suffix` of a column's name, if it is one of weather."""
    name = re.sub(r"[\s-]+", "_", re.split(r"[(\[（]", label)[0].strip().lower())
    for pattern, replacement in _ALIASES:
        name = re.sub(pattern, replacement, name)
    return _NAME.fullmatch(name)


def _weather_column(table: Table, column: int) -> WeatherColumn | None:
    header = table.header
    in_name = re.search(r"[(\[（](.*)[)\]）]", header.names[column])
    unit = in_name[1] if in_name else "".join(header.units[column : column + 1]).strip("[]() -")
    # Open-Meteo gives a variable that its model lacks this unit, and no values.
    if not (parts := name_parts(header.names[column])) or unit == "undefined":
        return None
    quantity, model = quantity_of(parts["variable"]), parts["suffix"] or ""
    assert quantity is not None
    units = {_plain(quantity.unit): (1.0, 0.0), **quantity.other_units}
    if not unit and _plain(model) in units:
        unit, model = model, ""
    if _REANALYSES.search(model):
        raise table.error(f"{header.names[column]!r} is a reanalysis. Load a forecast instead.")
    if model and not _MODELS.match(model):
        return None
    unit = unit or (table.options.unit or "" if quantity.needs_unit else quantity.unit)
    if _plain(unit) not in units:
        fault = f"has the unknown unit {unit!r}" if unit else "has no unit"
        raise table.error(
            f"the column {header.names[column]!r} {fault}. Name it as in "
            f"`{parts['variable']} ({quantity.unit})`; the units are {', '.join(units)}."
            + " Open-Meteo's default is km/h."
            * (quantity.needs_unit and not unit)
        )
    days = int(parts["days"] or 0)
    return WeatherColumn(column, parts["variable"], quantity, *units[_plain(unit)], days, model)


def _plain(unit: str) -> str:
    """`W/m²` as `w/m2`, and `m s**-1` as `ms-1`."""
    plain = unicodedata.normalize("NFKC", unit.replace("º", "°")).lower().replace("−", "-")
    return re.sub(r"[\s*^_·]", "", plain)
