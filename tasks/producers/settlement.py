"""Clearing the producers' bids at the actual demand."""

import numpy as np
import pandas as pd

from schemas.markets import DeliveryDay
from schemas.tables.producers import validated
from tasks.producers.clearing import Curves, clear
from tasks.producers.rows import EUROS_PER_QUARTER, MW_PER_GW, producer_rows


def actual_demand(published: pd.DataFrame, day: DeliveryDay) -> pd.Series:
    """MW in each of the day's quarter-hours, NaN where it is unknown or impossible.

    `published` has `actual_mw` and `actual_minutes` by interval start. A half-hourly value stands
    for both its quarter-hours.
    """
    rows = published.reindex(day.intervals)
    half_hours = rows["actual_mw"].where(rows["actual_minutes"] == 30)
    mw = rows["actual_mw"].fillna(half_hours.shift())
    return mw.where(mw > 0)


def settle_bids(bids: pd.DataFrame, demand_mw: pd.Series) -> pd.DataFrame:
    """Each producer's earnings in each quarter-hour, at the costs stored with its bids.

    `bids` are one run's rows of `producer_bids`; `demand_mw` has every one of their intervals.
    """
    by_interval = bids.set_index(["producer", "interval_start"]).unstack()
    names, intervals = list(by_interval.index), by_interval["bid_linear"].columns

    def curves(kind: str) -> Curves:
        linear, quadratic = by_interval[f"{kind}_linear"], by_interval[f"{kind}_quadratic"]
        return Curves(linear.to_numpy(), quadratic.to_numpy())

    demand = np.asarray(demand_mw.loc[intervals], dtype=float)
    clearing = clear(curves("bid"), demand / MW_PER_GW)
    revenue = clearing.price * clearing.dispatch * EUROS_PER_QUARTER
    cost = curves("cost").total(clearing.dispatch) * EUROS_PER_QUARTER
    rows = producer_rows(
        names,
        intervals,
        demand_mw=demand,
        clearing_price=clearing.price,
        mw=clearing.dispatch * MW_PER_GW,
        revenue=revenue,
        cost=cost,
        profit=revenue - cost,
    )
    return validated({"producer_earning_history": rows})["producer_earning_history"]
