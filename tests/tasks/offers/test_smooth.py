"""The smooth method against the exact one, closed forms, and paths that it never saw."""

from dataclasses import replace

import numpy as np
import pytest

from schemas.markets import PJM
from schemas.offers import Offer, SettlementRule
from schemas.scenarios import ScenarioSet
from schemas.settings.strategy import SolverSettings
from tasks.offers.measures import cvar, quantile, quantile_weights
from tasks.offers.optimise import OfferCase, solve_offer
from tests.support.offers import (
    RISKS,
    RULES,
    dominates,
    penalties,
    profits_of,
    random_case,
    solve,
    strategy,
    under_rule,
)


def synthetic_day(seed, count=3000, periods=24, price=35.0, wind_mw=40.0):
    """Spreads that spike and persist through the day, and are higher when the wind fails."""
    rng, shape = np.random.default_rng(seed), (count, periods)
    weather, stress = rng.normal(size=(2, count, 1))
    wind = (wind_mw + 12 * weather + 5 * rng.normal(size=shape)).clip(0, 80)
    da_price = price + 5 * rng.normal(size=(count, 1)) + 3 * rng.normal(size=shape)
    spread = 6 * np.exp(0.6 * stress - 0.3 * weather + 0.5 * rng.normal(size=shape))
    spread += 0.3 * np.sin(2.5 * np.arange(periods)) - 0.2 - spread.mean(axis=0)
    paths = ScenarioSet(np.full(count, 1 / count), da_price, da_price + spread, wind)
    return OfferCase(paths, penalties(0.5), 80.0)


def smooth(case, risk, solver=(), **keys):
    return solve_offer(
        case, strategy(risk, **keys), SolverSettings(method="smooth", **dict(solver))
    )


def mw(result):
    return np.array([step.mw for (step,) in result.offer.periods])


FREE = {"steadiness": 0}


@pytest.mark.parametrize(("seed", "rule"), list(enumerate(RULES)))
@pytest.mark.parametrize("scope", ["day", "hour"])
@pytest.mark.parametrize("keys", [{}, {"shape": "curve", "max_steps": 4}])
@pytest.mark.parametrize("risk", ["neutral", "cvar", "ssd"])
def test_with_no_price_on_jumps_convex_models_reach_the_exact_optimum(
    risk, keys, scope, rule, seed
):
    case = under_rule(random_case(seed, 200, 3), rule, seed)
    keys = keys | {"scope": scope} | ({"position": 0.5} if risk == "ssd" else {})
    found, exact = smooth(case, risk, FREE, **keys), solve(case, risk, **keys)
    size = np.abs(exact.evaluation.profits).mean()
    assert exact.objective - 4e-3 * size <= found.objective <= exact.objective + 1e-4
    assert found.objective + found.gap * max(abs(found.objective), 1) >= exact.objective - 1e-4
    assert found.benchmarks == exact.benchmarks


@pytest.mark.parametrize("risk", ["var", "vab"])
def test_a_smoothed_quantile_reports_the_true_objective_and_a_true_gap(risk):
    case = random_case(1, 40, 4)
    found, exact = smooth(case, risk), solve(case, risk)
    metrics = found.evaluation.metrics
    assert (found.status == "optimal") == (found.gap <= 1e-4)
    assert found.objective == pytest.approx(
        0.8 * metrics.expected_profit + 0.2 * getattr(metrics, risk)
    )
    assert (
        found.objective - 1e-4
        <= exact.objective
        <= found.objective + found.gap * abs(found.objective)
    )


@pytest.mark.parametrize("risk", ["cvar", "var", "vab"])
def test_offers_hold_on_other_paths_and_barely_move_with_the_seed(risk):
    first, second, fresh = (synthetic_day(seed, 10_000) for seed in (1, 2, 3))
    result = smooth(first, risk)
    assert np.abs(mw(result) - mw(smooth(second, risk))).mean() < 4
    assert np.abs(np.diff(mw(result))).mean() < 0.06 * 80

    def objective(offer):
        metrics = fresh.evaluate(offer).metrics
        return 0.8 * metrics.expected_profit + 0.2 * getattr(metrics, risk)

    assert objective(result.offer) > objective(Offer.of_quantities(np.full(24, 40.0)))


@pytest.mark.parametrize("price", [35, 0, -35])
def test_steadiness_works_whatever_the_sign_of_profit(price):
    case = replace(synthetic_day(1, 500, price=price), economics=penalties(0))
    jumps = [np.abs(np.diff(mw(smooth(case, "neutral", s)))).mean() for s in (FREE, {})]
    assert jumps[0] > 40
    assert jumps[1] < jumps[0] / 2


def test_quarter_hours_give_the_hourly_profile():
    hourly = synthetic_day(1, 500)
    paths = hourly.scenarios
    paths.rt_price[:] += 0.6 * np.sin(np.arange(24) / 2)
    finer = (values.repeat(4, axis=1) for values in (paths.da_price, paths.rt_price, paths.wind_mw))
    quarters = replace(hourly, scenarios=ScenarioSet(paths.probability, *finer, 0.25))
    coarse, fine = (mw(smooth(case, "neutral")) for case in (hourly, quarters))
    assert np.ptp(coarse) > 20
    assert fine.reshape(24, 4).mean(axis=1) == pytest.approx(coarse, abs=3)


