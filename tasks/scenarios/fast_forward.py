"""Fast forward selection (Heitsch and Römisch, 2003) on points in Euclidean space."""

import numpy as np
from numpy.typing import NDArray

from schemas.errors import InputError
from schemas.scenarios import Floats

_BLOCK = 256
_MOST_POINTS = 20_000


def fast_forward(points: Floats, probability: Floats, keep: int) -> tuple[NDArray[np.intp], Floats]:
    """The rows to keep, in order of selection, and the probability that each then carries.

    Each step keeps the point that most lowers the Kantorovich distance to the full set. Fewer
    than `keep` come back if fewer already represent it exactly.
    """
    if len(points) > _MOST_POINTS:
        raise InputError(
            f"Fast forward selection takes at most {_MOST_POINTS:,} scenarios, not "
            f'{len(points):,}. Give fewer, or set scenarios.reduction = "tails".'
        )
    distance = _distances(points)
    blocks = range(0, len(points), _BLOCK)
    totals = np.concatenate([distance[at : at + _BLOCK] @ probability for at in blocks])
    kept = [int(np.argmin(totals))]
    nearest = distance[kept[0]].astype(float)
    owner = np.zeros(len(points), dtype=np.intp)
    gain_bound = np.full(len(points), np.inf)
    while len(kept) < keep and nearest @ probability > 0:
        best = _best_addition(distance, nearest, probability, gain_bound)
        closer = distance[best] < nearest
        nearest[closer], owner[closer] = distance[best, closer], len(kept)
        kept.append(best)
    return np.array(kept), np.bincount(owner, probability, len(kept)).astype(float)


def _best_addition(
    distance: NDArray[np.float32], nearest: Floats, probability: Floats, gain_bound: Floats
) -> int:
    """A point's gain only falls as others are kept, so most old gains need no update."""
    order = np.argsort(-gain_bound, kind="stable")
    best, best_gain = -1, -np.inf
    for at in range(0, len(order), 32):
        rows = order[at : at + 32]
        if gain_bound[rows[0]] <= best_gain:
            break
        gains = gain_bound[rows] = np.maximum(nearest - distance[rows], 0) @ probability
        if gains.max() > best_gain:
            best, best_gain = int(rows[gains.argmax()]), gains.max()
    return best


def _distances(points: Floats) -> NDArray[np.float32]:
    """All pairs, in single precision: 400 MB for 10,000 points."""
    centred = points - points.mean(axis=0)
    norms = (centred**2).sum(axis=1)
    distance = np.empty((len(points), len(points)), dtype=np.float32)
    for at in range(0, len(points), _BLOCK):
        rows = slice(at, at + _BLOCK)
        size = norms[rows, None] + norms
        squared = size - 2 * centred[rows] @ centred.T
        # Rounding would leave equal points a hair apart.
        squared[squared < 1e-13 * size] = 0
        distance[rows] = np.sqrt(squared)
    return distance
