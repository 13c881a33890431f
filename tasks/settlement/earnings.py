"""Realised profit of offers, baselines and the desk's position at a day's prices and output."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from schemas.capacity import available_capacity
from schemas.markets import DeliveryDay
from schemas.offers import Offer, SettlementRule
from schemas.records.position import Position
from schemas.scenarios import Floats, ScenarioSet
from schemas.settings.farm import Farm
from schemas.settings.strategy import Strategy
from tasks.battery.baselines import mean_profile_schedule, pair_in_hindsight
from tasks.battery.schedule import BatteryDay
from tasks.offers import OfferCase, solve_offer
from tasks.offers.farm_offer import quantity_offer
from tasks.offers.profit import cash_flows

_MONEY = (
    "profit",
    "da_revenue",
    "rt_revenue",
    "penalties",
    "production_credit",
    "contract_payment",
)
_NEUTRAL = Strategy.model_validate({"name": "hindsight", "risk": "neutral"})


class Plan(NamedTuple):
    """What a strategy or a baseline would send."""

    offer: Offer
    battery_mw: Floats | None = None
    """The schedule of the battery beside the farm, if there is one."""


@dataclass(frozen=True, eq=False)
class ActualDay:
    """A farm's day as it turned out, at which any plan and position can be settled.

    A farm and the battery beside it are one plant, whose figures are those at their connection.
    """

    farm: Farm
    """With only the contracts that are in force on the day."""
    day: DeliveryDay
    actuals: pd.DataFrame
    """da_price, rt_price, wind_mw and imbalance_gap for every interval of the day, in order."""
    on_the_meter: bool = False
    """Whether `wind_mw` is what was really produced, so that no curtailment is simulated."""
    store: BatteryDay | None = None

    def column(self, name: str) -> Floats:
        return self.actuals[name].to_numpy(float)

    def results(self, plan: Plan, position: Position) -> dict[str, np.ndarray]:
        """The plan's result in each interval, by column of `interval_result_history`."""
        market, da_price, wind = self.day.market, self.column("da_price"), self.column("wind_mw")
        cleared = plan.offer.sold_at(da_price)
        if self.farm.offer_price is not None:
            cleared = np.where(da_price < self.farm.offer_price, 0.0, cleared)
        battery, deliverable = self._battery_results(plan, position), wind
        if self.store and not self.on_the_meter:
            deliverable = np.minimum(wind, self.store.farm_room_mw(battery["produced_mw"]).clip(0))
        flows = cash_flows(
            self.farm,
            position.sold_mw(cleared),
            da_price,
            self.column("rt_price"),
            deliverable,
            market.interval_hours,
            SettlementRule.of(market),
            imbalance_gap=self.column("imbalance_gap"),
            traded_mw=position.traded_mw,
            trade_revenue=position.trade_revenue,
            metered=self.on_the_meter,
        )
        farm = {
            "sold_mw": position.sold_mw(cleared),
            "traded_mw": position.traded_mw,
            "curtailed_mw": wind - flows.produced_mw,
            **{part: getattr(flows, part) for part in (*_MONEY, "trade_revenue", "produced_mw")},
            "operating_cost": np.zeros(len(wind)),
            "awarded": position.is_awarded,
            "estimated": position.lacks_award(cleared),
        }
        # The sum of two marks is true if either is.
        return farm | {name: farm[name] + battery[name] for name in battery}

    def _battery_results(self, plan: Plan, position: Position) -> dict[str, np.ndarray]:
        if self.store is None:
            return {}
        planned = self.store.idle if plan.battery_mw is None else plan.battery_mw
        own = position.battery or Position.simulated(len(planned))
        return self.store.results(planned, self.column("da_price"), own)


def earnings(
    actual: ActualDay, plans: Mapping[str, Plan], forecasts: pd.DataFrame, position: Position | None
) -> pd.DataFrame:
    """Rows of `earning_history`: the day's totals for each named plan and each baseline.

    `forecasts` are the run's rows of `forecast_history`, in order of time; without any there is no
    `median_forecast` baseline. The plan that was sent sells the awards of `position`. Trades are
    left out, since they are no strategy's doing.
    """
    hours, simulated = actual.day.market.interval_hours, Position.simulated(len(actual.actuals))
    sent = {position.strategy: position.without_trades()} if position and position.is_sent else {}
    rows = []
    for is_baseline, named in ((False, plans), (True, _baselines(actual, forecasts))):
        for name, plan in named.items():
            results = actual.results(plan, simulated if is_baseline else sent.get(name, simulated))
            money = {part: results[part].sum() for part in (*_MONEY, "operating_cost")}
            powers = ("sold_mw", "produced_mw", "curtailed_mw")
            energy = {f"{power}h": hours * results[power].sum() for power in powers}
            rows.append({"is_baseline": is_baseline, "name": name, **money, **energy})
    return pd.DataFrame(rows)


def interval_results(actual: ActualDay, plan: Plan | None, position: Position) -> pd.DataFrame:
    """Rows of `interval_result_history`: the desk's result with its awards and trades.

    `plan` is that of the position's strategy. If the run has none, only awards count as sold.
    """
    plan = plan or Plan(Offer.of_quantities(np.zeros(len(actual.actuals))))
    rows = pd.DataFrame(actual.results(plan, position))
    return rows.assign(
        strategy=position.strategy,
        interval_start=actual.day.intervals,
        minutes=actual.day.market.interval_minutes,
        estimated=rows["estimated"] | actual.actuals["estimated"].to_numpy(),
        **{name: actual.column(name) for name in ("da_price", "rt_price", "imbalance_gap")},
    )


def _baselines(actual: ActualDay, forecasts: pd.DataFrame) -> dict[str, Plan]:
    farm, day, store, wind = actual.farm, actual.day, actual.store, actual.column("wind_mw")
    simple = {
        "real_time": Offer.of_quantities(np.zeros(len(wind))),
        "true_output": quantity_offer(farm, day, wind),
    }
    if len(median := forecasts.loc[forecasts["variable"] == "wind", "p50"].to_numpy()):
        simple["median_forecast"] = quantity_offer(farm, day, median)
    if store is None:
        best = Plan(solve_offer(_as_it_happened(actual), _NEUTRAL).offer)
        return {"hindsight": best} | {name: Plan(offer) for name, offer in simple.items()}
    mw = mean_profile_schedule(store, forecasts)
    plans = {name: Plan(store.within_room(offer, mw), mw) for name, offer in simple.items()}
    return {"hindsight": Plan(*pair_in_hindsight(store, _as_it_happened(actual)))} | plans


def _as_it_happened(actual: ActualDay) -> OfferCase:
    """The day as the only scenario, on which the risk-neutral offer is the best in hindsight."""
    farm, market = actual.farm, actual.day.market
    da_price, rt_price, wind, gap = (
        actual.column(name)[None] for name in ("da_price", "rt_price", "wind_mw", "imbalance_gap")
    )
    hours, gaps = market.interval_hours, gap if gap.any() else None
    return OfferCase(
        ScenarioSet(np.ones(1), da_price, rt_price, wind, hours, gaps),
        farm.model_copy(update={"curtail": False}) if actual.on_the_meter else farm,
        available_capacity(farm, market, actual.day.intervals),
        settlement=SettlementRule.of(market),
    )
