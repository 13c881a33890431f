"""What `solver_gap` promises, and the model under contracts, two prices and curtailment."""

from dataclasses import replace
from itertools import product
from unittest.mock import Mock

import highspy
import numpy as np
import pandas as pd
import pytest
from pyomo.contrib.solver.solvers.highs import Highs
from statsmodels.tsa.arima.estimators import innovations

from schemas.history import FarmHistory
from schemas.offers import SettlementRule
from schemas.records.runs import RunStatus
from schemas.scenarios import ScenarioSet
from schemas.settings import Settings
from schemas.settings.farm import Economics
from schemas.settings.strategy import SolverSettings
from tasks.farm.day import FarmCase, offer_day
from tasks.offers import OfferCase, solve_offer
from tasks.offers.profit import cash_flows
from tests.support.offers import (
    objective_by_hand,
    penalties,
    profits_by_hand,
    random_case,
    random_scenarios,
    solve,
    strategy,
)
from tests.support.stored_runs import DAY, FARM

GRID = np.array(list(product(np.linspace(0, 20, 101), repeat=2)))
CONTRACTS = [{"strike": 25, "share": 0.6, "one_way": True}, {"strike": 20, "mw": 9}]


def history(seed):
    hours = pd.date_range(end=DAY.start, periods=40 * 24 + 1, freq="h", unit="us")[:-1]
    da, spread, wind = (
        pd.Series(row, hours) for row in np.random.default_rng(seed).normal(size=(3, 960))
    )
    return FarmHistory(DAY, 30 + 3 * da, (30 + 3 * da + 9 * spread)[:-48], (20 + 4 * wind)[:-24])


def test_a_default_day_is_fitted_by_statsmodels_and_solved_by_pyomo(monkeypatch):
    solved, really_solve = [], Highs.solve

    def watched(solver, model, **options):
        solved.append({name.split("_")[0] for name in model.risk[0].component_map()})
        return really_solve(solver, model, **options)

    fit = Mock(wraps=innovations.innovations_mle)
    monkeypatch.setattr(innovations, "innovations_mle", fit)
    monkeypatch.setattr(Highs, "solve", watched)
    outcome = offer_day(FarmCase(history(1), FARM, Settings()))
    gaps = outcome.tables["risk_metric_history"].set_index("strategy")["solver_gap"]
    assert (outcome.status, fit.call_count) == (RunStatus.OK, 3)
    assert (gaps[["neutral", "cvar", "ssd"]] <= 1e-4).all() and gaps[["var", "vab"]].isna().all()
    assert solved[:2] == [{"mean"}, {"mean", "measure"}]
    assert ["miss" in components for components in solved[2:4]] == [True, True]


def test_if_highs_fails_every_strategy_gets_a_labelled_fallback(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "run", lambda _: highspy.HighsStatus.kError)
    settings = Settings.model_validate({"scenarios": {"generate": 40, "keep": 10}})
    outcome = offer_day(FarmCase(history(2), FARM, settings))
    rows = outcome.tables["risk_metric_history"]
    assert (outcome.status, set(rows["status"])) == (RunStatus.FALLBACK, {"fallback"})
    assert rows["solver_gap"].isna().all() and rows["note"].str.contains("HiGHS gave no").all()
    assert len(outcome.tables["offer_history"]) == 5 * 24


@pytest.mark.parametrize("gap", [0.02, 1e-5])
@pytest.mark.parametrize("risk", ["neutral", "cvar"])
@pytest.mark.parametrize("seed", range(3))
def test_no_offer_beats_the_proven_gap_once_jumps_are_paid_for(monkeypatch, seed, risk, gap):
    """The heuristic is switched off, so that the model alone must find the optimum."""
    monkeypatch.setattr("tasks.offers.curves.problem.Problem.climb", lambda *_: None)
    paths = random_scenarios(np.random.default_rng(seed), 15, 2, equal=True)
    case, chosen = OfferCase(paths, penalties(0.5), 20.0), strategy(risk)
    ramp = np.diff(np.median(paths.wind_mw, axis=0))[0]
    stake = 20 * (np.abs(paths.da_price) + np.abs(paths.rt_price)).mean(axis=0).sum() / 2

    def by_hand(offers):
        change = offers[:, 1] - offers[:, 0]
        excess = change - change.clip(min(ramp, 0), max(ramp, 0))
        profits = profits_by_hand(case, offers[:, None]).sum(axis=2)
        return (
            objective_by_hand(profits, paths.probability, chosen) - 0.1 * stake * (excess / 20) ** 2
        )

    result = solve_offer(case, chosen, SolverSettings(method="smooth", steadiness=0.1, gap=gap))
    (reached,) = by_hand(np.array([[step.mw for (step,) in result.offer.periods]]))
    assert result.solver_gap <= gap
    assert by_hand(GRID).max() <= reached + result.solver_gap * abs(reached) + 1e-6


