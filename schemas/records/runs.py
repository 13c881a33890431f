"""A run: one asset's delivery day, and everything that it produced."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING

from schemas.errors import InputError, reason
from schemas.markets import DeliveryDay

if TYPE_CHECKING:
    import pandas as pd


MAIN_BOOK = "main"
"""The book that holds the record. Every other book is a named backtest."""


class RunStatus(StrEnum):
    OK = "ok"
    FALLBACK = "fallback"
    """Every offer is there, but some rest on a simpler model, a fallback or a timed-out solve."""
    PARTIAL = "partial"
    """Some strategies have no offer."""
    FAILED = "failed"


class HeldBack(StrEnum):
    """Why a stored run did not displace the day's current one."""

    LIVE = "live"
    PARTIAL = "partial"
    SENT = "sent"

    @property
    def reason(self) -> str:
        return {
            HeldBack.LIVE: "the day has a live run that was on time",
            HeldBack.PARTIAL: "it lacks an optimised offer that an earlier run has",
            HeldBack.SENT: "the day has been marked as sent",
        }[self]


@dataclass(frozen=True)
class AssetDay:
    """An asset and a delivery day. `kind` is one of `flows._assets.KINDS`."""

    kind: str
    name: str
    day: DeliveryDay

    @property
    def week(self) -> tuple[dt.date, str]:
        """The delivery week's Monday and the asset's name. Such days share fitted models."""
        return self.day.date - dt.timedelta(self.day.date.weekday()), self.name

    def __str__(self) -> str:
        return f"{self.name} {self.day.date}"


@dataclass(frozen=True, eq=False)
class Outcome:
    """What computing a day gave."""

    status: RunStatus
    tables: Mapping[str, "pd.DataFrame"] = field(default_factory=dict)
    """Validated rows by warehouse table, without `run_id`."""
    notes: tuple[str, ...] = ()
    """Errors, fallbacks and warnings, in words for the trader."""
    seed: int | None = None
    timings: Mapping[str, float] = field(default_factory=dict)
    """Seconds by stage."""
    bad_input: bool = False
    """Whether it failed through a mistake in the settings or a file."""

    @classmethod
    def failure(cls, error: Exception) -> "Outcome":
        return cls(
            RunStatus.FAILED, notes=(reason(error),), bad_input=isinstance(error, InputError)
        )


@dataclass(frozen=True, eq=False)
class Run:
    asset: AssetDay
    outcome: Outcome
    settings: str
    """The settings that shaped it, as JSON."""
    fingerprint: str | None
    """A digest of settings, inputs and code; None if the inputs could not be read."""
    versions: Mapping[str, str]
    started_at: dt.datetime
    finished_at: dt.datetime
    former_names: tuple[str, ...] = ()
    """The names that the same farm had before it was renamed."""


@dataclass(frozen=True)
class StoredDay:
    """One asset's run, without its tables."""

    run_id: str
    asset: AssetDay
    outcome: Outcome
    late: bool
    held_back: HeldBack | None = None
