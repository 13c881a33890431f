"""Risk measures of a weighted sample. All take values and probabilities of shape (scenarios,)."""

import numpy as np

from schemas.offers import RiskMetrics
from schemas.scenarios import Floats
from schemas.settings.strategy import MetricSettings, Staircase

PROBABILITY_TOLERANCE = 1e-9
"""Eight probabilities of 0.1 must count as reaching 0.8, although their float sum falls short."""

_HALF_A_CENT = 0.005


def quantile(profits: Floats, probability: Floats, alpha: float) -> float:
    """The largest profit that is reached with probability at least `alpha`.

    It counts from the top: VaR is `alpha` 0.9 and value at best is `alpha` 0.1.
    """
    possible = np.flatnonzero(probability > 0)
    falling = possible[np.argsort(-profits[possible], kind="stable")]
    reached = np.cumsum(probability[falling]) / probability.sum()
    rank = int(np.searchsorted(reached, alpha - PROBABILITY_TOLERANCE))
    return float(profits[falling[min(rank, len(falling) - 1)]])


def cvar(profits: Floats, probability: Floats, alpha: float) -> float:
    """The mean profit over the worst 1 − `alpha` of probability."""
    rising = np.argsort(profits, kind="stable")
    in_tail = np.diff(np.minimum(np.cumsum(probability[rising]), 1 - alpha), prepend=0)
    return float(in_tail @ profits[rising] / in_tail.sum())


def expected_shortfall(profits: Floats, probability: Floats, levels: Floats) -> Floats:
    """For each level, the mean amount by which profit falls short of it."""
    return np.maximum(levels[:, None] - profits, 0) @ probability


def dominance_deficit(profits: Floats, probability: Floats, benchmark: Staircase) -> float:
    """The money by which profit misses second-order dominance of the benchmark; 0 if it does not.

    It is the larger of the worst profit's distance below the lowest level and the largest excess
    of expected shortfall over the benchmark's own.
    """
    levels, weights = np.array(benchmark).T
    allowed = expected_shortfall(levels, weights, levels)
    excess = expected_shortfall(profits, probability, levels) - allowed
    return float(max(excess.max(), levels.min() - profits[probability > 0].min(), 0))


def risk_metrics(profits: Floats, probability: Floats, levels: MetricSettings) -> RiskMetrics:
    """All reported figures. Scenarios of probability 0 do not count; a loss is at least a cent."""
    possible = profits[probability > 0]
    probability = probability / probability.sum()
    return RiskMetrics(
        expected_profit=float(probability @ profits),
        var=quantile(profits, probability, levels.var_level),
        cvar=cvar(profits, probability, levels.var_level),
        vab=quantile(profits, probability, levels.vab_level),
        min_profit=float(possible.min()),
        max_profit=float(possible.max()),
        loss_probability=min(float(probability[profits <= -_HALF_A_CENT].sum()), 1.0),
    )
