"""What a schedule does to a battery, what it earns, and whether it can be run.

A schedule is MW for each interval of the day. Discharging sells and is positive, and charging buys
and is negative. With one figure an interval, a battery never does both at once.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from schemas.markets import DeliveryDay
from schemas.offers import Offer, Step
from schemas.records.position import Position
from schemas.scenarios import Floats
from schemas.settings.battery import Battery
from tasks.offers.rules import round_limit, without_idle_steps

_SLACK = 1e-6


@dataclass(frozen=True)
class BatteryDay:
    """A battery on one delivery day."""

    battery: Battery
    day: DeliveryDay

    @cached_property
    def auction(self) -> NDArray[np.intp]:
        """For each interval, the number of the auction period in which it is traded."""
        return np.arange(len(self.day.intervals)) // self.day.market.intervals_per_offer

    @cached_property
    def auction_hours(self) -> Floats:
        """The length of each auction period."""
        return np.bincount(self.auction).astype(float) * self.day.market.interval_hours

    def by_auction(self, values: Floats) -> Floats:
        """The mean in each auction period of values that are given for each interval."""
        return np.bincount(self.auction, values) / np.bincount(self.auction)

    @property
    def limit_mw(self) -> float:
        """The most that it buys or sells."""
        return self.battery.limit_mw

    @property
    def idle(self) -> Floats:
        return np.zeros(len(self.auction))

    @property
    def level_mwh(self) -> float:
        """The energy stored at the start of the day, and wanted at its end."""
        return self.battery.level * self.battery.energy_mwh

    @property
    def closing_mwh(self) -> tuple[float, float]:
        """The least and the most that a rounded schedule may leave stored.

        The range is one step of the market wide. It lies above the level as far as the battery has
        room, since ending below it would book tomorrow's energy as today's profit.
        """
        step = self.day.market.mw_step * self.auction_hours[0]
        most = min(self.level_mwh + step, self.battery.energy_mwh)
        return max(most - step, 0.0), most

    def stored_mwh(self, mw: Floats) -> Floats:
        """The energy stored at the end of each interval."""
        each_way = self.battery.one_way_efficiency
        drawn = np.where(mw > 0, mw / each_way, mw * each_way) * self.day.market.interval_hours
        return self.level_mwh - np.cumsum(drawn)

    def wear(self, mw: Floats) -> Floats:
        """The cost of wear in each interval."""
        return self.battery.wear_cost * np.maximum(mw, 0) * self.day.market.interval_hours

    def revenue(self, mw: Floats, da_price: Floats) -> Floats:
        """Sales less purchases in each interval, at prices of shape (..., intervals)."""
        return da_price * mw * self.day.market.interval_hours

    def profit(self, mw: Floats, da_price: Floats) -> Floats:
        """The day's profit at prices of shape (..., intervals)."""
        return self.revenue(mw, da_price).sum(axis=-1) - self.wear(mw).sum()

    def results(self, planned_mw: Floats, da_price: Floats, position: Position) -> dict[str, Any]:
        """The result in each interval, by column of `interval_result_history`.

        The battery runs its net position: the awards, or else `planned_mw`, and the trades. Where
        that would overdraw or overfill it, its imbalance is unknown and the result is estimated.
        """
        sold = position.sold_mw(planned_mw)
        net, revenue = sold + position.traded_mw, self.revenue(sold, da_price)
        stored = self.stored_mwh(net)
        is_impossible = np.abs(stored - stored.clip(0, self.battery.energy_mwh)) > _SLACK
        return {
            "sold_mw": sold,
            "traded_mw": position.traded_mw,
            "produced_mw": net,
            "da_revenue": revenue,
            "trade_revenue": position.trade_revenue,
            "operating_cost": self.wear(net),
            "profit": revenue + position.trade_revenue - self.wear(net),
            "awarded": position.is_awarded,
            "estimated": position.lacks_award(planned_mw) | (is_impossible & (net != 0)),
        }

    def rows(self, strategy: str, mw: Floats) -> pd.DataFrame:
        """The schedule as rows of `battery_schedule_history`."""
        stored = self.stored_mwh(mw).round(9).clip(0, self.battery.energy_mwh) + 0.0
        starts = self.day.intervals
        return pd.DataFrame(
            {"strategy": strategy, "interval_start": starts, "mw": mw, "stored_mwh": stored}
        )

    def farm_room_mw(self, mw: Floats) -> Floats:
        """What the schedule leaves of a shared connection for the farm's output and its offer."""
        return np.round((self.battery.grid_limit_mw or np.inf) - mw, 6)

    def within_room(self, offer: Offer, mw: Floats) -> Offer:
        """The farm's offer, cut to what the schedule leaves of the connection."""
        room = round_limit(self.farm_room_mw(mw), self.day.market).tolist()
        cut = (
            tuple(Step(step.price, min(step.mw, most)) for step in steps)
            for steps, most in zip(offer.periods, room, strict=True)
        )
        return without_idle_steps(Offer(tuple(cut)))

    def fault(self, mw: Floats) -> str | None:
        """Why the schedule cannot be sent and run, as a sentence, or None if it can."""
        battery, market = self.battery, self.day.market
        if len(mw) != len(self.auction):
            return f"It has {len(mw)} intervals, but the day has {len(self.auction)}."
        steps, stored = mw / market.mw_step, self.stored_mwh(mw)
        cycles = np.maximum(mw, 0).sum() * market.interval_hours / battery.energy_mwh
        least, most = self.closing_mwh
        excess = {
            f"is not in steps of {market.mw_step:g} MW": np.abs(steps - steps.round()).max(),
            "changes within an auction period": np.abs(
                mw - mw[self.auction * market.intervals_per_offer]
            ).max(),
            f"exceeds {battery.limit_mw:g} MW": np.abs(mw).max() - battery.limit_mw,
            "draws more than is stored": -stored.min(),
            f"stores more than {battery.energy_mwh:g} MWh": stored.max() - battery.energy_mwh,
            "exceeds max_cycles": cycles - (battery.max_cycles or np.inf),
            "does not end at the battery's level": max(least - stored[-1], stored[-1] - most),
        }
        return next((f"It {fault}." for fault, by in excess.items() if not by <= _SLACK), None)


def schedules_from_rows(rows: pd.DataFrame) -> dict[str, Floats]:
    """Each strategy's MW, from one run's rows of `battery_schedule_history`."""
    by_strategy = rows.sort_values("interval_start").groupby("strategy")["mw"]
    return {str(name): mw.to_numpy() for name, mw in by_strategy}
