"""Checks of stored offers and bids, against the rules of their run and against today's."""

import numpy as np
import pandas as pd

from schemas.capacity import available_capacity
from schemas.errors import ModelError
from schemas.markets import DeliveryDay
from schemas.offers import Offer
from schemas.settings.battery import Battery
from schemas.settings.farm import Farm
from tasks.offers.rules import check_offer


def offer_fault(offer: Offer, farm: Farm, day: DeliveryDay) -> str | None:
    """The first rule of the market, or limit of the farm, that the offer breaks."""
    market = day.market.on(day.date)
    try:
        check_offer(offer, market, available_capacity(farm, market, day.intervals))
    except ModelError as error:
        return str(error)
    prices = [step.price for steps in offer.periods for step in steps if step.mw > 0]
    lowest = min((day.price_floor if price is None else price for price in prices), default=np.inf)
    if farm.offer_price is not None and lowest < farm.offer_price - market.price_step / 2:
        return f"It sells from {lowest:g}, below the farm's offer_price of {farm.offer_price:g}."
    return None


def placement_fault(
    then: Farm | Battery, day_then: DeliveryDay, now: Farm | Battery, day_now: DeliveryDay
) -> str | None:
    """Why an offer made for one place and clock does not suit the asset's present ones."""
    if (then.market, then.node.lower()) != (now.market, now.node.lower()):
        return f"It is for {then.market} {then.node}; it is now at {now.market} {now.node}."
    if not day_then.intervals.equals(day_now.intervals):
        return "The market's intervals have changed."
    if day_then.market.currency_code != day_now.market.currency_code:
        return "The market's currency has changed."
    return None


def bid_fault(bids: pd.DataFrame, day: DeliveryDay) -> str | None:
    """The first rule that one producer's rows of `producer_bids` break."""
    floor, cap = day.price_floor, day.market.price_cap
    if list(bids["interval_start"]) != list(day.intervals):
        return f"They do not cover the day's {len(day.intervals)} intervals."
    if not bids["bid_linear"].between(floor, cap).all():
        return f"They start outside the market's prices, {floor:g} to {cap:g}."
    if not bids["bid_quadratic"].between(0, np.inf, inclusive="neither").all():
        return "They do not rise with output."
    return None
