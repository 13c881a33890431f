"""What the producers' day starts from."""

from dataclasses import dataclass

import pandas as pd

from schemas.markets import DeliveryDay


@dataclass(frozen=True, eq=False)
class DemandHistory:
    """French demand as known at gate closure: MW on sorted UTC starts, at the source's own step.

    A missing value has no entry.
    """

    day: DeliveryDay
    actual_mw: pd.Series
    forecast_j1_mw: pd.Series
    forecast_j_mw: pd.Series
    day_ahead_mw: pd.Series
    """J−1 as known at the gate closure of each quarter-hour's own day, through the delivery day.
    RTE's archive holds a later version, so only forecasts fetched in time are here."""
