"""Random processes tied to the clock, so that a moment's value is the same in every range."""

import datetime as dt
import zlib
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from schemas.errors import InputError
from schemas.markets import DeliveryDay, Market

Values = NDArray[np.float64]

_ORIGIN = pd.Timestamp("1900-01-01", tz="UTC")
_BLOCK = 4096
_MEMORIES_KEPT = 6


@dataclass(frozen=True, eq=False)
class Noise:
    """Named, independent processes sampled at `times` (UTC)."""

    seed: int
    times: pd.DatetimeIndex

    def normal(self, name: str, memory_hours: float, step_minutes: int = 60) -> Values:
        """Standard normal values whose correlation falls by 1/e every `memory_hours`.

        The process moves every `step_minutes` and is interpolated in between.
        """
        position = np.asarray((self.times - _ORIGIN) / pd.Timedelta(minutes=step_minutes))
        first, last = int(position.min()), int(position.max()) + 1
        memory = memory_hours * 60 / step_minutes
        # A finite kernel, where a recursion would remember where it was started.
        kernel = np.exp(-np.arange(int(_MEMORIES_KEPT * memory) + 1) / memory)
        shocks = self._shocks(name, first - len(kernel) + 1, last)
        path = np.convolve(shocks, kernel / np.linalg.norm(kernel), mode="valid")
        return np.interp(position, np.arange(first, last + 1), path)

    def _shocks(self, name: str, first: int, last: int) -> Values:
        stream = zlib.crc32(name.encode())
        blocks = [
            np.random.default_rng([self.seed, stream, block]).standard_normal(_BLOCK)
            for block in range(first // _BLOCK, last // _BLOCK + 1)
        ]
        return np.concatenate(blocks)[first % _BLOCK :][: last - first + 1]


def interval_starts(
    market: Market, first: dt.date, last: dt.date, minutes: int = 60
) -> pd.DatetimeIndex:
    """Every interval of the market's days from `first` to `last`, both included."""
    if last < first:
        raise InputError(f"The sample's last day, {last}, is before its first, {first}.")
    start, end = DeliveryDay(market, first).start, DeliveryDay(market, last).end
    return pd.date_range(start, end, freq=f"{minutes}min", inclusive="left", unit="us")
