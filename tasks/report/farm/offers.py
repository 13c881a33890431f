"""A stored day's offers, and what they sell."""

import numpy as np
import pandas as pd

from schemas.offers import Offer
from schemas.records.offer_rows import offers_from_rows
from schemas.records.results import FarmDay
from schemas.scenarios import Floats
from tasks.offers.rules import by_auction


def offers_of(results: FarmDay) -> dict[str, Offer]:
    """The offers by strategy, in the run's order. A strategy that failed has no entry."""
    offers = offers_from_rows(results.offers, results.run_status.asset)
    return {name: offers[name] for name in results.risk_metrics["strategy"] if name in offers}


def forecast_of(results: FarmDay, variable: str) -> pd.DataFrame | None:
    rows = results.forecasts[results.forecasts["variable"] == variable]
    return None if rows.empty else rows


def has_curves(offer: Offer) -> bool:
    """Whether it is more than a quantity offer, which has one step an interval and one price."""
    first_prices = {steps[0].price for steps in offer.periods}
    return len(first_prices) > 1 or any(len(steps) > 1 for steps in offer.periods)


def largest_mw(offer: Offer) -> Floats:
    return np.array([steps[-1].mw for steps in offer.periods])


def sold_at_median(results: FarmDay, offer: Offer) -> Floats | None:
    """MW sold at each interval's median price forecast; None for curves without a forecast."""
    if not has_curves(offer):
        return largest_mw(offer)
    price = forecast_of(results, "da_price")
    return None if price is None else offer.sold_at(price["p50"].to_numpy())


def range_warning(results: FarmDay, strategy: str, offer: Offer) -> str | None:
    """A sentence if the offer leaves the forecast's 90% range.

    The strategy that the run was to send gets none, since the run's own notes cover it.
    """
    wind, sold = forecast_of(results, "wind"), sold_at_median(results, offer)
    if wind is None or sold is None or strategy == results.run_status.recorded_send:
        return None
    market = results.run_status.asset.day.market
    low, high = (by_auction(wind[level].to_numpy(), market, np.mean) for level in ("p05", "p95"))
    count = ((sold < low - market.mw_step) | (sold > high + market.mw_step)).sum()
    where = f"the forecast's 90% range in {count} of the {len(sold)} intervals"
    return f"The offer of {strategy} lies outside {where}." if count else None