def test_a_forecast_ramp_and_an_outage_are_followed_at_no_price():
    ramp = np.repeat([15.0, 65.0, 30.0], 8)
    case = replace(synthetic_day(1, 1000, wind_mw=ramp), economics=penalties(20))
    case = replace(case, limit_mw=np.where(np.arange(24) == 12, 5.0, 80.0))
    stiff = smooth(case, "neutral", {"steadiness": 1})
    assert mw(stiff) == pytest.approx(np.minimum(ramp, case.limit_mw), abs=2)


def test_under_price_impact_neutral_is_the_formula_undistorted():
    case = replace(synthetic_day(1, 500), economics=penalties(0))
    paths = replace(case.scenarios, period_hours=0.5)
    case = replace(case, scenarios=paths, settlement=SettlementRule(price_impact=0.07))
    spread = (paths.da_price - paths.rt_price).mean(axis=0)
    mwh = 0.5 * paths.wind_mw.mean(axis=0) + spread / (2 * 0.07)
    result = smooth(case, "neutral")
    assert (mw(result), result.status) == (pytest.approx(2 * mwh), "optimal")


def test_under_two_prices_neutral_is_the_newsvendors_quantile():
    wind = np.linspace(0, 80, 2000).reshape(-1, 1).repeat(3, axis=1)
    rt_price = 30 + np.tile([[-6.0], [2.0]], (1000, 3))
    paths = ScenarioSet(np.full(2000, 1 / 2000), np.full_like(wind, 30), rt_price, wind)
    case = OfferCase(paths, penalties(0), 80.0, settlement=SettlementRule("two_price"))
    assert mw(smooth(case, "neutral")) == pytest.approx(3 * [80 * 6 / (6 + 2)], abs=0.2)


@pytest.mark.parametrize("shape", ["quantity", "curve"])
def test_the_default_benchmark_keeps_bad_days_as_mild_as_the_median_offers(shape):
    case = replace(synthetic_day(1, 2500, 6), market=PJM)
    case.scenarios.rt_price[:] -= 1
    result, probability = (
        smooth(case, "ssd", shape=shape),
        case.scenarios.probability,
    )
    median = Offer.of_quantities(np.median(case.scenarios.wind_mw, axis=0))
    ours, medians, neutrals = (
        profits_of(case, offer).sum(axis=1)
        for offer in (result.offer, median, smooth(case, "neutral").offer)
    )
    (benchmark,) = result.benchmarks
    assert dominates(ours, probability, benchmark.levels)
    assert not dominates(neutrals, probability, benchmark.levels)
    assert cvar(ours, probability, 0.9) >= cvar(medians, probability, 0.9) - 1
    assert ours.mean() > medians.mean()


def test_the_best_worst_profit_of_many_paths_is_that_of_the_whole_programme(monkeypatch):
    case = synthetic_day(1, 2000, 6)
    on_few = smooth(case, "ssd").benchmarks[0].region
    monkeypatch.setattr("tasks.offers.model.tangents._PLANES_FOR_A_FLOOR", 10**6)
    assert on_few.right == pytest.approx(smooth(case, "ssd").benchmarks[0].region.right)
    assert on_few.left < on_few.right


def test_the_default_benchmark_does_not_hang_on_the_worst_path():
    case = synthetic_day(1, 2000, 6)
    case.scenarios.rt_price[:] -= 1
    worst = case.scenarios.wind_mw.sum(axis=1).argmin()
    ruined = replace(
        case, scenarios=replace(case.scenarios, rt_price=case.scenarios.rt_price.copy())
    )
    ruined.scenarios.rt_price[worst, 2] += 150
    sound, hit = (smooth(each, "ssd") for each in (case, ruined))
    assert np.abs(mw(sound) - mw(hit)).mean() < 2


def test_the_integer_model_on_the_kept_paths_starts_the_climb():
    """With one kept path that start is worthless, and the climb ends at a poorer optimum."""
    gains = []
    for seed in range(8):
        case, keys = random_case(seed, 12, 3), {"beta": 1, "alpha": 0.7}
        on_one = smooth(replace(case, reduced=case.scenarios.take([0])), "var", FREE, **keys)
        on_all = smooth(case, "var", FREE | {"exact_start": True}, **keys)
        gains.append(on_all.objective - on_one.objective)
    assert max(gains) > 1


@pytest.mark.parametrize("risk", RISKS)
def test_out_of_time_there_is_an_offer_that_says_so(risk):
    assert smooth(synthetic_day(1, 100), risk, {"time_limit": 1e-9}).status == "time_limit"


@pytest.mark.parametrize("shape", ["quantity", "curve"])
@pytest.mark.parametrize("risk", RISKS)
@pytest.mark.parametrize(("limit", "count"), [(0.0, 50), (80.0, 1)])
def test_no_capacity_and_a_single_path(limit, count, risk, shape):
    case = replace(synthetic_day(1, count, 3), limit_mw=limit)
    found = smooth(case, risk, FREE, shape=shape)
    assert found.objective == pytest.approx(
        solve(case, "neutral" if count == 1 else risk).objective, rel=1e-4
    )


@pytest.mark.parametrize("count", [999, 20_000])
@pytest.mark.parametrize("alpha", [0.01, 0.1, 0.5, 0.9, 0.999])
def test_the_smoothed_quantile_of_evenly_spread_profits_is_the_quantile(alpha, count):
    profits = np.random.default_rng(0).permutation(count) / count
    probability = np.full(count, 1 / count)
    smoothed = quantile_weights(profits, probability, alpha) @ profits
    assert smoothed == pytest.approx(quantile(profits, probability, alpha), abs=1.01 / count)
