"""What is stored when a model breaks. Real models seldom do, so the tests break them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.statespace.sarimax import SARIMAX

from schemas.errors import HistoryError, ModelError
from schemas.history import FarmHistory
from schemas.records.runs import RunStatus
from schemas.settings import Settings
from tasks.farm import day as farm_day
from tasks.farm.day import FarmCase
from tasks.offers.model.outcomes import LiteralOutcomes
from tasks.scenarios import fast_forward
from tests.support.stored_runs import DAY, FARM

SOLVED = {"optimal", "smoothed"}
HOURS = pd.date_range(end=DAY.start, periods=40 * 24 + 1, freq="h", unit="us")[:-1]
NOISE = np.random.default_rng(5).normal(size=(3, len(HOURS)))
HISTORY = FarmHistory(
    DAY,
    pd.Series(30 + 3 * NOISE[0], HOURS),
    pd.Series(30 + 9 * NOISE[1], HOURS)[:-48],
    pd.Series(20 + NOISE[2], HOURS)[:-24],
)


def settings(fallbacks=True):
    scenarios = {"generate": 40, "keep": 10}
    return Settings.model_validate({"scenarios": scenarios, "operations": {"fallbacks": fallbacks}})


def offer_day(*case):
    return farm_day.offer_day(FarmCase(*case))


def statuses(outcome):
    return outcome.tables["risk_metric_history"].set_index("strategy")["status"].to_dict()


def offer(outcome, strategy):
    offers = outcome.tables["offer_history"]
    return offers.loc[offers["strategy"] == strategy, "mw"].to_numpy()


def crash(*_, **__):
    raise ArithmeticError("singular")


@pytest.fixture
def broken_var(monkeypatch):
    solve = farm_day.make_offer

    def make_offer(strategy, *case):
        return crash() if strategy.risk == "var" else solve(strategy, *case)

    monkeypatch.setattr(farm_day, "make_offer", make_offer)


def test_a_sound_day_has_every_table_and_timing():
    outcome = offer_day(HISTORY, FARM, settings())
    assert outcome.status is RunStatus.OK
    assert set(statuses(outcome).values()) <= SOLVED
    rows = {name: len(table) for name, table in outcome.tables.items()}
    assert (rows["offer_history"], rows["scenario_history"]) == (5 * 24, 10 * 24)
    assert {"forecast", "solve ssd"} <= set(outcome.timings)


@pytest.mark.parametrize("method", ["auto", "fast"])
def test_a_strategys_offer_does_not_depend_on_the_others(method):
    table = {"scenarios": {"generate": 40, "keep": 10}, "solver": {"method": method}}
    together = offer_day(HISTORY, FARM, Settings.model_validate(table))
    for risk in ("vab", "ssd"):
        alone = Settings.model_validate(table | {"strategy": [{"name": risk, "risk": risk}]})
        assert (
            offer(offer_day(HISTORY, FARM, alone), risk).tolist() == offer(together, risk).tolist()
        )


def test_a_failed_solve_gets_a_labelled_median_offer_and_spares_the_others(broken_var):
    outcome = offer_day(HISTORY, FARM, settings())
    assert outcome.status is RunStatus.FALLBACK
    assert {name for name, status in statuses(outcome).items() if status not in SOLVED} == {"var"}
    assert statuses(outcome)["var"] == "fallback"
    assert offer(outcome, "var") == pytest.approx(np.full(24, 20), abs=1.5)
    assert outcome.tables["risk_metric_history"]["expected_profit"].notna().all()
    assert any(note.startswith("var: Fallback") and "singular" in note for note in outcome.notes)


def test_without_fallbacks_a_failed_solve_has_no_offer(broken_var):
    outcome = offer_day(HISTORY, FARM, settings(fallbacks=False))
    assert (outcome.status, statuses(outcome)["var"]) == (RunStatus.PARTIAL, "failed")
    assert (len(offer(outcome, "var")), len(offer(outcome, "cvar"))) == (0, 24)


def test_a_failed_forecast_gives_fallback_offers_and_claims_no_risk_figures(monkeypatch):
    monkeypatch.setattr(farm_day, "forecast_day", crash)
    outcome = offer_day(HISTORY, FARM, settings())
    assert set(statuses(outcome).values()) == {"fallback"}
    assert offer(outcome, "neutral") == pytest.approx(np.full(24, 20), abs=1)
    assert outcome.tables["risk_metric_history"]["var"].isna().all()
    with pytest.raises((ArithmeticError, ModelError)):
        offer_day(HISTORY, FARM, settings(fallbacks=False))


def test_stale_history_is_an_error_even_with_fallbacks():
    with pytest.raises(HistoryError):
        offer_day(replace(HISTORY, wind_mw=HISTORY.wind_mw[: 24 * 25]), FARM, settings())


def test_a_solve_that_runs_out_of_time_is_a_fallback_that_names_its_gap():
    hurried = {
        "scenarios": {"generate": 300, "keep": 300},
        "solver": {"method": "fast", "time_limit": 0.01, "node_limit": 10**6},
        "strategy": [{"name": "var", "risk": "var"}],
    }
    outcome = offer_day(HISTORY, FARM, Settings.model_validate(hurried))
    assert (outcome.status, statuses(outcome)) == (RunStatus.FALLBACK, {"var": "time_limit"})
    assert any("ran out of time with a gap of" in note for note in outcome.notes)


def test_the_fallback_offer_keeps_to_the_offer_limit(broken_var):
    windy = replace(HISTORY, wind_mw=(HISTORY.wind_mw - 20) * 8 + 25)
    outcome = offer_day(windy, FARM.model_copy(update={"offer_limit": 0.2}), settings())
    wind = outcome.tables["forecast_history"].query("variable == 'wind'")
    assert (offer(outcome, "var") <= wind["p25"].to_numpy()).all()
    assert (offer(outcome, "var") >= wind["p05"].to_numpy() - 0.1).all()


@pytest.mark.parametrize(
    ("recipe", "risk", "fewer", "kept"),
    [("value_at_best", "vab", {"keep": 12}, 12), ("dominance", "ssd", {"keep_each": 2}, 8)],
)
def test_a_papers_recipe_runs_through_statsmodels_fast_forward_and_pyomo(
    monkeypatch, recipe, risk, fewer, kept
):
    called = set()

    def watch(owner, name):
        original = getattr(owner, name)

        def watched(*arguments, **keywords):
            called.add(name)
            return original(*arguments, **keywords)

        monkeypatch.setattr(owner, name, watched)

    watch(SARIMAX, "loglike")
    watch(fast_forward, "_best_addition")
    watch(LiteralOutcomes, "mean")
    table = {
        "recipe": recipe,
        "forecast": {"sarima_days": 7},
        "scenarios": fewer,
        "strategy": [{"name": risk, "risk": risk}],
    }
    unseen = replace(HISTORY, da_price=HISTORY.da_price + kept * NOISE[2])  # no fit is cached
    outcome = offer_day(unseen, FARM, Settings.model_validate(table))
    assert called == {"loglike", "_best_addition", "mean"}
    assert (outcome.status, statuses(outcome)) == (RunStatus.OK, {risk: "optimal"})
    assert len(outcome.tables["scenario_history"]) == kept * 24
