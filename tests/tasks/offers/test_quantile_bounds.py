"""The search may discard only what its bounds rule out, so they must never be too low."""

from itertools import combinations, product

import numpy as np
import pytest

from tasks.offers.curves.problem import Problem, step_prices
from tasks.offers.curves.starts import best_weighted_offer
from tasks.offers.solvers.selection import Selection
from tests.support.offers import random_case


@pytest.mark.parametrize("steps", [1, 3, None])
@pytest.mark.parametrize("seed", range(6))
def test_grid_bounds_lie_just_above_the_exact_maximum(seed, steps):
    case, beta = random_case(seed, 8, 3), 0.4
    paths = case.scenarios
    prices = tuple(step_prices(da, paths.probability, steps, None) for da in paths.da_price.T)
    problem = Problem(paths, case.economics, seed % 2 * case.limit_mw / 4, case.limit_mw, prices)
    bounds, everyone, alone = problem.quantile_bounds(beta), np.arange(8), np.eye(8)
    anchor = np.random.default_rng(seed).dirichlet(np.ones(8))

    def exact(blend):
        weights = (1 - beta) * paths.probability + beta * blend
        mw = best_weighted_offer(problem, problem.profit, weights)
        return weights @ problem.profit.at(mw)

    singles = bounds.singles(bounds.blend(anchor), everyone, np.array([0.3]))
    pairs = bounds.pairs(bounds.blend(anchor), everyone, everyone, 0.5, 0.2)
    truth = [exact(0.7 * anchor + 0.3 * one) for one in alone]
    truth += [exact(0.3 * anchor + 0.5 * a + 0.2 * b) for a, b in product(alone, repeat=2)]
    excess = np.append(singles, pairs) - truth
    assert excess.min() >= 0
    assert excess.max() <= 0.1 + 3 * problem.profit.bend.max()


@pytest.mark.parametrize("seed", range(60))
def test_settling_loses_no_way_of_ending_the_conflicts(seed):
    rng = np.random.default_rng(seed)
    probability, slack = rng.dirichlet(np.full(8, 3)), rng.uniform(0.2, 0.5)
    pairs = np.array(
        [pair for pair in combinations(range(8), 2) if rng.random() < 0.25] or [(0, 1)]
    )
    choices = np.array(list(product([False, True], repeat=8)))
    legal = choices[~choices[:, pairs].all(axis=2).any(axis=1) & (~choices @ probability <= slack)]
    node = Selection.root(probability, slack)
    node.add_conflicts(*pairs.T)
    if node.settle():
        assert legal[:, node.kept].all()
        assert not legal[:, ~node.kept & ~node.open].any()
    else:
        assert len(legal) == 0
