from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from schemas.errors import InfeasibleError, InputError, ModelError
from schemas.scenarios import ScenarioSet
from schemas.settings.strategy import SolverSettings
from tasks.offers.model.highs import Deadline, Programme
from tasks.offers.optimise import OfferCase, solve_offer
from tests.support.offers import (
    RISKS,
    dominates,
    paper_case,
    penalties,
    profits_by_hand,
    profits_of,
    random_case,
    random_scenarios,
    solve,
    strategy,
)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("risk", RISKS)
def test_curves_never_fall_keep_their_limit_and_beat_quantities(risk, seed):
    case = random_case(seed, 25, 4)
    keys = {"position": 0} if risk == "ssd" else {}
    curve = solve(case, risk, shape="curve", **keys)
    for steps, limit in zip(curve.offer.periods, case.limit_mw, strict=True):
        assert (np.diff([step.price for step in steps]) > 0).all()
        assert (np.diff([0, *(step.mw for step in steps), limit]) >= 0).all()
    assert curve.objective >= solve(case, risk, **keys).objective - 1e-3


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("risk", ["cvar", "var", "vab"])
def test_mean_profit_does_not_rise_with_beta(risk, seed):
    case = random_case(seed, 30, 5)
    results = [solve(case, risk, beta=beta) for beta in (0, 0.1, 0.3, 0.6, 0.9, 1)]
    means = [result.evaluation.metrics.expected_profit for result in results]
    assert (np.diff(means) <= 1e-2).all()
    assert (
        np.diff([getattr(result.evaluation.metrics, risk) for result in results]) >= -1e-2
    ).all()


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("position", [0.5, 1, [(0, 0.01), (0.5, 0.04), (1, 0.95)]])
def test_a_dominance_solution_dominates_its_benchmark(position, seed):
    case = random_case(seed, 60, 6)
    result = solve(case, "ssd", position=position, shape=("quantity", "curve")[seed % 2])
    profits = profits_of(case, result.offer).sum(axis=1)
    assert dominates(profits, case.scenarios.probability, result.benchmarks[0].levels)


@pytest.mark.parametrize("method", ["fast", "literal"])
def test_an_infeasible_benchmark_is_refused_or_moved_to_the_edge(method):
    with pytest.raises(InfeasibleError, match=r"from 125\.652 .* to 159\.040"):
        solve(paper_case(), "ssd", method, floor=159.05)
    with pytest.raises(InfeasibleError, match="Period 2 of 2"):
        solve(paper_case(), "ssd", method, floor=60, scope="hour")
    assert not solve(paper_case(), "ssd", method, floor=159.040001).benchmarks[0].moved
    moved = solve(replace(paper_case(), move_benchmark=True), "ssd", method, floor=60, scope="hour")
    assert [(each.period, each.moved) for each in moved.benchmarks] == [(0, False), (1, True)]
    assert moved.benchmarks[1].levels[0][0] == pytest.approx(51.2)
    assert "1 of 2 periods" in moved.note


def test_a_level_beyond_the_right_edge_is_kept_when_it_can_be_met():
    levels = ((140.0, 0.2), (300.0, 0.8))
    result = solve(replace(paper_case(), move_benchmark=True), "ssd", benchmark=levels)
    assert (result.benchmarks[0].levels, result.note) == (levels, None)
    assert dominates(result.evaluation.profits, result.evaluation.probability, levels)


def flat(da_price, rt_price, wind, count=3):
    values = (np.full((count, 2), value) for value in (da_price, rt_price, wind))
    return ScenarioSet(np.full(count, 1 / count), *values)


@pytest.mark.parametrize("method", ["fast", "literal"])
@pytest.mark.parametrize("shape", ["quantity", "curve"])
@pytest.mark.parametrize("risk", RISKS)
@pytest.mark.parametrize(
    ("scenarios", "limit", "mw", "profit"),
    [
        pytest.param(flat(30, 30, 0), 10, 0, 0, id="no wind"),
        pytest.param(flat(30, 30, 4), 10, 4, 240, id="flat prices"),
        pytest.param(flat(0, 0, 4), 10, 4, 0, id="zero prices"),
        pytest.param(flat(-5, -20, 4), 10, 10, 2 * (-50 + 120 - 6), id="negative prices"),
        pytest.param(flat(20, 30, 4, count=1), 10, 0, 2 * (120 - 4), id="one scenario"),
        pytest.param(flat(40, 30, 4), 0, 0, 2 * (120 - 4), id="nothing may be offered"),
    ],
)
def test_degenerate_days(scenarios, limit, mw, profit, risk, shape, method):
    result = solve(OfferCase(scenarios, penalties(1), limit), risk, method, shape=shape)
    assert [steps[0].mw for steps in result.offer.periods] == pytest.approx([mw, mw], abs=1e-6)
    assert result.objective == pytest.approx(profit, abs=1e-5)


def test_a_scenario_of_probability_zero_sets_no_worst_case():
    paper = paper_case()
    paths = paper.scenarios
    ruin = (
        np.vstack([v, [x, x]])
        for v, x in zip((paths.da_price, paths.rt_price, paths.wind_mw), (5, 9000, 0), strict=True)
    )
    case = replace(paper, scenarios=ScenarioSet(np.append(paths.probability, 0), *ruin))
    assert solve(case, "ssd").objective == pytest.approx(solve(paper, "ssd").objective)


