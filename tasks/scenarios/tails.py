"""Choosing paths that keep the distribution of profit, whatever the offer turns out to be."""

import numpy as np
from numpy.typing import NDArray

from schemas.scenarios import Floats, ScenarioSet

_LEVELS = np.array([0.02, 0.05, 0.1, 0.15, 0.25, 0.5, 0.75, 0.85, 0.9, 0.95, 0.98])
_MIXED_OFFERS = 12
_SWEEPS = 3
_SPREAD_WEIGHT = 3.0


def keep_tails(scenarios: ScenarioSet, keep: int) -> tuple[NDArray[np.intp], Floats]:
    """The rows to keep and their probabilities, which are multiples of 1 / keep.

    Fast forward selection keeps the centres of clusters and so loses the extremes. This fills
    `keep` equal slots so that profit quantiles under a range of offers, and hourly means, match
    the full set's: greedily at first, then by refilling each slot in turn.
    """
    traits = _traits(scenarios).astype(np.float32)
    half_norms = 0.5 * (traits**2).sum(axis=1)
    room = np.ceil(scenarios.probability * keep - 1e-9)
    slots = np.full(keep, -1)
    excess = np.zeros(traits.shape[1], dtype=np.float32)
    for slot in np.tile(np.arange(keep), _SWEEPS):
        if slots[slot] >= 0:
            excess -= traits[slots[slot]]
            room[slots[slot]] += 1
        slots[slot] = np.argmin(np.where(room > 0, traits @ excess + half_norms, np.inf))
        excess += traits[slots[slot]]
        room[slots[slot]] -= 1
    rows, counts = np.unique(slots, return_counts=True)
    return rows, counts / keep


def _traits(scenarios: ScenarioSet) -> Floats:
    """Standardised columns whose means the chosen paths should reproduce."""
    probability, wind = scenarios.probability, scenarios.wind_mw
    premium = scenarios.da_price - scenarios.rt_price
    profits = (scenarios.rt_price * wind).sum(axis=1)[:, None] + premium @ _offers(scenarios).T
    totals = np.column_stack([profits, wind.sum(axis=1)])
    bounds = np.quantile(totals, _LEVELS, axis=0, weights=probability, method="inverted_cdf")
    below = (totals[:, None] <= bounds).reshape(len(totals), -1).astype(float)
    # The mean spread decides between offering all and nothing, so it counts most.
    parts = (
        (below, 1.0),
        (totals, 1.0),
        (wind, 1.0),
        (scenarios.da_price, 1.0),
        (premium, _SPREAD_WEIGHT),
    )
    return np.hstack([weight * _standardised(part, probability) for part, weight in parts])


def _offers(scenarios: ScenarioSet) -> Floats:
    """(offers, periods): nothing, low to high wind, and mixtures that change every few hours."""
    wind = np.quantile(
        scenarios.wind_mw,
        [0.1, 0.5, 0.9, 1.0],
        axis=0,
        weights=scenarios.probability,
        method="inverted_cdf",
    )
    steady = np.vstack([np.zeros(scenarios.periods), wind])
    periods = np.arange(scenarios.periods)
    picks = np.random.default_rng(0).integers(len(steady), size=(_MIXED_OFFERS, len(periods)))
    return np.vstack([steady, steady[picks[:, periods // 3], periods]])


def _standardised(columns: Floats, probability: Floats) -> Floats:
    centred = columns - probability @ columns
    deviation = np.sqrt(probability @ centred**2)
    return centred / np.where(deviation > 1e-9, deviation, np.inf)
