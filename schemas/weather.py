"""The weather variables that offerflow stores, named as Open-Meteo names them, and their units."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Quantity:
    """A family of variables that share a unit, such as the wind speed at any height."""

    names: str
    """A regular expression for the variables' names."""
    unit: str
    """The unit in which they are stored."""
    low: float
    high: float
    other_units: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """The factor and the offset that convert each further unit or spelling to `unit`."""
    needs_unit: bool = False
    """Whether a file must state the unit, because the values cannot show it."""
    is_mean: bool = False
    """Whether Open-Meteo gives the mean, or the sum, over the step that ends at the stamp."""


def _spelled(factor: float, *spellings: str, offset: float = 0) -> dict[str, tuple[float, float]]:
    return dict.fromkeys(spellings, (factor, offset))


_SPEEDS = (
    _spelled(1, "ms", "ms-1", "mps")
    | _spelled(1 / 3.6, "km/h", "kmh", "kph")
    | _spelled(0.44704, "mph", "mp/h")
    | _spelled(1852 / 3600, "kn", "kt", "kts", "knots")
)
_TEMPERATURES = (
    _spelled(1, "c", "degc", "celsius")
    | _spelled(1, "k", "kelvin", offset=-273.15)
    | _spelled(5 / 9, "°f", "f", "degf", "fahrenheit", offset=-160 / 9)
)
_RADIATION = (
    "(shortwave|direct|diffuse|terrestrial|thermal|top_net_solar)_radiation"
    "|(direct_normal|global_tilted)_irradiance"
)
_IRRADIANCES = _spelled(1, "wm-2") | _spelled(1000, "kw/m2")
_SHARES = _spelled(1, "percent") | _spelled(100, "fraction", "0-1")

SPEED = Quantity(r"wind_(speed|gusts)(_\d+m)?", "m/s", 0, 120, _SPEEDS, needs_unit=True)
COMPONENT = Quantity(r"wind_[uv]_component_\d+m", "m/s", -120, 120, _SPEEDS, needs_unit=True)
"""The eastward and northward wind, which are stored as a speed and a direction."""
QUANTITIES = (
    SPEED,
    COMPONENT,
    Quantity(r"wind_direction(_\d+m)?", "°", 0, 360, _spelled(1, "deg", "degree", "degrees")),
    Quantity(f"({_RADIATION})_instant", "W/m²", -50, 1600, _IRRADIANCES),
    Quantity(_RADIATION, "W/m²", -50, 1600, _IRRADIANCES, is_mean=True),
    Quantity(r"(temperature|dew_point)_\d+m", "°C", -90, 65, _TEMPERATURES),
    Quantity("surface_pressure|pressure_msl", "hPa", 400, 1100, _spelled(0.01, "pa")),
    Quantity(r"cloud_cover(_low|_mid|_high)?|relative_humidity_\d+m", "%", -1, 120, _SHARES),
    Quantity("total_column_cloud_(water|ice)", "kg/m²", -0.1, 50),
    Quantity("precipitation", "mm", -1, 500, _spelled(25.4, "inch"), is_mean=True),
    Quantity("snow_depth", "m", 0, 50, _spelled(0.01, "cm") | _spelled(0.3048, "ft")),
)


def quantity_of(variable: str) -> Quantity | None:
    """The family of a variable such as `wind_speed_100m`; None if offerflow does not store it."""
    return next((each for each in QUANTITIES if re.fullmatch(each.names, variable)), None)
