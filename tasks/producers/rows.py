"""From the model's arrays and units to the warehouse's rows and units."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

MW_PER_GW = 1000.0
EUROS_PER_QUARTER = MW_PER_GW / 4
"""What one unit of the model's money, €/MWh times GW, comes to in a quarter-hour."""


def producer_rows(
    names: Sequence[str], intervals: pd.DatetimeIndex, **columns: np.ndarray
) -> pd.DataFrame:
    """One row a producer and interval, from arrays that broadcast to (producers, intervals)."""
    index = pd.MultiIndex.from_product([names, intervals], names=["producer", "interval_start"])
    shape = len(names), len(intervals)
    flat = {name: np.broadcast_to(values, shape).ravel() for name, values in columns.items()}
    return pd.DataFrame(flat, index=index).reset_index()
