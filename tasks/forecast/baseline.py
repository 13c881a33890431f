"""The forecast to beat: what the same local hour brought on the last days known."""

import numpy as np
import pandas as pd

from schemas.markets import DeliveryDay
from schemas.scenarios import Floats
from schemas.settings.forecast import BASELINE_DAYS


def recent_values(series: pd.Series, day: DeliveryDay) -> list[Floats]:
    """For each hour of `day`, its local hour's values on the last 28 days that have one."""
    hours = day.intervals.tz_convert(day.market.zone).hour
    if series.empty:
        return [np.zeros(0) for _ in hours]
    past = series[(series.index < day.start) & np.isfinite(series)]
    wall = past.index.tz_convert(day.market.zone).tz_localize(None)
    once = ~wall.duplicated()
    values, clock = past.to_numpy(dtype=float)[once], wall.hour.to_numpy()[once]
    return [values[clock == hour][-BASELINE_DAYS:] for hour in hours]
