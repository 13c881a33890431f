"""Rows on their way into the warehouse."""

import datetime as dt
from dataclasses import dataclass
from enum import StrEnum

import pandas as pd


class Kind(StrEnum):
    """What a batch holds, with the columns that it has beside the common ones."""

    PRICE = "price"
    """market, node, node_name, stage (`da`, `rt`), price"""
    WIND = "wind"
    """series, mw"""
    WIND_SPEED = "wind_speed"
    """series, height_m, speed_m_s"""
    DEMAND = "demand"
    """measure (`actual`, `forecast_j1`, `forecast_j`), mw"""
    FORECAST = "forecast"
    """series, quantile (0.5 for a point forecast), mw"""


class Rule(StrEnum):
    """The publication rule that dates a row without an issue time."""

    PJM_DAY_AHEAD = "pjm_day_ahead"
    PJM_REAL_TIME = "pjm_real_time"
    PJM_WIND = "pjm_wind"
    SPP_DAY_AHEAD = "spp_day_ahead"
    SPP_REAL_TIME = "spp_real_time"
    SPP_WIND = "spp_wind"
    RTE_CONSUMPTION = "rte_consumption"
    RTE_FORECAST_J1 = "rte_forecast_j1"
    RTE_FORECAST_J = "rte_forecast_j"
    METER = "meter"
    DAY_AHEAD_FORECAST = "day_ahead_forecast"


@dataclass(frozen=True, eq=False)
class Batch:
    """Rows of one kind and one rule from one file, at the source's own step.

    Columns common to every kind: `interval_start` (UTC), `minutes` (the interval's length),
    `revision` (higher supersedes lower; 1 where the source has none) and `issued_at` (UTC, NaT
    where the source gives none). A missing value has no row.
    """

    kind: Kind
    rule: Rule
    rows: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Rejected:
    """Rows that were refused, with columns `line` (from 1), `reason` and `content`."""

    rows: pd.DataFrame


@dataclass(frozen=True)
class SourceFile:
    """One file, or one member of an archive."""

    name: str
    sha256: str
    layout: str
    modified_at: dt.datetime


@dataclass(frozen=True)
class ReadOptions:
    """What the user tells a reader that the file cannot."""

    series: str | None = None
    timezone: str | None = None
    nodes: tuple[str, ...] = ()
