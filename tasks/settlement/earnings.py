"""Realised profit of offers, baselines and the desk's position at a day's prices and output."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from schemas.capacity import available_capacity
from schemas.markets import DeliveryDay
from schemas.offers import Offer, SettlementRule
from schemas.records.position import Position
from schemas.scenarios import Floats, ScenarioSet
from schemas.settings.farm import Farm
from schemas.settings.strategy import Strategy
from tasks.offers import OfferCase, solve_offer
from tasks.offers.farm_offer import quantity_offer
from tasks.offers.profit import CashFlows, cash_flows

_MONEY = (
    "profit",
    "da_revenue",
    "rt_revenue",
    "penalties",
    "production_credit",
    "contract_payment",
)
_NEUTRAL = Strategy.model_validate({"name": "hindsight", "risk": "neutral"})


@dataclass(frozen=True, eq=False)
class ActualDay:
    """A farm's day as it turned out, at which any position can be settled."""

    farm: Farm
    """With only the day's contracts, and with `curtail` only if curtailment is to be simulated."""
    day: DeliveryDay
    actuals: pd.DataFrame
    """da_price, rt_price, wind_mw and imbalance_gap for every interval of the day, in order."""

    def column(self, name: str) -> Floats:
        return self.actuals[name].to_numpy(float)

    def cleared_mw(self, offer: Offer) -> Floats:
        """What the offer sells at the day's prices. Nothing sells below `offer_price`."""
        da_price, least = self.column("da_price"), self.farm.offer_price
        sold = offer.sold_at(da_price)
        return sold if least is None else np.where(da_price < least, 0.0, sold)

    def cash_flows(self, sold_mw: Floats, trades: Position | None = None) -> CashFlows:
        market = self.day.market
        return cash_flows(
            self.farm,
            sold_mw,
            self.column("da_price"),
            self.column("rt_price"),
            self.column("wind_mw"),
            market.interval_hours,
            SettlementRule.of(market),
            imbalance_gap=self.column("imbalance_gap"),
            traded_mw=trades.traded_mw if trades else 0.0,
            trade_revenue=trades.trade_revenue if trades else 0.0,
        )


def earnings(
    actual: ActualDay,
    offers: Mapping[str, Offer],
    median_wind_mw: Floats | None = None,
    position: Position | None = None,
) -> pd.DataFrame:
    """Rows of `earning_history`: the day's totals for each named offer and each baseline.

    Without `median_wind_mw` there is no `median_forecast` baseline. The offer that was sent sells
    the awards of `position`. Trades are left out, since they are no strategy's doing.
    """
    hours, rows = actual.day.market.interval_hours, []
    for is_baseline, named in ((False, offers), (True, _baselines(actual, median_wind_mw))):
        for name, offer in named.items():
            sold = actual.cleared_mw(offer)
            if position and position.is_sent and position.strategy == name and not is_baseline:
                sold = position.sold_mw(sold)
            flows = actual.cash_flows(sold)
            rows.append(
                {
                    "is_baseline": is_baseline,
                    "name": name,
                    **{part: getattr(flows, part).sum() for part in _MONEY},
                    "sold_mwh": hours * sold.sum(),
                    "produced_mwh": hours * flows.produced_mw.sum(),
                    "curtailed_mwh": hours * (actual.column("wind_mw") - flows.produced_mw).sum(),
                }
            )
    return pd.DataFrame(rows)


def interval_results(actual: ActualDay, offer: Offer | None, position: Position) -> pd.DataFrame:
    """Rows of `interval_result_history`: the desk's result with its awards and trades.

    `offer` is that of the position's strategy. If the run has none, only awards count as sold.
    """
    cleared = actual.cleared_mw(offer) if offer else np.zeros(len(actual.actuals))
    sold = position.sold_mw(cleared)
    flows = actual.cash_flows(sold, position)
    return pd.DataFrame(
        {
            "strategy": position.strategy,
            "interval_start": actual.day.intervals,
            "minutes": actual.day.market.interval_minutes,
            "sold_mw": sold,
            "traded_mw": position.traded_mw,
            "produced_mw": flows.produced_mw,
            "curtailed_mw": actual.column("wind_mw") - flows.produced_mw,
            **{name: actual.column(name) for name in ("da_price", "rt_price", "imbalance_gap")},
            **{part: getattr(flows, part) for part in (*_MONEY, "trade_revenue")},
            "awarded": position.is_awarded,
            "estimated": actual.actuals["estimated"].to_numpy() | position.lacks_award(cleared),
        }
    )


def _baselines(actual: ActualDay, median_wind_mw: Floats | None) -> dict[str, Offer]:
    farm, day, wind = actual.farm, actual.day, actual.column("wind_mw")
    da_price, rt_price, gap = map(actual.column, ("da_price", "rt_price", "imbalance_gap"))
    # With the actuals as its only scenario, the risk-neutral offer is the best in hindsight.
    happened = ScenarioSet(
        np.ones(1),
        da_price[None],
        rt_price[None],
        wind[None],
        day.market.interval_hours,
        gap[None] if gap.any() else None,
    )
    capacity = available_capacity(farm, day.market, day.intervals)
    case = OfferCase(happened, farm, capacity, settlement=SettlementRule.of(day.market))
    baselines = {
        "real_time": Offer.of_quantities(np.zeros(len(wind))),
        "hindsight": solve_offer(case, _NEUTRAL).offer,
        "true_output": quantity_offer(farm, day, wind),
    }
    if median_wind_mw is not None:
        baselines["median_forecast"] = quantity_offer(farm, day, median_wind_mw)
    return baselines