def settled(case, offers):
    """Each offer's profit on each path, by the cash flows that settle a real day."""
    paths = case.scenarios
    prices, gap = (paths.da_price, paths.rt_price), paths.imbalance_gap
    inputs = offers[:, None], *prices, paths.wind_mw, paths.period_hours, case.rule
    return cash_flows(case.economics, *inputs, imbalance_gap=gap).profit.sum(axis=2)


@pytest.mark.parametrize("method", ["fast", "literal"])
@pytest.mark.parametrize("rule", [SettlementRule(), SettlementRule("two_price", 0.3)])
@pytest.mark.parametrize("risk", ["neutral", "cvar", "var"])
def test_the_model_sees_contracts_and_two_published_prices_as_settlement_does(risk, rule, method):
    rng = np.random.default_rng(1)
    paths = random_scenarios(rng, 8, 2)
    paths = replace(paths, rt_price=paths.rt_price - 20, imbalance_gap=rng.uniform(0, 9, (8, 2)))
    terms = Economics(shortfall_penalty=3, curtail=True, contract=CONTRACTS)
    case = OfferCase(paths, terms, 20.0, settlement=rule)
    result = solve(case, risk, method)
    offers = np.vstack([GRID, [step.mw for (step,) in result.offer.periods]])
    *others, own = objective_by_hand(settled(case, offers), paths.probability, result.strategy)
    assert result.objective == pytest.approx(own)
    assert own >= max(others) - 1e-3


def test_a_hedge_gives_a_farm_another_worst_day_and_another_offer():
    paths = ScenarioSet(np.full(2, 0.5), [[10.0], [90]], [[35.0], [65]], [[10.0], [10]])
    bare, hedged = (
        solve(OfferCase(paths, Economics(contract=contracts), 10.0), "cvar", beta=1)
        for contracts in ([], [{"strike": 50, "mw": 10}])
    )
    assert (bare.offer.periods[0][0].mw, bare.objective) == pytest.approx((0, 350))
    assert (hedged.offer.periods[0][0].mw, hedged.objective) == pytest.approx((10, 500))


@pytest.mark.parametrize("method", ["fast", "literal", "smooth"])
@pytest.mark.parametrize("risk", ["neutral", "cvar", "var"])
def test_where_curtailment_makes_profit_convex_nothing_false_is_claimed(risk, method):
    """A farm that delivers what it sold gains from a shortfall at a negative imbalance price."""
    paths = random_case(2, 8, 2).scenarios
    paths = replace(
        paths,
        da_price=paths.da_price - paths.da_price.mean(),
        rt_price=paths.rt_price - paths.rt_price.mean() - 3,
    )
    rule = SettlementRule(curtails_on="day_ahead")
    case = OfferCase(paths, Economics(curtail=True), 20.0, settlement=rule)
    result = solve(case, risk, method)
    offers = np.vstack([GRID, [step.mw for (step,) in result.offer.periods]])
    profits = profits_by_hand(case, offers[:, None]).sum(axis=2)
    *others, own = objective_by_hand(profits, paths.probability, result.strategy)
    assert (result.solver_gap, result.objective) == (None, pytest.approx(own))
    assert max(others) <= own + result.gap * max(abs(own), 1) + 1e-6
    assert result.status == "smoothed" or result.gap <= 1e-6

    priced = replace(case, economics=Economics(curtail=True, offer_price=0))
    assert solve(priced, risk).solver_gap <= 1e-6


def test_hindsight_stays_exact_where_profit_is_convex():
    happened = ScenarioSet(np.ones(1), [[-5.0, -5]], [[-40.0, -6]], [[12.0, 12]])
    rule = SettlementRule(curtails_on="day_ahead")
    result = solve(OfferCase(happened, Economics(curtail=True), 20.0, settlement=rule), "neutral")
    assert [step.mw for (step,) in result.offer.periods] == [20, 0]
    assert (result.status, result.objective) == ("optimal", -5 * 20 + 40 * 8)
