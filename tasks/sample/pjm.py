"""Synthetic files in the layouts of PJM Data Miner's CSV export."""

import datetime as dt
from pathlib import Path

import pandas as pd

from schemas.markets import PJM
from tasks.sample import _world
from tasks.sample._folder import save
from tasks.sample._noise import Noise, interval_starts

PJM_NODE = "9000001"
PJM_NODE_NAME = "SYNTHETIC HUB"

_STAMPS = ("datetime_beginning_utc", "datetime_beginning_ept")
_AREA_SHARES = {"MIDATL": 0.11, "SOUTH": 0.06, "WEST": 0.83, "RFC": 0.94, "RTO": 1.0}


def write_pjm(folder: Path, first: dt.date, last: dt.date, *, seed: int = 1) -> list[Path]:
    """Write `da_hrl_lmps`, `rt_hrl_lmps` and `wind_gen` for Eastern days `first` to `last`."""
    paths = []
    for feed in ("da_hrl_lmps", "rt_hrl_lmps", "wind_gen"):
        rows = feed_rows(feed, interval_starts(PJM, first, last), seed)
        rows = rows.assign(**{column: rows[column].map(_stamp) for column in _STAMPS})
        text = rows.to_csv(index=False, lineterminator="\r\n")
        paths.append(save(folder, f"synthetic_{feed}.csv", text))
    return paths


def feed_rows(feed: str, hours: pd.DatetimeIndex, seed: int = 1) -> pd.DataFrame:
    """A feed's columns for the given UTC hours, with stamps as naive times."""
    noise = Noise(seed, hours)
    clocks = hours.tz_localize(None), hours.tz_convert(PJM.zone).tz_localize(None)
    stamps = pd.DataFrame(dict(zip(_STAMPS, clocks, strict=True)))
    return _wind(stamps, noise) if feed == "wind_gen" else _prices(stamps, noise, feed[:2])


def _prices(stamps: pd.DataFrame, noise: Noise, stage: str) -> pd.DataFrame:
    model = _world.day_ahead_price if stage == "da" else _world.real_time_price
    total = model(_world.PJM_REGION, noise).round(6)
    energy = (0.97 * total - noise.normal(f"pjm {stage} congestion part", 6)).round(2)
    loss = (0.015 * energy).round(6)
    parts = {
        f"system_energy_price_{stage}": energy,
        f"total_lmp_{stage}": total,
        f"congestion_price_{stage}": (total - energy - loss).round(6),
        f"marginal_loss_price_{stage}": loss,
    }
    return stamps.assign(
        pnode_id=int(PJM_NODE),
        pnode_name=PJM_NODE_NAME,
        voltage=None,
        equipment=None,
        type="HUB",
        zone=None,
        **parts,
        row_is_current=True,
        version_nbr=1,
    )


def _wind(stamps: pd.DataFrame, noise: Noise) -> pd.DataFrame:
    total = _world.regional_wind_mw(_world.PJM_REGION, noise)
    areas = [
        stamps.assign(area=area, wind_generation_mw=(share * total).round(3))
        for area, share in _AREA_SHARES.items()
    ]
    return pd.concat(areas).sort_values([_STAMPS[0], "area"], ignore_index=True)


def _stamp(time: dt.datetime) -> str:
    half = "AM" if time.hour < 12 else "PM"
    return f"{time.month}/{time.day}/{time.year} {time.hour % 12 or 12}:00:00 {half}"
