"""A farm's capacity hour by hour, after planned outages."""

import numpy as np
import pandas as pd

from schemas.markets import MARKETS
from schemas.scenarios import Floats
from schemas.settings.farm import Farm


def available_capacity(farm: Farm, hours: pd.DatetimeIndex) -> Floats:
    """MW for each hour starting at `hours`. An outage counts for every hour that it touches."""
    zone = MARKETS[farm.market].zone
    capacity = np.full(len(hours), farm.capacity_mw, dtype=float)
    for outage in farm.outage:
        start, end = (
            moment if moment.tzinfo else moment.replace(tzinfo=zone)
            for moment in (outage.start, outage.end)
        )
        touched = (hours + pd.Timedelta(hours=1) > start) & (hours < end)
        capacity[touched] = np.minimum(capacity[touched], outage.available_mw)
    return capacity
