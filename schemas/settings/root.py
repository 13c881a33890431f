"""The whole of offerflow.toml."""

import datetime as dt
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from pydantic import Field, model_validator

from schemas.errors import InputError
from schemas.markets import MARKETS, DeliveryDay, Market, price_rule
from schemas.offer_price import check_offer_price
from schemas.settings.base import Section, SettingsPath
from schemas.settings.battery import Battery, check_batteries
from schemas.settings.farm import Farm
from schemas.settings.fetch import FetchSettings
from schemas.settings.forecast import ForecastSettings, ScenarioSettings
from schemas.settings.inbox import Inbox
from schemas.settings.market import MarketSettings
from schemas.settings.operations import OperationSettings
from schemas.settings.producers import BiddingSettings, Producer
from schemas.settings.publication import Calendar, PublicationSettings
from schemas.settings.recipes import RecipeName, with_implied_keys
from schemas.settings.strategy import (
    DEFAULT_STRATEGIES,
    MEDIAN_FORECAST,
    MetricSettings,
    SolverSettings,
    Strategy,
)

if TYPE_CHECKING:
    import pandas as pd


class Settings(Section):
    warehouse: SettingsPath = Field(
        Path("offerflow.duckdb"), validate_default=True, description="The DuckDB file."
    )
    recipe: RecipeName | None = Field(
        None,
        description="Run a wind paper's own method: statsmodels' SARIMAX, fast forward selection "
        "and the Pyomo model. Keys that you set yourself still count.",
    )
    market_tables: tuple[MarketSettings, ...] = Field((), alias="market")
    farms: tuple[Farm, ...] = Field((), alias="farm")
    batteries: tuple[Battery, ...] = Field((), alias="battery")
    strategies: tuple[Strategy, ...] = Field(DEFAULT_STRATEGIES, alias="strategy", min_length=1)
    producers: tuple[Producer, ...] = Field((), alias="producer")
    inboxes: tuple[Inbox, ...] = Field((), alias="inbox")
    forecast: ForecastSettings = ForecastSettings()
    scenarios: ScenarioSettings = ScenarioSettings()
    solver: SolverSettings = SolverSettings()
    metrics: MetricSettings = MetricSettings()
    bidding: BiddingSettings = BiddingSettings()
    publication: PublicationSettings = PublicationSettings()
    # Validated from an empty table, so that default paths land beside the settings file.
    fetch: FetchSettings = Field(default_factory=dict, validate_default=True)
    operations: OperationSettings = OperationSettings()

    @property
    def markets(self) -> dict[str, Market]:
        """Every market by name: the built-in ones, then the user's own."""
        markets = MARKETS | {table.name: table.market() for table in self.market_tables}
        for name in MARKETS:
            markets[name] = replace(markets[name], **self._set_elsewhere(name))
        return markets

    def calendar(self, reader: Market | None = None) -> Calendar:
        """Every publication rule, as it applies to an asset in the market `reader`."""
        return self.publication.calendar(self.markets, reader)

    def cutoff(self, day: DeliveryDay) -> dt.datetime:
        """A run for `day` may use what was known by this moment.

        While the gate is open that is all there is. Afterwards the run is a replay.
        """
        is_replay = dt.datetime.now(dt.UTC) > day.gate_closure
        return day.scheduled_run if is_replay and self._replays_schedule else day.gate_closure

    def cutoffs(self, day: DeliveryDay, starts: "pd.DatetimeIndex") -> "pd.DatetimeIndex":
        """For each interval up to the end of `day`, the cutoff of its own delivery day's run."""
        from schemas.availability import on_day_before

        at = day.market.runs_at if self._replays_schedule else day.market.closes_at
        return on_day_before(day.market, at, starts).where(starts < day.start, self.cutoff(day))

    @property
    def _replays_schedule(self) -> bool:
        return self.operations.replay_as_of == "scheduled_run"

    def battery_of(self, farm: str) -> Battery | None:
        """The battery that shares the connection of the farm with this name, if there is one."""
        return next((each for each in self.batteries if each.farm == farm), None)

    def strategy_to_send(self, farm: Farm | Battery) -> str:
        """The farm's `send`; else the strategy named `cvar`, the first CVaR one, or the first."""
        best = min(self.strategies, key=lambda each: (each.name != "cvar", each.risk != "cvar"))
        return farm.send or best.name

    def rerun_at(self, market: Market) -> dt.time | None:
        """The time of the market's second run, on its gate's clock, if there is to be one."""
        if (minutes := self.operations.serve.rerun_minutes) is None:
            return None
        gate = market.closes_at
        return dt.time(*divmod(max(60 * gate.hour + gate.minute - minutes, 0), 60))

    def _set_elsewhere(self, name: str) -> dict[str, Any]:
        """A built-in market's fields that `[publication]` and `[operations.serve]` change."""
        built_in = MARKETS[name]
        values = {"runs_at": getattr(self.operations.serve, name, built_in.runs_at)}
        for stage, field in (("da", "day_ahead_published"), ("rt", "real_time_published")):
            if rule := getattr(self.publication, price_rule(name, stage), None):
                values[field] = rule.terms()
        return {key: value for key, value in values.items() if value != getattr(built_in, key)}

    @model_validator(mode="before")
    @classmethod
    def _apply_recipe(cls, table: Any) -> Any:
        return with_implied_keys(table) if isinstance(table, dict) else table

    @model_validator(mode="after")
    def _markets_are_sound(self) -> Self:
        markets = self.markets
        for farm in self.farms:
            if farm.market not in markets:
                raise ValueError(
                    f"farm {farm.name!r} is in the market {farm.market!r}. Name one of "
                    f"{', '.join(markets)}, or describe it in a [[market]] table"
                )
            try:
                check_offer_price(farm.offer_price, markets[farm.market].on(dt.date.max))
            except InputError as error:
                raise ValueError(f"farm {farm.name!r}: {error}") from None
        for name, market in markets.items():
            if market.runs_at >= market.closes_at:
                raise ValueError(
                    f"operations.serve.{name}: the gate closes at {market.closes_at:%H:%M}; "
                    "choose an earlier time"
                )
        used = {farm.market for farm in self.farms} | {each.market for each in self.batteries}
        for name in used & markets.keys():
            again, first = self.rerun_at(markets[name]), markets[name].runs_at
            if again is not None and again <= first:
                raise ValueError(
                    f"operations.serve.rerun_minutes: {name}'s second run would not be after its "
                    f"first, at {first:%H:%M}; choose fewer minutes"
                )
        for table in self.market_tables:
            for field in self._set_elsewhere(table.name) if table.name in MARKETS else ():
                key = field.replace("runs_at", "run_at")
                if getattr(table, key) is not None:
                    raise ValueError(
                        f"{table.name}'s {key} is also set in [publication] or "
                        "[operations.serve]; keep one of the two"
                    )
        return self

    @model_validator(mode="after")
    def _sent_strategies_exist(self) -> Self:
        names = [*(strategy.name for strategy in self.strategies), MEDIAN_FORECAST]
        for farm in self.farms:
            if farm.send not in (None, *names):
                raise ValueError(f"farm {farm.name!r} sends {farm.send!r}; name one of {names}")
        return self

    @model_validator(mode="after")
    def _batteries_are_sound(self) -> Self:
        check_batteries(self.batteries, self.farms, self.markets)
        names = [strategy.name for strategy in self.strategies]
        for each in self.batteries:
            if each.send not in (None, *names):
                raise ValueError(f"battery {each.name!r} sends {each.send!r}; name one of {names}")
        return self

    @model_validator(mode="after")
    def _names_are_unique(self) -> Self:
        groups: dict[str, tuple[Farm | Battery | Strategy | Producer | MarketSettings, ...]] = {
            "battery": self.batteries,
            "market": self.market_tables,
            "farm": self.farms,
            "strategy": self.strategies,
            "producer": self.producers,
        }
        for kind, members in groups.items():
            for name, count in Counter(member.name for member in members).items():
                if count > 1:
                    raise ValueError(f"{count} [[{kind}]] tables are named {name!r}; rename one")
        return self

    @model_validator(mode="after")
    def _producers_compete(self) -> Self:
        if len(self.producers) == 1:
            raise ValueError("a market needs at least two [[producer]] tables; add the rivals")
        names = [producer.name for producer in self.producers]
        if self.bidding.only not in (None, *names):
            raise ValueError(f"bidding.only is {self.bidding.only!r}; name one of {names}")
        return self
