"""Exported offers as the curve orders of Nord Pool's Auction API.

The exchange takes one order for each area and portfolio, counts sales as negative, and interpolates
linearly between the points of a curve. A step therefore becomes two points, one price tick apart.
"""

import datetime as dt
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from schemas.errors import InputError
from schemas.markets import Market

_MOST_POINTS = 200


@dataclass(frozen=True)
class Account:
    """The exchange's own names for the order. A capitalised word stands in for a missing one."""

    auction: str | None = None
    portfolio: str | None = None
    area: str | None = None
    """By default each asset's node."""

    @property
    def warning(self) -> str:
        advice = "Check the ids of the auction and its contracts against Nord Pool's GET /auctions."
        if self.auction and self.portfolio:
            return advice
        return f"The orders hold placeholders until you give --auction and --portfolio. {advice}"


def curve_orders(rows: pd.DataFrame, markets: Mapping[str, Market], account: Account) -> bytes:
    """A JSON list of request bodies, in which the assets of one area are added up.

    `rows` are those of an export with one strategy for each asset. Raises InputError if `account`
    does not suit all of them, or if a curve has more points than the exchange takes.
    """
    areas = rows.groupby(["market", rows["node"].str.upper()], sort=False)
    if account.auction and rows["market"].nunique() > 1:
        raise InputError("--auction names one market's auction. Choose that market with --market.")
    if account.area and len(areas) > 1:
        raise InputError("--area names one area, but the offers are for several. Add --farm.")
    orders = [_order(offers, markets[str(market)], account) for (market, _), offers in areas]
    return (json.dumps(orders, indent=1, allow_nan=False) + "\n").encode()


def _order(rows: pd.DataFrame, market: Market, account: Account) -> dict[str, Any]:
    date = dt.date.fromisoformat(rows["delivery_date"].iloc[0])
    auction = account.auction or f"AUCTION-{date:%Y%m%d}"
    contracts = rows.groupby(pd.to_datetime(rows["interval_start"], utc=True))
    return {
        "auctionId": auction,
        "portfolio": account.portfolio or "PORTFOLIO",
        "areaCode": account.area or rows["node"].iloc[0].upper(),
        "comment": ", ".join(dict.fromkeys(rows["farm"] + " (" + rows["strategy"] + ")")),
        "curves": [
            {
                "contractId": f"{auction}-{number:02d}",
                "curvePoints": _points(steps, market.on(date)),
            }
            for number, (_, steps) in enumerate(contracts, start=1)
        ],
    }


def _points(steps: pd.DataFrame, market: Market) -> list[dict[str, float]]:
    """One contract's curve from the floor to the cap, exact at every price on the market's tick."""
    floor, cap = market.price_floor, market.price_cap
    added_mw = steps.groupby("farm")["mw"].diff().fillna(steps["mw"]).to_numpy()
    from_price = steps["price"].astype(float).fillna(floor).round(6).to_numpy()
    jumps = from_price[added_mw != 0]
    prices = np.concatenate([[floor, cap], jumps, jumps - market.price_step])
    prices = np.unique(prices.clip(floor, cap).round(6))
    if len(prices) > _MOST_POINTS:
        raise InputError(
            f"The curve from {steps['interval_start'].iloc[0]} needs {len(prices)} points, and "
            f"Nord Pool takes {_MOST_POINTS}. Lower the market's max_steps, or export fewer farms."
        )
    sold_mw = (prices[:, None] >= from_price) @ added_mw
    return [
        {"price": price + 0.0, "volume": round(-mw, 6) + 0.0}
        for price, mw in zip(prices.tolist(), sold_mw.tolist(), strict=True)
    ]
