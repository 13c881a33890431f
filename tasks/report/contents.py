"""Everything that one report shows, as read from the warehouse."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from schemas.records.books import Comparison
from schemas.records.results import Backtest, FarmDay, ProducersDay

MOST_FARMS_WITH_CHARTS = 6
"""A farm's charts take over a second and 150 kB, so a larger fleet gets tables alone."""


@dataclass(frozen=True, eq=False)
class FarmRecord:
    """A farm's settled days, and what a reader must know before trusting their figures."""

    name: str
    backtest: Backtest | None
    """None if its days are in several currencies."""
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Fleet:
    """The farms of one market. Frames hold the columns of the `fleet_` views."""

    market: str
    risk: pd.DataFrame
    shares: pd.DataFrame
    var_tests: pd.DataFrame
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class ReportContents:
    date: dt.date
    synthetic: bool
    farms: Sequence[FarmDay] = ()
    to_send: Mapping[str, str] = field(default_factory=dict)
    """By farm, the strategy that was sent, or else is to be."""
    shown: str | None = None
    """A strategy to lead with in place of those."""
    producers: ProducersDay | None = None
    fleets: Sequence[Fleet] = ()
    records: Sequence[FarmRecord] = ()
    fleet_record: pd.DataFrame = field(default_factory=pd.DataFrame)
    """For a large fleet, in place of `records`: a row for each farm and currency."""
    books: Mapping[str, Comparison] = field(default_factory=dict)
    """By asset."""
