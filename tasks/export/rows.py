"""A day's offers or bids as the rows to enter with the market."""

import numpy as np
import pandas as pd

from schemas.markets import DeliveryDay
from schemas.offers import Offer
from schemas.settings.battery import Battery
from schemas.settings.farm import Farm
from tasks.report.wording import hour_endings, interval_endings

_WHEN = ["delivery_date", "hour_ending"]
_OFFER_COLUMNS = [
    *("farm", "strategy", "market", "node", *_WHEN, "interval_start", "step", "price", "mw"),
    *("status", "interval_ending", "offer_price", "economic_min_mw", "economic_max_mw"),
    *("curve_type", "currency", "to_send", "warnings", "side"),
]
_BID_COLUMNS = [
    *("producer", "market", *_WHEN, "interval_ending", "interval_start"),
    *("bid_linear", "bid_quadratic", "status", "currency"),
]


def offer_rows(
    asset: Farm | Battery,
    day: DeliveryDay,
    offer: Offer,
    strategy: str = "",
    status: str = "",
    *,
    to_send: bool = False,
) -> pd.DataFrame:
    """One row for each of the auction's intervals and each step. Purchases are negative.

    Every row has a price and an economic maximum, because a market may need a price with every
    offer, and may clear MW beyond the last step at the last price.
    """
    count = day.market.intervals_per_offer
    rows = pd.DataFrame(
        {
            "interval_start": start,
            "step": number,
            "price": np.nan if step.price is None else step.price,
            "mw": step.mw,
            "economic_min_mw": min(step.mw, 0.0),
            "economic_max_mw": max(steps[-1].mw, 0.0),
        }
        for start, steps in zip(day.intervals[::count], offer.periods[::count], strict=True)
        for number, step in enumerate(steps, start=1)
    )
    buys = rows["mw"] < 0
    return _labelled(rows, day, count).assign(
        farm=asset.name,
        node=asset.node,
        offer_price=rows["price"].fillna(day.price_floor).mask(buys, day.market.price_cap),
        curve_type="block",
        strategy=strategy,
        status=status,
        to_send=to_send,
        warnings="",
        side=np.where(buys, "buy", "sell"),
    )[_OFFER_COLUMNS]


def bid_rows(bids: pd.DataFrame, day: DeliveryDay) -> pd.DataFrame:
    """One producer's rows of `producer_bids`, in order."""
    return _labelled(bids, day)[_BID_COLUMNS]


def _labelled(rows: pd.DataFrame, day: DeliveryDay, count: int = 1) -> pd.DataFrame:
    """Add the market, and the times as text on its clock. Each row spans `count` intervals."""
    position = day.intervals.get_indexer(rows["interval_start"])
    starts = [start.isoformat() for start in day.intervals.tz_convert(day.market.zone)]
    return rows.assign(
        market=day.market.name,
        currency=day.market.currency_code,
        delivery_date=day.date.isoformat(),
        hour_ending=np.take(hour_endings(day), position),
        interval_ending=np.take(interval_endings(day), position + count - 1, mode="clip"),
        interval_start=np.take(starts, position),
    )