@pytest.mark.parametrize("risk", RISKS)
def test_money_scales_with_the_length_of_a_period(risk):
    hourly = random_case(3, 20, 4)
    quarters = replace(hourly, scenarios=replace(hourly.scenarios, period_hours=0.25))
    assert solve(quarters, risk).objective == pytest.approx(solve(hourly, risk).objective / 4)


@pytest.mark.parametrize("method", ["fast", "literal"])
@pytest.mark.parametrize("risk", ["cvar", "var", "vab", "ssd"])
def test_out_of_time_there_is_still_an_offer_with_a_true_gap(risk, method):
    case = random_case(5, 40, 6)
    hurried = solve_offer(case, strategy(risk), SolverSettings(method=method, time_limit=1e-9))
    assert hurried.status == "time_limit"
    assert len(hurried.offer.periods) == 6
    bound = hurried.objective + hurried.gap * abs(hurried.objective)
    assert solve(case, risk).objective <= bound + 1e-6 < np.inf


def test_out_of_time_a_benchmark_is_not_called_infeasible():
    with pytest.raises(ModelError, match="Raise the time limit"):
        solve_offer(paper_case(), strategy("ssd", floor=150), SolverSettings(time_limit=1e-9))


def test_a_region_that_was_cut_short_says_so():
    hourly = strategy("ssd", scope="hour")
    hurried = solve_offer(paper_case(), hourly, SolverSettings(time_limit=1e-9))
    assert all(benchmark.region.cut_short for benchmark in hurried.benchmarks)
    assert "in 2 of 2 periods, so the region may be too narrow" in hurried.note


def test_an_hour_that_overran_its_share_gets_the_time_left(monkeypatch):
    unhurried = solve(paper_case(), "ssd", scope="hour")
    shares = iter([0, 30, 30])
    monkeypatch.setattr(Deadline, "share", lambda *_: Deadline.after(next(shares)))
    result = solve(paper_case(), "ssd", scope="hour")
    assert (result.status, result.note) == ("optimal", None)
    assert result.benchmarks[0].region.right > result.benchmarks[0].region.left
    assert result.objective == pytest.approx(unhurried.objective)


def test_more_nodes_prove_ever_tighter_true_bounds():
    scenarios = random_scenarios(np.random.default_rng(1), 120, 12, equal=True)
    case, chosen = OfferCase(scenarios, penalties(0.5), 20), strategy("var", alpha=0.8, beta=0.6)
    results = [solve_offer(case, chosen, SolverSettings(node_limit=n)) for n in (1, 45, 10**6)]
    assert [result.status for result in results] == ["node_limit", "node_limit", "optimal"]
    bounds = [result.objective + result.gap * abs(result.objective) for result in results]
    assert bounds[0] > bounds[1] >= results[2].objective


def test_threads_neither_hang_nor_change_an_offer():
    case = random_case(2, 15, 3)
    jobs = [(risk, method) for risk in RISKS for method in ("fast", "literal")]
    with ThreadPoolExecutor(4) as pool:
        offers = list(pool.map(lambda job: solve(case, *job).offer, jobs, timeout=120))
    assert offers == [solve(case, *job).offer for job in jobs]


@pytest.mark.parametrize("limit", [-1.0, np.nan, np.ones(3)])
def test_an_impossible_limit_is_refused(limit):
    with pytest.raises(InputError, match="offer limit"):
        replace(paper_case(), limit_mw=limit)


@pytest.mark.parametrize("method", ["fast", "literal"])
def test_the_quantile_at_a_vanishing_alpha_is_the_best_scenario(method):
    case = paper_case()
    corners = product(*([0, 16, *wind] for wind in case.scenarios.wind_mw.T))
    best = max(profits_by_hand(case, np.array(sold)).sum(axis=1).max() for sold in corners)
    assert solve(case, "vab", method, alpha=1e-10, beta=1).objective == pytest.approx(best)


@pytest.mark.parametrize("seed", range(8))
def test_a_spread_of_mean_zero_is_a_tie_at_any_price_level(seed):
    rng = np.random.default_rng(seed)
    spread, probability = rng.normal(0, 1e5, (9, 1)), rng.dirichlet(np.ones(9))
    spread -= probability @ spread
    case = OfferCase(ScenarioSet(probability, spread, 0 * spread, 0 * spread), penalties(0), 20)
    assert solve(case, "neutral").offer.periods[0][0].mw == 0


def test_a_floor_wrongly_called_infeasible_still_gets_the_best_mean(monkeypatch):
    """Hour 1 must be held back for the worst scenario's sake; hour 2 costs that one nothing."""
    da_price, rt_price = np.array([[0, 10], [130, 105]]), np.array([[10, 10], [100, 100]])
    scenarios = ScenarioSet(np.full(2, 0.5), da_price, rt_price, np.full((2, 2), 10))
    case, doubts, really_solve = OfferCase(scenarios, penalties(0), 20), [], Programme.solve

    def doubt_the_floor_once(programme, deadline):
        is_solved = really_solve(programme, deadline)
        is_the_floor = is_solved and programme.bound > 1100  # the mean, not the worst profit
        doubts.extend([1] * is_the_floor)
        return is_solved and not (is_the_floor and len(doubts) == 1)

    monkeypatch.setattr(Programme, "solve", doubt_the_floor_once)
    result = solve(case, "ssd", position=1)
    assert len(doubts) > 1
    assert [steps[0].mw for steps in result.offer.periods] == pytest.approx([0, 20], abs=1e-5)
