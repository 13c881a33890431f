"""Synthetic files in the layouts of SPP's public portal."""

import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd

from schemas.markets import SPP
from tasks.sample import _world
from tasks.sample._folder import save
from tasks.sample._noise import Noise, Values, interval_starts

SPP_NODE = "SYNTHETIC_HUB"

_DAILY_FILE_HEADINGS = {
    "GMTIntervalEnd": "GMT Interval",
    "Settlement Location": "Settlement Location Name",
    "Pnode": "PNODE Name",
}
_FUELS = (
    "Coal",
    "Diesel Fuel Oil",
    "Hydro",
    "Natural Gas",
    "Nuclear",
    "Solar",
    "Waste Disposal Services",
    "Wind",
    "Waste Heat",
    "Other",
)


def write_spp(
    folder: Path, first: dt.date, last: dt.date, *, seed: int = 1, by_day: bool = False
) -> list[Path]:
    """Write day-ahead prices, five-minute prices and the generation mix for Central days.

    SPP posts prices in a file a day, as `by_day` does. One file for all days loads faster.
    """
    hours, slots = interval_starts(SPP, first, last), interval_starts(SPP, first, last, 5)
    prices = {
        "DA-LMP-SL-{:%Y%m%d}0100": day_ahead_rows(hours, seed),
        "RTBM-LMP-DAILY-SL-{:%Y%m%d}": real_time_rows(slots, seed, daily_file=True),
    }
    files = {"GenMix": generation_mix_rows(slots, seed)}
    for name, rows in prices.items():
        days = rows.groupby(rows.index.tz_convert(SPP.zone).date) if by_day else [(first, rows)]
        files |= {name.format(day): part for day, part in days}
    return [
        save(folder, f"SYNTHETIC-{name}.csv", rows.to_csv(index=False, lineterminator="\n"))
        for name, rows in files.items()
    ]


def day_ahead_rows(hours: pd.DatetimeIndex, seed: int = 1) -> pd.DataFrame:
    """A day-ahead file's columns, indexed by UTC interval start."""
    return _price_rows(hours, 60, _world.day_ahead_price(_world.SPP_REGION, Noise(seed, hours)))


def real_time_rows(
    slots: pd.DatetimeIndex, seed: int = 1, *, daily_file: bool = False
) -> pd.DataFrame:
    """A five-minute file's columns, or the daily file's, indexed by UTC interval start."""
    noise = Noise(seed, slots)
    jitter = 3 * noise.normal("spp dispatch", 0.2, step_minutes=5)
    rows = _price_rows(slots, 5, _world.real_time_price(_world.SPP_REGION, noise) + jitter)
    return rows.rename(columns=_DAILY_FILE_HEADINGS) if daily_file else rows


def generation_mix_rows(slots: pd.DatetimeIndex, seed: int = 1) -> pd.DataFrame:
    """The yearly mix file's columns, stamped and indexed by UTC interval start."""
    noise = Noise(seed, slots)
    wind = _world.regional_wind_mw(_world.SPP_REGION, noise).round().astype(int)
    load = (32_000 + 1_200 * noise.normal("spp load", 12)).round().astype(int)
    thermal = load - wind - 2_000
    output = {"Wind": wind, "Nuclear": 2_000, "Coal": thermal // 2}
    output["Natural Gas"] = thermal - thermal // 2
    stamps = np.datetime_as_string(slots.tz_localize(None).to_numpy(), unit="s", timezone="UTC")
    rows = pd.DataFrame({"GMT MKT Interval": stamps}, index=slots)
    for fuel in _FUELS:
        mw = output.get(fuel, 0)
        rows[f" {fuel} Market"] = mw // 4
        rows[f" {fuel.removeprefix('Natural ')} Self"] = mw - mw // 4
    return rows.assign(**{" Load": load})


def _price_rows(starts: pd.DatetimeIndex, minutes: int, price: Values) -> pd.DataFrame:
    step = pd.Timedelta(minutes=minutes)
    ends = starts + step
    # Across a clock change SPP labels an interval with the later of the two clock readings.
    by_start = starts.tz_convert(SPP.zone).tz_localize(None) + step
    by_end = ends.tz_convert(SPP.zone).tz_localize(None)
    price = price.round(4)
    loss, congestion = (0.02 * price).round(4), (-0.05 * price).round(4)
    columns = {
        "Interval": _stamps(by_start.where(by_start > by_end, by_end)),
        "GMTIntervalEnd": _stamps(ends.tz_localize(None)),
        "Settlement Location": SPP_NODE,
        "Pnode": "SYNTHETIC_H",
        "LMP": price,
        "MLC": loss,
        "MCC": congestion,
        "MEC": (price - loss - congestion).round(4),
    }
    return pd.DataFrame(columns, index=starts)


def _stamps(times: pd.DatetimeIndex) -> list[str]:
    iso = np.datetime_as_string(times.to_numpy(), unit="s").tolist()
    return [f"{text[5:7]}/{text[8:10]}/{text[:4]} {text[11:]}" for text in iso]
