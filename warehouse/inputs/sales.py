"""What a farm has sold for past intervals, as its desk imported it."""

import numpy as np
import pandas as pd

from warehouse.storage.connection import Connection

_SALES = """
SELECT epoch_us(interval_start) AS start, minutes, mw FROM {view}
WHERE farm = ? AND interval_start BETWEEN ? - INTERVAL 1 DAY AND ?
ORDER BY ALL
"""


def sold_mw(connection: Connection, farm: str, starts: pd.DatetimeIndex) -> pd.Series:
    """Awards plus trades at each of the sorted `starts`; NaN where no award is on record."""
    moments, totals = starts.as_unit("us").asi8, {}
    for view in ("awards", "trades"):
        query = _SALES.format(view=view)
        rows = connection.execute(query, [farm, starts[0], starts[-1]]).fetchnumpy()
        ends = rows["start"] + rows["minutes"].astype(np.int64) * 60_000_000
        changes = np.zeros((len(starts) + 1, 2))
        amounts = np.column_stack([rows["mw"], np.ones(len(ends))])
        np.add.at(changes, np.searchsorted(moments, rows["start"]), amounts)
        np.subtract.at(changes, np.searchsorted(moments, ends), amounts)
        totals[view] = changes.cumsum(axis=0)[:-1].T
    (awarded, count), (traded, _) = totals.values()
    return pd.Series(np.where(count > 0, (awarded + traded).round(6), np.nan), starts)
