"""The paper's market, random markets, and synthetic French demand."""

import datetime as dt

import numpy as np
import pandas as pd

from schemas.markets import RTE, DeliveryDay
from schemas.producers import DemandHistory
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
