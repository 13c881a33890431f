"""Pairing any year's hours with those of one weather year."""

import calendar

import numpy as np
import pandas as pd

LONGEST_HISTORY_DAYS = 300
"""A year back lies the delivery day's own weather, which no forecast may see."""


def year_span(year: int) -> tuple[pd.Timestamp, pd.Timestamp]:
    """Every hour that `paired_hours` can choose lies in this span."""
    return pd.Timestamp(year, 1, 1, tz="UTC"), pd.Timestamp(year + 1, 1, 2, tz="UTC")


def paired_hours(hours: pd.DatetimeIndex, year: int, held: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """For each UTC hour, the one of `year` with the same month, day and time.

    29 February repeats the 28th where the year, or the data `held` of it, has none. A file in
    local time starts some hours into the UTC year; its last hours fill that gap.
    """
    leap_day = (hours.month == 2) & (hours.day == 29)
    day = np.where(leap_day & (not calendar.isleap(year)), 28, hours.day)
    months = np.datetime64(f"{year}-01") + (hours.month.to_numpy() - 1)
    stamps = months.astype("datetime64[h]") + 24 * (day - 1) + hours.hour.to_numpy()
    paired = pd.DatetimeIndex(stamps.astype("datetime64[us]"), tz="UTC")

    start, end = year_span(year)
    one_day = pd.Timedelta(days=1)
    paired = _fill(paired, paired < start + one_day, end - one_day - start, held)
    if calendar.isleap(year):
        # A local 29 February runs into 1 March in UTC.
        left_out = pd.Timestamp(year, 2, 29, tz="UTC")
        near = (paired >= left_out) & (paired < left_out + 1.5 * one_day)
        paired = _fill(paired, near, -one_day, held)
    return paired


def _fill(
    paired: pd.DatetimeIndex, where: np.ndarray, shift: pd.Timedelta, held: pd.DatetimeIndex
) -> pd.DatetimeIndex:
    moved = (paired + shift).as_unit("us")
    return paired.where(~(where & ~paired.isin(held) & moved.isin(held)), moved)
