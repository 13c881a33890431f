"""GEFCom2014's wind and solar tracks, as offerflow's weather tables and hourly output."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from benchmarks.shared_data import shared_folder

_HOUR = pd.Timedelta(hours=1)


@dataclass(frozen=True, eq=False)
class Track:
    """Times are the UTC starts of hours; the contest stamps their ends."""

    output: dict[int, pd.Series]
    """By zone, as a share of capacity."""
    weather: dict[int, pd.DataFrame]
    months: dict[int, tuple[pd.Timestamp, pd.Timestamp]]
    """Each task's first and last hour. Tasks 1 to 3 were trials, and 4 to 15 were scored."""

    def weather_for(self, zone: int, *, others: bool) -> dict[str, pd.DataFrame]:
        """A zone's own weather, and with `others` that of every zone that has a different one."""
        tables = [self.weather[zone]]
        for table in self.weather.values() if others else ():
            if not any(table.equals(held) for held in tables):
                tables.append(table)
        return {f"place {number}": table for number, table in enumerate(tables)}


@cache
def track(name: str) -> Track:
    """The track `wind` or `solar`."""
    folder = shared_folder() / f"data/weather/gefcom2014-{name}"
    if not folder.is_dir():
        raise SystemExit(f"This benchmark needs {folder}; see docs/weather.md.")
    table = pd.read_csv(folder / f"{name}.csv.gz")
    zones = dict(list(table.set_index(_starts(table["TIMESTAMP"])).groupby("ZONEID")))
    tasks = pd.read_csv(folder / "tasks.csv")
    spans = zip(_starts(tasks["first_stamp"]), _starts(tasks["last_stamp"]), strict=True)
    column, weather = ("TARGETVAR", _wind) if name == "wind" else ("POWER", _solar)
    return Track(
        {zone: rows[column] for zone, rows in zones.items()},
        {zone: weather(rows).dropna() for zone, rows in zones.items()},
        dict(zip(tasks["task"], spans, strict=True)),
    )


def _starts(stamps: pd.Series) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(pd.to_datetime(stamps, utc=True) - _HOUR).as_unit("us").rename(None)


def _at_height(east: pd.Series, north: pd.Series, height: int) -> dict[str, pd.Series]:
    return {
        f"wind_speed_{height}m": np.hypot(east, north),
        f"wind_direction_{height}m": np.degrees(np.arctan2(-east, -north)) % 360,
    }


def _wind(rows: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        _at_height(rows["U100"], rows["V100"], 100) | _at_height(rows["U10"], rows["V10"], 10)
    )


def _solar(rows: pd.DataFrame) -> pd.DataFrame:
    def by_hour(column: str) -> pd.Series:
        """Sums start again with each day's run."""
        sums = rows[column]
        return sums.groupby(rows.index.normalize()).diff().fillna(sums).clip(lower=0)

    return pd.DataFrame(
        {
            "shortwave_radiation": by_hour("VAR169") / 3600,
            "thermal_radiation": by_hour("VAR175") / 3600,
            "top_net_solar_radiation": by_hour("VAR178") / 3600,
            "precipitation": by_hour("VAR228") * 1000,
            "total_column_cloud_water": rows["VAR78"],
            "total_column_cloud_ice": rows["VAR79"],
            "cloud_cover": rows["VAR164"] * 100,
            "relative_humidity_2m": rows["VAR157"],
            "surface_pressure": rows["VAR134"] / 100,
            "temperature_2m": rows["VAR167"] - 273.15,
            **_at_height(rows["VAR165"], rows["VAR166"], 10),
        }
    )
