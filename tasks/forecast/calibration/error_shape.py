"""Weighted empirical quantiles of scaled forecast errors, and their normal scores."""

import numpy as np
from scipy.special import ndtri, stdtrit

from schemas.scenarios import Floats
from tasks.forecast.history.timeline import Timeline
from tasks.forecast.interface import LEVELS

_PRIOR_DAYS = 6
# Student's t with four degrees of freedom has a mean absolute value of 1, as scaled errors do.
_PRIOR = stdtrit(4, LEVELS)[:, None]
_LIKENESS = 0.2
_DOUBT_DAYS = 4


def error_quantiles(
    errors: Floats, situation: Floats, timeline: Timeline, recency: Floats
) -> Floats:
    """(LEVELS, delivery hours). Past hours count more the closer their `situation` ranks.

    A short record has not seen its tails yet, so it is blended with Student's t and widened.
    """
    known = np.flatnonzero(np.isfinite(errors))
    known = known[np.argsort(errors[known], kind="stable")]
    rank = np.searchsorted(np.sort(situation[known]), situation) / len(known)
    distance = (rank[timeline.delivery, None] - rank[known]) / _LIKENESS
    weights = recency[timeline.day[known]] * (np.exp(-0.5 * distance**2) + 0.01)
    seen = np.column_stack([np.interp(LEVELS, _midpoints(row), errors[known]) for row in weights])
    days = recency[timeline.day[known]].sum() / 24
    blended = (days * seen + _PRIOR_DAYS * _PRIOR) / (days + _PRIOR_DAYS)
    return blended * np.sqrt(1 + _DOUBT_DAYS / days)


def normal_scores(errors: Floats, timeline: Timeline, recency: Floats) -> Floats:
    """(days, delivery hours): each past error's rank as a standard normal quantile."""
    known = np.isfinite(errors)
    _, group = np.unique(errors[known], return_inverse=True)
    levels = _midpoints(np.bincount(group, recency[timeline.day[known]]).astype(float))
    scores = np.full(len(errors), np.nan)
    scores[known] = ndtri(np.clip(levels, 1e-4, 1 - 1e-4))[group]
    return scores[timeline.slots][:, timeline.clock[timeline.delivery]]


def _midpoints(weights: Floats) -> Floats:
    return (np.cumsum(weights) - weights / 2) / weights.sum()
