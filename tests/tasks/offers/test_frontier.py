import numpy as np
import pytest

from schemas.scenarios import ScenarioSet
from schemas.settings.strategy import SolverSettings
from tasks.offers.optimise import solve_offer
from tasks.offers.sweep import benchmark_grid, beta_grid, compare_strategies, sweep_scenarios
from tests.support.offers import paper_case, profits_of, random_case, strategy

EXACT = SolverSettings(gap=1e-8)


@pytest.mark.parametrize("shape", ["quantity", "curve"])
def test_a_sweep_that_reuses_state_equals_separate_solves(shape):
    case = random_case(4, 30, 5)
    strategies = [
        *beta_grid(strategy("cvar", shape=shape), [1, 0.5, 0], [0.7, 0.9]),
        *beta_grid(strategy("var", shape=shape), [0.2, 1, 0.6], [0.8, 0.2]),
        *benchmark_grid(strategy("ssd", shape=shape, floor=-1), [1, 0.3, 0.8]),
        *benchmark_grid(strategy("ssd", shape=shape), [0.9, 0.1], weight=0.02),
    ]
    swept = [point.result.objective for point in compare_strategies(case, strategies, EXACT)]
    assert swept == pytest.approx([solve_offer(case, one, EXACT).objective for one in strategies])


def test_the_cost_of_upside_in_the_papers_example():
    grid = beta_grid(strategy("vab", alpha=0.2), [0, 0.6])
    costs = [point.cost for point in compare_strategies(paper_case(), grid)]
    assert costs == pytest.approx([0, 340.198 - 327.961], abs=1e-3)


def test_the_floor_crosses_the_region_at_a_rising_cost():
    points = list(compare_strategies(paper_case(), benchmark_grid(strategy("ssd"), [0, 0.5, 1])))
    worst = [point.metrics.min_profit for point in points]
    assert worst == pytest.approx([125.652, 142.346, 159.04], abs=1e-3)
    assert 0 == points[0].cost < points[1].cost < points[2].cost


def test_offers_from_fewer_scenarios_are_judged_on_all_of_them():
    def first(paths, keep):
        rows = (values[:keep] for values in (paths.da_price, paths.rt_price, paths.wind_mw))
        return ScenarioSet(np.full(keep, 1 / keep), *rows)

    case = paper_case()
    few, every = sweep_scenarios(case, [strategy("neutral")], [2, 10], first)
    assert (few.scenarios, every.scenarios) == (2, 10)
    on_all = profits_of(case, few.result.offer).sum(axis=1).mean()
    assert few.metrics.expected_profit == pytest.approx(on_all)
    assert on_all < every.metrics.expected_profit == pytest.approx(340.198, abs=1e-3)
