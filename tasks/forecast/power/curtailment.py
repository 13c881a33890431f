"""A farm's past output as the weather allowed it: without curtailment, and with all turbines."""

from dataclasses import replace

import numpy as np
import pandas as pd

from schemas.capacity import available_share
from schemas.history import FarmHistory
from schemas.markets import Market
from schemas.settings.farm import Farm

_TOLERANCE = 0.02
"""Of capacity: how closely a curtailed farm keeps to zero, or to what it sold."""
_DIP = 0.5
LEAST_SHARE = 0.2
"""Fewer turbines than this say too little about the whole farm."""


def without_curtailment(
    farm: Farm,
    market: Market,
    table: pd.DataFrame,
    sold_mw: pd.Series | None = None,
    available_mw: pd.Series | None = None,
) -> pd.Series:
    """The meter's MW without the intervals in which the farm held back because of the price.

    Parameters
    ----------
    table
        `da_price`, `rt_price` and `wind_mw` by market interval, NaN where unknown.
    sold_mw
        The position, where it is on record. A farm may curtail down to it rather than to zero.
    available_mw
        The power that was available. Where it is known it replaces the meter.

    An interval counts as curtailed if the settings give the farm a reason to stop, and the meter
    shows that it did: it reads nothing, or what was sold, or under half of the output on either
    side. So a farm that produces through low prices keeps those hours, which are often windy.
    """
    output = table["wind_mw"].dropna()
    table = table.reindex(output.index)
    has_reason = table["da_price"] < (-np.inf if farm.offer_price is None else farm.offer_price)
    if farm.curtail:
        price = table["rt_price" if market.curtails_on == "real_time" else "da_price"]
        has_reason |= price + farm.production_credit < farm.surplus_penalty
    tolerance, free = _TOLERANCE * farm.capacity_mw, output.mask(has_reason)
    is_held = (output <= tolerance) | (output < _DIP * np.fmin(free.ffill(), free.bfill()))
    if sold_mw is not None:
        is_held |= (output - sold_mw.reindex(output.index)).abs() <= tolerance
    kept = output[~(has_reason & is_held)]
    if available_mw is None:
        return kept
    return np.fmax(available_mw, output.reindex(available_mw.index)).combine_first(kept)


def with_all_turbines(output: pd.Series, farm: Farm, market: Market) -> pd.Series:
    """Metered MW divided by the share of turbines that ran. Where few ran, it stays as read."""
    if output.empty:
        return output
    share = available_share(farm, market, pd.DatetimeIndex(output.index))
    return output / np.where(share < LEAST_SHARE, 1, share)


def unconstrained(history: FarmHistory, farm: Farm) -> FarmHistory:
    """The history with `wind_mw` freed of curtailment and of shares, unless it already is."""
    if history.is_unconstrained or history.wind_mw.empty:
        return history
    market, output = history.day.market, history.wind_mw
    if farm.wind.rated_mw is None:
        prices = {"da_price": history.da_price, "rt_price": history.rt_price}
        table = output.to_frame("wind_mw").assign(**prices)
        output = with_all_turbines(without_curtailment(farm, market, table), farm, market)
    return replace(history, wind_mw=output, is_unconstrained=True)
