"""Reducing many paths to a few weighted ones that keep the distribution of profit."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from schemas.errors import InputError
from schemas.scenarios import VARIABLES, Floats, ScenarioSet, path_quantiles
from tasks.one_thread import one_thread
from tasks.scenarios.fast_forward import fast_forward

_LEVELS = np.array([0.02, 0.05, 0.1, 0.15, 0.25, 0.5, 0.75, 0.85, 0.9, 0.95, 0.98])
_MIXED_OFFERS = 12
_SWEEPS = 3
_FEWEST_CANDIDATES = 1000
_SPREAD_WEIGHT = 3.0


def reduce_scenarios(
    scenarios: ScenarioSet, keep: int, method: Literal["tails", "fast_forward"] = "tails"
) -> ScenarioSet:
    """At most `keep` of the paths, with new probabilities; the set itself if it is no larger.

    `tails` keeps the distribution of profit. `fast_forward` keeps the Kantorovich distance
    between the scaled paths small, as the papers do, and narrows that distribution. Periods and
    units stay as they are. Raises InputError for another `method`, or a `keep` below 1.
    """
    if keep < 1:
        raise InputError(f"Cannot reduce to {keep} scenarios; keep at least 1.")
    if method not in ("tails", "fast_forward"):
        raise InputError(f"Unknown reduction {method!r}; choose 'tails' or 'fast_forward'.")
    if keep >= len(scenarios):
        return scenarios
    with one_thread():
        if method == "tails":
            rows, probability = _keep_tails(scenarios, keep)
        else:
            rows, probability = fast_forward(scaled_paths(scenarios), scenarios.probability, keep)
    return scenarios.take(rows, probability=probability)


def scaled_paths(scenarios: ScenarioSet) -> Floats:
    """One row a scenario, each variable in units of its own standard deviation."""
    columns = []
    for paths in (*map(scenarios.variable, VARIABLES), *_gap(scenarios)):
        centred = paths - scenarios.probability @ paths
        deviation = np.sqrt(np.mean(scenarios.probability @ centred**2))
        columns.append(centred / max(deviation, 1e-6))
    return np.hstack(columns)


def _keep_tails(scenarios: ScenarioSet, keep: int) -> tuple[NDArray[np.intp], Floats]:
    """The rows to keep and their probabilities, which are multiples of 1 / keep.

    Fast forward selection keeps the centres of clusters and so loses the extremes. This fills
    `keep` equal slots so that profit quantiles under a range of offers, and hourly means, match
    the full set's: greedily at first, then by refilling each slot in turn.
    """
    candidates = _candidates(scenarios.probability, max(_FEWEST_CANDIDATES, 2 * keep))
    statistics = _statistics(scenarios, candidates).astype(np.float32)
    half_norms = 0.5 * (statistics**2).sum(axis=1)
    room = np.ceil(scenarios.probability[candidates] * keep - 1e-9)
    slots = np.full(keep, -1)
    excess = np.zeros(statistics.shape[1], dtype=np.float32)
    for slot in np.tile(np.arange(keep), _SWEEPS):
        if slots[slot] >= 0:
            excess -= statistics[slots[slot]]
            room[slots[slot]] += 1
        slots[slot] = np.argmin(np.where(room > 0, statistics @ excess + half_norms, np.inf))
        excess += statistics[slots[slot]]
        room[slots[slot]] -= 1
    rows, counts = np.unique(slots, return_counts=True)
    return candidates[rows], counts / keep


def _candidates(probability: Floats, count: int) -> NDArray[np.intp]:
    """The rows to choose from: all, or a systematic sample of `count` by probability."""
    if len(probability) <= count:
        return np.arange(len(probability))
    levels = (np.arange(count) + 0.5) / count
    return np.unique(np.searchsorted(np.cumsum(probability), levels * probability.sum()))


def _statistics(scenarios: ScenarioSet, rows: NDArray[np.intp]) -> Floats:
    """Standardised statistics of `rows`, whose means the kept paths should match."""
    probability, wind = scenarios.probability, scenarios.wind_mw
    premium = scenarios.da_price - scenarios.rt_price
    revenue = np.einsum("st,st->s", scenarios.rt_price, wind)
    profits = revenue[:, None] + premium @ _offers(wind[rows], probability[rows]).T
    totals = np.column_stack([profits, wind.sum(axis=1)])
    bounds = path_quantiles(totals, probability, _LEVELS)
    shares = np.array([probability @ (totals <= bound) for bound in bounds])
    below = _scaled((totals[rows, None] <= bounds) - shares, shares * (1 - shares))
    # A period counts by its length. The mean spread decides between offering all and nothing.
    period = np.sqrt(min(scenarios.period_hours, 1))
    parts = (
        (totals, 1),
        (wind, period),
        (scenarios.da_price, period),
        (premium, _SPREAD_WEIGHT * period),
        *((gap, period) for gap in _gap(scenarios)),
    )
    means = [weight * _standardised(part, probability, rows) for part, weight in parts]
    return np.hstack([below.reshape(len(rows), -1), *means])


def _gap(scenarios: ScenarioSet) -> list[Floats]:
    """The paths of the gap between two imbalance prices, if there are two."""
    return [] if scenarios.imbalance_gap is None else [scenarios.imbalance_gap]


def _offers(wind: Floats, probability: Floats) -> Floats:
    """(offers, periods): nothing, low to high wind, and mixtures that change eight times a day."""
    periods = np.arange(wind.shape[1])
    quantiles = path_quantiles(wind, probability, np.array([0.1, 0.5, 0.9, 1.0]))
    steady = np.vstack([np.zeros(len(periods)), quantiles])
    picks = np.random.default_rng(0).integers(len(steady), size=(_MIXED_OFFERS, len(periods)))
    return np.vstack([steady, steady[picks[:, 8 * periods // len(periods)], periods]])


def _standardised(columns: Floats, probability: Floats, rows: NDArray[np.intp]) -> Floats:
    centred = columns - probability @ columns
    return _scaled(centred[rows], probability @ centred**2)


def _scaled(centred: Floats, variance: Floats) -> Floats:
    return centred / np.sqrt(np.where(variance > 1e-12, variance, np.inf))
