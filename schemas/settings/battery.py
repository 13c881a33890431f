"""`[[battery]]`: a battery, alone or beside a farm."""

import math
from collections.abc import Mapping, Sequence
from typing import Self

from pydantic import Field, field_validator, model_validator

from schemas.markets import Market
from schemas.settings.base import Name, Section
from schemas.settings.farm import Farm
from schemas.settings.market import MarketName


class Battery(Section):
    name: Name = Field(description="The battery's name in every table.")
    market: MarketName = Field(description="A built-in market, or the name of a `[[market]]`.")
    node: Name = Field(description="Its price node, settlement location or bidding zone.")
    power_mw: float = Field(gt=0, description="The most that it charges or discharges.")
    energy_mwh: float = Field(gt=0, description="The usable energy that it stores when full.")
    efficiency: float = Field(
        0.9, gt=0, le=1, description="Of a round trip. Its square root applies each way."
    )
    wear_cost: float = Field(0, ge=0, description="Per MWh discharged.")
    level: float = Field(
        0.5, ge=0, le=1, description="The share stored at the start and the end of each day."
    )
    max_cycles: float | None = Field(
        None, gt=0, description="The most energy discharged in a day, over `energy_mwh`."
    )
    farm: Name | None = Field(
        None, description="The farm whose connection it shares. The two are optimised together."
    )
    grid_limit_mw: float | None = Field(
        None, gt=0, description="With `farm`: the most that their connection carries either way."
    )
    regressors: tuple[Name, ...] = Field(
        (), description="Without `farm`: series of `forecast_series` that help explain prices."
    )
    send: Name | None = Field(
        None, description="Without `farm`: the strategy to send. Default: `cvar`, else the first."
    )

    @property
    def one_way_efficiency(self) -> float:
        return math.sqrt(self.efficiency)

    @property
    def limit_mw(self) -> float:
        """The most that it buys or sells: its power, within the limit of its connection."""
        return min(self.power_mw, self.grid_limit_mw or math.inf)

    @field_validator("node", mode="before")
    @classmethod
    def _id_as_text(cls, node: object) -> object:
        return str(node) if type(node) is int else node

    @model_validator(mode="after")
    def _keys_suit_its_connection(self) -> Self:
        if (self.farm is None) != (self.grid_limit_mw is None):
            raise ValueError("farm and grid_limit_mw go together; give both or neither")
        for key in ("regressors", "send"):
            if self.farm and getattr(self, key):
                raise ValueError(f"{key} is the farm's to set for both; move it to the [[farm]]")
        return self


def check_batteries(
    batteries: Sequence[Battery], farms: Sequence[Farm], markets: Mapping[str, Market]
) -> None:
    """Raise ValueError for a battery that does not fit its market or its farm."""
    named = {farm.name: farm for farm in farms}
    for battery in batteries:
        if battery.name in named:
            fault = "a farm has the same name. Rename one"
        elif battery.market not in markets:
            fault = (
                f"market is {battery.market!r}. Name one of {', '.join(markets)}, or describe it "
                "in a [[market]] table"
            )
        else:
            fault = _size_fault(battery, markets[battery.market])
            fault = fault or _farm_fault(battery, batteries, named)
        if fault:
            raise ValueError(f"battery {battery.name!r}: {fault}")


def _size_fault(battery: Battery, market: Market) -> str:
    """Why the battery could never sell even one step of the market, if that is so."""
    step_mwh = market.mw_step * market.interval_hours * market.intervals_per_offer
    needed = {
        "power_mw": market.mw_step,
        "grid_limit_mw": market.mw_step,
        "energy_mwh": step_mwh / battery.one_way_efficiency,
        "max_cycles": step_mwh / battery.energy_mwh,
    }
    for key, least in needed.items():
        if (getattr(battery, key) or math.inf) < least - 1e-9:
            return (
                f"{key} must be at least {least:.3g} to trade one step of {market.mw_step:g} MW in "
                f"{market.name}. Raise it, or lower mw_step in the [[market]] table"
            )
    return ""


def _farm_fault(battery: Battery, batteries: Sequence[Battery], farms: Mapping[str, Farm]) -> str:
    if battery.farm is None:
        return ""
    if (farm := farms.get(battery.farm)) is None:
        return f"farm is {battery.farm!r}, but no [[farm]] has that name"
    if (farm.market, farm.node.casefold()) != (battery.market, battery.node.casefold()):
        return f"market and node must be those of its farm, {farm.market!r} and {farm.node!r}"
    if sum(each.farm == farm.name for each in batteries) > 1:
        return f"farm {farm.name!r} has another battery. Describe the two as one"
    return ""
