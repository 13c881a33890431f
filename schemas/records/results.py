"""Stored results, as the report and the export read them. Frames hold a view's own columns."""

import datetime as dt
import json
from dataclasses import dataclass
from typing import Literal, TypeAlias

import pandas as pd

from schemas.records.runs import AssetDay, HeldBack, RunStatus

Goods: TypeAlias = Literal["offers", "bids"]
"""What an asset sends. Its offers are alternatives, one for each strategy, and one of them is sent.
Bids belong to several producers, each of which sends its own."""


@dataclass(frozen=True)
class StoredRun:
    run_id: str
    delivery_date: dt.date
    status: RunStatus
    notes: tuple[str, ...]
    finished_at: dt.datetime
    late: bool
    settings: str
    """The settings that shaped it, as JSON."""
    held_back: HeldBack | None = None


@dataclass(frozen=True)
class Mark:
    """What to record as sent."""

    run_id: str
    name: str
    """The strategy or producer."""
    former_name: str | None = None
    """The name under which the same farm was sent for the day, before it was renamed."""


@dataclass(frozen=True)
class Sending:
    """A strategy's offer, or a producer's bids, marked as sent."""

    run_id: str
    name: str
    sent_at: dt.datetime
    after_gate: bool


@dataclass(frozen=True)
class DayStatus:
    """The run status of one asset on one delivery day."""

    asset: AssetDay
    current: StoredRun | None = None
    """The run whose results the views show for the day."""
    newest: StoredRun | None = None
    """The day's newest attempt, which differs from `current` if it failed or was held back."""
    newest_of_any_day: StoredRun | None = None
    last_offered: dt.date | None = None
    """The latest delivery day that has results."""
    settings_changed: bool = False
    """Whether the settings file now says something else than it did for `current`."""
    configured: bool = True
    """False once the settings file no longer names the asset."""
    sendings: tuple[Sending, ...] = ()
    """Those that have not been superseded, oldest first: one for a farm, one for each producer."""
    unsent: StoredRun | None = None
    """A newer run that would be current if the day had not been sent."""
    goods: Goods = "offers"
    changed_inputs: tuple[str, ...] = ()
    """The inputs that have changed since the day was last run, by name."""

    @property
    def sent(self) -> Sending | None:
        return self.sendings[-1] if self.sendings else None

    @property
    def sent_name(self) -> str | None:
        """The strategy that was last sent, if it was sent from the run that counts."""
        run, sent = self.current, self.sent
        return sent.name if run and sent and sent.run_id == run.run_id else None

    @property
    def recorded_send(self) -> str | None:
        """The strategy that was to be sent when the current run was made."""
        return json.loads(self.current.settings).get("send") if self.current else None


@dataclass(frozen=True, eq=False)
class FarmDay:
    run_status: DayStatus
    offers: pd.DataFrame
    risk_metrics: pd.DataFrame
    """In the order in which the run listed its strategies."""
    profit_distributions: pd.DataFrame
    dominance_benchmarks: pd.DataFrame
    forecasts: pd.DataFrame
    forecast_models: pd.DataFrame
    forecast_sources: pd.DataFrame
    departures: pd.DataFrame
    band_costs: pd.DataFrame


@dataclass(frozen=True)
class RunFacts:
    """What the report compares between two runs of a farm's day."""

    finished_at: dt.datetime
    settings: str
    code: str | None
    median_mwh: float | None
    price: float | None
    """The mean forecast of the day-ahead price."""
    inputs: dict[str, str]
    """A digest of each input, by its name."""
    mwh: dict[str, float | None]
    """The energy offered by each strategy."""
    profit: dict[str, float | None]
    """The expected profit of each strategy."""


@dataclass(frozen=True, eq=False)
class ProducersDay:
    run_status: DayStatus
    demand_forecasts: pd.DataFrame
    producer_bids: pd.DataFrame
    dispatch: pd.DataFrame
    settled: pd.DataFrame
    """Means over all settled days, by producer."""


@dataclass(frozen=True, eq=False)
class Backtest:
    """All of a farm's settled days."""

    asset: AssetDay
    days: pd.DataFrame
    """By strategy and day: profit, var, breached and cumulative_gain over the median forecast."""
    strategies: pd.DataFrame
    """One row each: realised and expected profit, gain with its interval, and the VaR test."""
    baselines: pd.DataFrame
    """One row each: days, earned_profit and worst_profit."""
    profit_ranks: pd.DataFrame
    """By strategy and day: the share of the predictive distribution below realised profit."""
    forecast_scores: pd.DataFrame
    """Means by variable."""
    band_costs: pd.DataFrame
    """The rows of the settled days on which the farm had a band."""
    unsettled_days: int
    """Days between the first and the last settled one that are not settled."""
