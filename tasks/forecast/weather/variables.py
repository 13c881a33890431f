"""Several weather forecasts as one table without holes, whatever heights and steps they have."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from schemas.scenarios import Floats
from schemas.settings.farm import WindSource
from tasks.forecast.history.coverage import bridge

_LONGEST_HOLE = 5
"""Hours between the steps of a six-hourly weather model."""
_RADIATIONS = (
    "shortwave_radiation",
    "global_tilted_irradiance",
    "shortwave_radiation_instant",
    "global_tilted_irradiance_instant",
    "direct_radiation",
)
_SKEWED = ("precipitation", "total_column_cloud", "snow_depth")


@dataclass(frozen=True, eq=False)
class Weather:
    """Forecasts along an unbroken run of hours."""

    hours: pd.DatetimeIndex
    columns: dict[str, Floats]
    """Each has the shape (sources, hours). `speed` is at the hub, `east` and `north` are its
    direction as a unit vector, and `radiation` is the main one. Others keep their stored names."""
    covered: NDArray[np.bool_]
    """The hours that some source forecasts. The others only hold interpolated values."""

    @classmethod
    def of(
        cls, tables: Mapping[str, pd.DataFrame], hours: pd.DatetimeIndex, wind: WindSource
    ) -> "Weather":
        """From `FarmHistory.weather`. What one source lacks is taken from the others."""
        sources = [_standard(on_hours(table, hours), wind) for table in tables.values()]
        nothing, columns = np.full(len(hours), np.nan), {}
        covered = np.zeros(len(hours), dtype=bool)
        for name in sorted({name for source in sources for name in source}):
            values = np.array([source.get(name, nothing) for source in sources])
            held = np.isfinite(values)
            means = pd.DataFrame(values).mean().interpolate(limit_direction="both").fillna(0)
            columns[name] = np.where(held, values, means)
            covered |= held.any(axis=0) & (name in ("speed", "radiation"))
        return cls(hours, columns, covered)

    def part(self, hours: slice) -> "Weather":
        columns = {name: values[:, hours] for name, values in self.columns.items()}
        return Weather(self.hours[hours], columns, self.covered[hours])


def on_hours(table: pd.DataFrame, hours: pd.DatetimeIndex) -> pd.DataFrame:
    """The table's rows for `hours`, which in some markets begin at half past."""
    return table.reindex(hours.floor("h")).set_axis(hours)


def drives_output(variable: str) -> bool:
    """Whether output can be forecast from this variable alone."""
    return variable.startswith("wind_speed") or variable in _RADIATIONS


def _standard(table: pd.DataFrame, wind: WindSource) -> dict[str, Floats]:
    """One source's columns under the names of `Weather.columns`, bridged across its steps."""

    def height(variable: str) -> float:
        digits = re.search(r"\d+", variable)
        return max(float(digits[0]), 1.0) if digits else wind.hub_height_m

    def nearest_hub(prefix: str) -> str | None:
        names = [name for name in table if name.startswith(prefix)]
        return min(names, key=lambda name: abs(height(name) - wind.hub_height_m), default=None)

    columns = {
        name: np.sqrt(values.clip(0)) if name.startswith(_SKEWED) else values
        for name, values in zip(table, table.to_numpy(dtype=float).T, strict=True)
        if not name.startswith("wind_direction")
    }
    if speed := nearest_hub("wind_speed"):
        columns["speed"] = columns.pop(speed) * (wind.hub_height_m / height(speed)) ** wind.shear
    if direction := nearest_hub("wind_direction"):
        angle = np.radians(table[direction].to_numpy(dtype=float))
        columns["east"], columns["north"] = np.sin(angle), np.cos(angle)
    if radiation := next((name for name in _RADIATIONS if name in columns), None):
        columns["radiation"] = columns.pop(radiation).clip(0)
    return {name: bridge(values, _LONGEST_HOLE) for name, values in columns.items()}
