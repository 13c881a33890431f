"""Profit, tails, calibration and paired gain of books on their common days."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from schemas.scenarios import Floats
from tasks.offers.measures import cvar

FEWEST_DAYS_FOR_INTERVAL = 28
_SHORT_SIDE = 0.3
"""The share of the lean by which the shorter tail's side shrinks. One outlier looks like skew
even in a symmetric series, so shrinking that side in full would give too many false alarms."""
_TAIL_LEVEL = 0.9


def on_common_days(results: pd.DataFrame) -> pd.DataFrame:
    """Those of one farm's rows whose day is settled in every book that has the farm.

    A strategy also loses the days that any book with that strategy lacks it on.
    """

    def in_every_book(rows: pd.DataFrame, *keys: str) -> pd.Series:
        books = rows.groupby(["farm", *keys])["book"].transform("nunique")
        return rows.groupby([*keys, "delivery_date"])["book"].transform("nunique") == books

    return results[in_every_book(results) & in_every_book(results, "strategy")]


def figures(days: pd.DataFrame, reference: pd.DataFrame | None) -> dict[str, object]:
    """Of one strategy's days, in order; `reference` has the same days in the first book."""
    profit = days["profit"].to_numpy()
    stated = days[days["var"].notna()]
    levels = stated["var_level"].unique()
    gains = np.empty(0) if reference is None else profit - reference["profit"].to_numpy()
    low, high = mean_interval(gains)
    return {
        "days": len(days),
        "first_day": days["delivery_date"].iloc[0].date(),
        "last_day": days["delivery_date"].iloc[-1].date(),
        "profit": profit.sum(),
        "mean_profit": profit.mean(),
        "expected_profit": days["expected_profit"].mean(),
        "worst_day": profit.min(),
        "realised_cvar": cvar(profit, np.full(len(profit), 1 / len(profit)), _TAIL_LEVEL),
        "var_level": levels[0] if len(levels) == 1 else np.nan,
        "breach_rate": (stated["profit"] < stated["var"]).mean(),
        "coverage_90": days["coverage_90"].mean(),
        "gain": gains.mean() if len(gains) else np.nan,
        "gain_low": low,
        "gain_high": high,
        "estimated_days": int(days["estimated"].sum()),
    }


def mean_interval(daily: Floats) -> tuple[float, float]:
    """The 95% interval of a daily series' mean; NaN for fewer than 28 days.

    Neighbouring days share their weather, so the standard error comes from the series' slowest
    cosine waves, each of which is one independent piece of evidence for Student's t (the
    equal-weighted cosine estimator). A short sample misses rare large days, so the interval then
    leans towards the longer tail, by the first Edgeworth term of the t statistic.

    `daily` has one value for each day, in order. The view `gain_intervals` does the same in SQL.
    """
    days = len(daily)
    if days < FEWEST_DAYS_FOR_INTERVAL:
        return np.nan, np.nan
    mean, deviation = daily.mean(), daily.std()
    waves = int(days ** (2 / 3) / 3 + 1e-9)
    cosines = np.cos(np.pi * np.outer(np.arange(1, waves + 1), (np.arange(days) + 0.5) / days))
    standard_error = np.sqrt(2 * np.mean((cosines @ (daily - mean)) ** 2)) / days
    critical = stdtrit(waves, 0.975)
    skewness = np.mean(((daily - mean) / deviation) ** 3) if deviation > 0 else 0.0
    lean = skewness * (2 * critical**2 + 1) / (6 * critical * np.sqrt(days))
    below, above = (np.exp(max(side, _SHORT_SIDE * side)) for side in (-lean, lean))
    half_width = critical * standard_error
    return float(mean - half_width * below), float(mean + half_width * above)
