"""A market's rules for offers: rounding to them, and checking them."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from schemas.errors import ModelError
from schemas.markets import Market
from schemas.offers import Offer, Step
from schemas.scenarios import Floats, ScenarioSet
from tasks.offers.measures import wind_quantile_mw

_SLACK = 1e-6


def round_limit(limit_mw: Floats | float, market: Market) -> Floats:
    """The most that can be offered without passing the limit."""
    ticks = np.floor(np.maximum(limit_mw, 0) / market.mw_step + 1e-9)
    return np.round(ticks * market.mw_step, 6)


def legal_band(least_mw: Floats, most_mw: Floats, market: Market) -> tuple[Floats, Floats]:
    """The widest band within this one that each auction's offer can keep. The limit prevails."""
    most = by_auction(round_limit(most_mw, market), market, np.min)
    least = np.round(np.ceil(least_mw / market.mw_step - 1e-9) * market.mw_step, 6) + 0.0
    return by_auction(least, market, np.max).clip(0, most), most


def round_mw(mw: Floats, limit_mw: Floats, market: Market) -> Floats:
    nearest = np.round(np.round(mw / market.mw_step) * market.mw_step, 6)
    return np.clip(nearest, 0, round_limit(limit_mw, market)) + 0.0


def by_auction(values: Floats, market: Market, combine: Callable[[Floats], float]) -> Floats:
    """For each interval, `combine` of the values of the intervals that share its offer."""
    if (count := market.intervals_per_offer) == 1:
        return values
    combined = [combine(values[first : first + count]) for first in range(0, len(values), count)]
    return np.repeat(combined, count)[: len(values)]


def output_quantile_mw(scenarios: ScenarioSet, level: float, market: Market | None) -> Floats:
    """For each interval, a quantile of the mean output over the auction that it belongs to."""
    if market is None or (count := market.intervals_per_offer) == 1:
        return wind_quantile_mw(scenarios, level)
    firsts = np.arange(0, scenarios.periods, count)
    means = np.add.reduceat(scenarios.wind_mw, firsts, 1) / np.diff(
        firsts, append=scenarios.periods
    )
    auctions = replace(scenarios.take(periods=firsts), wind_mw=means)
    return wind_quantile_mw(auctions, level).repeat(count)[: scenarios.periods]


def without_idle_steps(offer: Offer) -> Offer:
    """The same offer, keeping after a period's first step only those that add MW."""
    return Offer(
        tuple(
            (steps[0], *(step for before, step in pairwise(steps) if step.mw > before.mw + 1e-9))
            for steps in offer.periods
        )
    )


def check_offer(offer: Offer, market: Market, capacity_mw: ArrayLike) -> None:
    """Raise `ModelError` at the first broken rule. `capacity_mw` is one figure, or one a period."""
    capacity = np.asarray(capacity_mw, dtype=float)
    if capacity.ndim and len(capacity) != len(offer.periods):
        raise ModelError(
            f"The offer has {len(offer.periods)} intervals; the day has {len(capacity)}."
        )
    limits = np.broadcast_to(capacity, len(offer.periods))
    for number, (steps, limit) in enumerate(zip(offer.periods, limits, strict=True), start=1):
        fault = _mw_fault(steps, market, limit) or _price_fault(steps, market)
        if (number - 1) % market.intervals_per_offer and steps != offer.periods[number - 2]:
            fault = f"it differs within one auction of {market.day_ahead_minutes} minutes"
        if fault:
            raise ModelError(
                f"The offer for interval {number} of the day breaks {market.name.upper()}'s rules: "
                f"{fault}."
            )


def _mw_fault(steps: tuple[Step, ...], market: Market, capacity_mw: float) -> str | None:
    if not 1 <= len(steps) <= market.max_steps:
        return f"it has {len(steps)} steps, not 1 to {market.max_steps}"
    for step in steps:
        if not 0 <= step.mw <= capacity_mw + _SLACK:
            return f"{step.mw:g} MW is outside 0 to {capacity_mw:g} MW"
        if not _is_multiple(step.mw, market.mw_step):
            return f"{step.mw} MW is not a multiple of {market.mw_step:g} MW"
    if any(after.mw <= step.mw for step, after in pairwise(steps)):
        return "MW must rise from step to step"
    return None


def _price_fault(steps: tuple[Step, ...], market: Market) -> str | None:
    prices = [step.price for step in steps if step.price is not None]
    if len(steps) > max(len(prices), 1):
        return "every step of a curve needs a price"
    for price in prices:
        if not market.price_floor <= price <= market.price_cap:
            return f"price {price:g} is outside {market.price_floor:g} to {market.price_cap:g}"
        if not _is_multiple(price, market.price_step):
            return f"price {price} is not a multiple of {market.price_step:g}"
    if any(after <= price for price, after in pairwise(prices)):
        return "prices must rise from step to step"
    return None


def _is_multiple(value: float, unit: float) -> bool:
    return abs(math.remainder(value, unit)) < _SLACK * unit
