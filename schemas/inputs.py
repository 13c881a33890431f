"""Rows on their way into the warehouse."""

import datetime as dt
from dataclasses import dataclass, fields
from enum import StrEnum
from typing import Any

import pandas as pd


class Kind(StrEnum):
    """What a batch holds, with the columns that it has beside the common ones."""

    PRICE = "price"
    """market, node, node_name, stage (`da`, `rt`, `rt_surplus`, `rt_shortfall`), price"""
    WIND = "wind"
    """series, mw"""
    WIND_SPEED = "wind_speed"
    """series, height_m, speed_m_s"""
    DEMAND = "demand"
    """measure (`actual`, `forecast_j1`, `forecast_j`), mw"""
    FORECAST = "forecast"
    """series, quantile (0.5 for a point forecast), mw"""
    WEATHER = "weather"
    """series, variable, value (in the unit that `schemas.weather` gives the variable)"""
    OUTAGE = "outage"
    """series (the farm), available_mw (NaN for no cap), available_share, listed_at"""


class Rule(StrEnum):
    """The publication rule that dates a row without an issue time."""

    PJM_DAY_AHEAD = "pjm_day_ahead"
    PJM_REAL_TIME = "pjm_real_time"
    PJM_UNVERIFIED = "pjm_unverified"
    PJM_WIND = "pjm_wind"
    PJM_FUEL_MIX = "pjm_fuel_mix"
    SPP_DAY_AHEAD = "spp_day_ahead"
    SPP_REAL_TIME = "spp_real_time"
    SPP_WIND = "spp_wind"
    RTE_CONSUMPTION = "rte_consumption"
    RTE_FORECAST_J1 = "rte_forecast_j1"
    RTE_FORECAST_J = "rte_forecast_j"
    ENTSOE_LOAD_FORECAST = "entsoe_load_forecast"
    ENTSOE_GENERATION_FORECAST = "entsoe_generation_forecast"
    ENTSOE_GENERATION = "entsoe_generation"
    ENERGINET_FORECAST = "energinet_forecast"
    ELEXON_UNIT_OUTPUT = "elexon_unit_output"
    METER = "meter"
    DAY_AHEAD_FORECAST = "day_ahead_forecast"
    """A forecast that its publisher calls day-ahead without saying when it was issued."""
    UNDATED_FORECAST = "undated_forecast"
    """Any other forecast: without an issue time it counts as known when its interval starts."""


@dataclass(frozen=True, eq=False)
class Batch:
    """Rows of one kind and one rule from one file, at the source's own step.

    Columns common to every kind: `interval_start` (UTC), `minutes` (the interval's length),
    `revision` (higher supersedes lower; 1 where the source has none) and `issued_at` (UTC, NaT
    where the source gives none). A missing value has no row, and no key occurs twice in a batch.
    Text columns are categorical.
    """

    kind: Kind
    rule: str
    """A `Rule`, or for prices the name that `schemas.markets.price_rule` gives."""
    rows: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Rejected:
    """Rows that were refused, with columns `line` (from 1), `reason` and `content`."""

    rows: pd.DataFrame


@dataclass(frozen=True)
class Note:
    """Something that a reader assumed or left out, to be said to the user."""

    text: str


@dataclass(frozen=True)
class SourceFile:
    """One file, or one member of an archive."""

    name: str
    sha256: str
    layout: str
    modified_at: dt.datetime


@dataclass(frozen=True)
class ReadOptions:
    """What the user tells a reader that the file cannot. Each field is a flag of `ingest`."""

    series: str | None = None
    """The name under which to store a meter or forecast file."""
    timezone: str | None = None
    """The clock of stamps without an offset: America/Chicago, UTC or -06:00."""
    nodes: tuple[str, ...] = ()
    """Keep only these nodes. A single one also names the node of a price file that has none."""
    market: str | None = None
    """One of the settings' markets, for a price file that does not say."""
    stage: str | None = None
    """`da` or `rt`, for a price file that does not say."""
    unit: str | None = None
    """W to GW, Wh to GWh, or a price's unit such as `ct/kWh`, where the header does not say."""
    stamps: str | None = None
    """`start` or `end`: which end of its interval a stamp marks."""
    step: int | None = None
    """The length of an interval in minutes, where the stamps do not show it."""
    issued: str | None = None
    """When a forecast was issued: a date and time, or a time such as 08:00 on each day before."""
    column: str | None = None
    """The values: a column, a pattern such as `T* kW`, or a sum such as `up + down - spot`."""
    time_column: str | None = None
    """The column of stamps, or the columns that make one, such as `Date + Time`."""
    sheet: str | None = None
    """The sheet of a workbook, where several hold data."""
    date_order: str | None = None
    """`dmy` or `mdy`, for dates such as 01/02/2024."""
    decimal: str | None = None
    """`point` or `comma`, for numbers such as 1.234."""
    encoding: str | None = None
    """The code page of a file that is not Unicode, such as cp1251."""
    where: tuple[str, ...] = ()
    """Keep only the rows that meet these conditions, each `COLUMN=VALUE` or `COLUMN!=VALUE`."""
    sum: bool = False
    """Add up turbines that have a row, a column or a file each."""
    issue_column: str | None = None
    """The column of a forecast's issue times."""
    kind: str | None = None
    """`weather`, `outages`, or, where the column's name does not say, `output` or `forecast`."""
    missing: float | None = None
    """A number that marks a gap, such as 0 or -99."""
    max_gap: int | None = None
    """The most minutes for which a reading with irregular stamps holds."""
    date: str | None = None
    """The day, as YYYY-MM-DD, of a table whose rows give only a time of day or a period."""
    time_format: str | None = None
    """How the stamps are spelled, in the codes of `strptime`, such as `%d.%m.%Y %H:%M`."""
    period_column: str | None = None
    """The column that numbers a day's hours or periods."""
    header_row: int | None = None
    """The row that names the columns, counted from 1; 0 for a table without names."""
    records: str | None = None
    """The path to a JSON file's list of records, such as `data.prices`."""
    silent_turbines: str | None = None
    """With `sum`: a turbine without a reading produced `zero`, or is to `scale` from the others."""

    def given(self) -> dict[str, Any]:
        """The options that are not at their defaults."""
        values = {field: vars(self)[field.name] for field in fields(self)}
        return {field.name: value for field, value in values.items() if value != field.default}
