"""One series of the warehouse's inputs: its name and its time axis."""

import datetime as dt
from dataclasses import dataclass

import pandas as pd

from schemas.inputs import Kind

_STAGES = {
    "da": "day-ahead price",
    "rt": "real-time price",
    "rt_surplus": "surplus imbalance price",
    "rt_shortfall": "shortfall imbalance price",
}
_KINDS = {
    Kind.WIND: "wind",
    Kind.WIND_SPEED: "wind speed",
    Kind.DEMAND: "demand",
    Kind.FORECAST: "forecast",
    Kind.WEATHER: "weather",
}


@dataclass(frozen=True)
class SeriesKey:
    """`name` is a node's id or name, a series, or a measure of demand.

    Only prices have a `market`. `stage` is that of a price, or the variable of a weather series.
    """

    kind: Kind
    name: str
    market: str = ""
    stage: str = ""

    def __str__(self) -> str:
        if self.kind == Kind.PRICE:
            return f"{self.market.upper()} {_STAGES.get(self.stage, 'price')} {self.name}"
        return f"{_KINDS[self.kind]} {self.name} {self.stage}".rstrip()


def utc_steps(start: dt.datetime, end: dt.datetime, minutes: int = 60) -> pd.DatetimeIndex:
    """The start of every whole hour, or other step, that begins in [start, end)."""
    step = f"{minutes}min"
    first, last = (pd.Timestamp(moment).tz_convert("UTC") for moment in (start, end))
    steps = pd.date_range(first.ceil(step), last, freq=step, unit="us", name="interval_start")
    return steps[steps < last]
