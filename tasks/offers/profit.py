"""The profit equation, shared by the models, the risk metrics and settlement."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from schemas.offers import Offer
from schemas.scenarios import Floats, ScenarioSet
from schemas.settings.farm import Economics


@dataclass(frozen=True, eq=False)
class CashFlows:
    """Money for each period. `penalties` is a cost, written as a positive number."""

    da_revenue: Floats
    rt_revenue: Floats
    penalties: Floats
    production_credit: Floats
    produced_mw: Floats

    @property
    def profit(self) -> Floats:
        return self.da_revenue + self.rt_revenue + self.production_credit - self.penalties


def cash_flows(
    economics: Economics,
    sold_mw: ArrayLike,
    da_price: ArrayLike,
    rt_price: ArrayLike,
    wind_mw: ArrayLike,
    period_hours: float = 1.0,
) -> CashFlows:
    """Settle a day-ahead sale. Results have the inputs' broadcast shape; NaN gives NaN profit.

    A farm that curtails produces nothing where the real-time price plus the credit is negative,
    whatever it sold.
    """
    sold, day_ahead, real_time, wind = np.broadcast_arrays(
        *(np.asarray(values, dtype=float) for values in (sold_mw, da_price, rt_price, wind_mw))
    )
    stopped = economics.curtail & (real_time + economics.production_credit < 0)
    produced = np.where(stopped & ~np.isnan(wind), 0.0, wind)
    surplus, shortfall = np.maximum(produced - sold, 0), np.maximum(sold - produced, 0)
    penalties = economics.surplus_penalty * surplus + economics.shortfall_penalty * shortfall
    return CashFlows(
        da_revenue=period_hours * day_ahead * sold,
        rt_revenue=period_hours * real_time * (produced - sold),
        penalties=period_hours * penalties,
        production_credit=period_hours * economics.production_credit * produced,
        produced_mw=produced,
    )


def scenario_flows(economics: Economics, sold_mw: ArrayLike, scenarios: ScenarioSet) -> CashFlows:
    """Cash flows of shape (scenarios, periods)."""
    prices = scenarios.da_price, scenarios.rt_price
    return cash_flows(economics, sold_mw, *prices, scenarios.wind_mw, scenarios.period_hours)


def day_profits(offer: Offer, economics: Economics, scenarios: ScenarioSet) -> Floats:
    """The offer's profit over all periods, for each scenario."""
    sold = offer.sold_at(scenarios.da_price)
    return scenario_flows(economics, sold, scenarios).profit.sum(axis=1)
