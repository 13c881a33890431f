"""Random markets, a slow clearing to check against, and synthetic French demand."""

import datetime as dt

import numpy as np
import pandas as pd

from schemas.markets import RTE, DeliveryDay
from schemas.records.producers import DemandHistory
from schemas.settings.producers import Producer

TERMS = ("cost_linear", "cost_quadratic", "bid_linear", "bid_quadratic")


def producers_of(rows):
    return tuple(
        Producer(name=f"P{number}", **dict(zip(TERMS, map(float, row), strict=True)))
        for number, row in enumerate(rows, 1)
    )


def random_producers(rng, count):
    """Costs, and bids that may lie on either side of them."""
    linear, quadratic = rng.uniform(0, 70, count), rng.uniform(0.02, 0.25, count) * count
    markups = rng.uniform(0.7, 1.5, count), rng.uniform(0.3, 2, count)
    return producers_of(
        zip(linear, quadratic, linear * markups[0], quadratic * markups[1], strict=True)
    )


def price_by_bisection(linear, quadratic, demand):
    """The paper's equation (1) solved without the merit order. Producers are the first axis."""
    high = linear[0] + 2 * quadratic[0] * demand
    low = np.zeros_like(high)
    for _ in range(55):
        price = (low + high) / 2
        short = (np.maximum(price - linear, 0) / (2 * quadratic)).sum(axis=0) < demand
        low, high = np.where(short, price, low), np.where(short, high, price)
    return (low + high) / 2


def synthetic_demand(first, last, noise=0.02):
    """MW by quarter-hour: a daily wave, weekends 15% lower, and a level that wanders by day."""
    starts = pd.date_range(
        DeliveryDay(RTE, first).start, DeliveryDay(RTE, last).end, freq="15min", unit="us"
    )[:-1]
    clock = starts.tz_convert(RTE.zone)
    wave = 1 - 0.12 * np.cos(2 * np.pi * (clock.hour + clock.minute / 60 - 4) / 24)
    days = np.arange(len(starts)) / 96
    levels = np.random.default_rng(1).normal(0, noise, int(days[-1]) + 2)
    level = np.exp(np.interp(days, np.arange(len(levels)), levels))
    return pd.Series(
        np.asarray(60_000 * wave * level * np.where(clock.day_of_week > 4, 0.85, 1)), starts
    )


def synthetic_history(date, days=60, noise=0.02):
    """The history known at noon on the eve of `date`, and the demand that then came."""
    day = DeliveryDay(RTE, date)
    demand = synthetic_demand(date - dt.timedelta(days=days), date, noise)
    errors = np.random.default_rng(2).normal(0, 1, (2, len(demand)))
    past = demand.index < day.start
    history = DemandHistory(
        day,
        actual_mw=demand[: day.gate_closure - dt.timedelta(minutes=75)],
        forecast_j1_mw=(demand * np.exp(0.015 * errors[0]))[past],
        forecast_j_mw=(demand * np.exp(0.008 * errors[1]))[past],
        day_ahead_mw=demand[:0],
    )
    return history, demand[day.start :]


# Table 1 of Branda, Henrion and Pištěk (2021): GW at 10:00, Tuesdays to Thursdays.
TABLE_1 = pd.DataFrame(
    np.array(
        """
        87.8 84.7 84.323  86.5 86.5 86.270  86.8 84.6 84.406  81.5 80.8 80.521  80.6 79.0 79.443
        78.1 76.6 77.020  88.1 87.6 88.211  91.7 92.2 92.751  93.8 92.8 93.120  90.2 90.5 90.544
        91.5 90.9 90.821  90.9 92.6 93.100  74.5 73.1 72.964  72.1 71.6 71.780  70.3 70.3 70.746
        74.6 75.0 75.081  75.9 76.2 76.322  79.1 79.7 79.522  73.2 73.5 73.618  71.4 69.9 70.256
        71.0 70.0 74.800  68.6 67.9 68.023  67.3 67.0 67.627  67.1 67.8 68.586  69.8 72.2 72.433
        """.split(),  # noqa: SIM905
        dtype=float,
    ).reshape(-1, 3),
    pd.bdate_range(
        "2017-01-03 10:00", periods=25, freq="C", weekmask="Tue Wed Thu", normalize=False
    ).tz_localize(RTE.zone),
    ["j1", "j", "actual"],
)
