"""A synthetic weather model's runs for the region of SPP's synthetic wind."""

import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd

from schemas.markets import SPP
from tasks.sample import _world
from tasks.sample._folder import iso_times, save
from tasks.sample._noise import Noise, interval_starts

WEATHER_SERIES = "synthetic_weather"
_OUT_AT = pd.Timedelta(hours=7)


def write_weather(folder: Path, first: dt.date, last: dt.date, *, seed: int = 1) -> list[Path]:
    """Write one run a day, out at 07:00 UTC and reaching two days ahead; errors grow with lead."""
    noise, runs = Noise(seed, interval_starts(SPP, first, last)), []
    for days in (1, 0):
        issued = (noise.times - _OUT_AT).floor("D") + _OUT_AT - pd.Timedelta(days=days)
        error = (0.25 + 0.15 * days) * noise.normal("weather model", 9)
        speed = 7.5 * np.exp(0.35 * (_world.weather(_world.SPP_REGION, noise) + error))
        columns = {
            "series": WEATHER_SERIES,
            "issued_at": iso_times(issued),
            "interval_start": iso_times(noise.times),
            "wind_speed_100m (m/s)": speed.round(2),
            "wind_direction_100m": (200 + 80 * noise.normal("wind direction", 20)).round() % 360,
        }
        runs.append(pd.DataFrame(columns))
    rows = pd.concat(runs).sort_values(["issued_at", "interval_start"])
    return [save(folder, f"{WEATHER_SERIES}.csv", rows.to_csv(index=False, lineterminator="\n"))]
