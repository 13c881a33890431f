"""The band of `offer_minimum` and `offer_limit`, and the explanation of the offer to send."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from schemas.history import FarmHistory
from schemas.markets import PJM, DeliveryDay
from schemas.records.runs import RunStatus
from schemas.scenarios import DayScenarios, ScenarioSet
from schemas.settings import Settings
from schemas.settings.farm import Farm
from schemas.settings.strategy import MetricSettings, SolverSettings
from tasks.farm import day as farm_day
from tasks.offers.farm_offer import day_case, make_offer, median_offer
from tests.support.offers import (
    RISKS,
    objective_by_hand,
    profits_by_hand,
    random_case,
    random_scenarios,
    solve,
    strategy,
)

DAY = DeliveryDay(PJM, dt.date(2024, 6, 3))
BAND = {"offer_minimum": 0.25, "offer_limit": 0.75}
OUTAGE = [{"start": "2024-06-03T00:00", "end": "2024-06-03T02:00", "available_mw": 4.04}]


def farm(**keys):
    site = {"name": "ridge", "market": "pjm", "node": "1", "wind": {"series": "meter"}}
    return Farm(**site, capacity_mw=80, surplus_penalty=0.5, shortfall_penalty=0.5, **keys)


def quantile(paths, level):
    return np.quantile(paths.wind_mw, level, axis=0, method="inverted_cdf")


def mw(offer):
    return np.array([step.mw for (step,) in offer.periods])


@pytest.mark.parametrize(
    "keys", [{}, {"scope": "hour"}, {"shape": "curve", "max_steps": 3}], ids=str
)
@pytest.mark.parametrize("risk", RISKS)
def test_every_step_keeps_the_band_but_yields_to_an_outage_and_the_offer_price(risk, keys):
    paths = random_scenarios(np.random.default_rng(2), 60, 24, 80, True)
    scenarios = DayScenarios(paths, paths.take(slice(10)), paths, (), 0)
    banded = farm(**BAND, outage=OUTAGE, offer_price=-2)
    chosen = strategy(risk, **keys)
    offer = make_offer(chosen, banded, DAY, scenarios, SolverSettings(), MetricSettings()).offer
    assert [{step.mw for step in steps} for steps in offer.periods[:2]] == [{4.0}, {4.0}]
    low, high = quantile(paths, 0.25), quantile(paths, 0.75)
    for hour in range(2, 24):
        assert all(low[hour] <= step.mw <= high[hour] for step in offer.periods[hour])
    assert not offer.sold_at(np.full(24, -2.01)).any()


@pytest.mark.parametrize("method", ["fast", "literal"])
@pytest.mark.parametrize("risk", ["neutral", "cvar", "var", "vab"])
def test_the_minimum_is_a_constraint_of_the_model_and_no_clip_afterwards(risk, method):
    case = replace(random_case(3, 9, 2), limit_mw=20.0, minimum_mw=np.array([13.0, 6.0]))
    keys = {} if risk == "neutral" else {"beta": 0.8}
    result = solve(case, risk, method, **keys)
    grid = np.stack(np.meshgrid(np.linspace(13, 20, 71), np.linspace(6, 20, 141)), -1)
    profits = profits_by_hand(case, grid.reshape(-1, 1, 2)).sum(axis=2)
    best = objective_by_hand(profits, case.scenarios.probability, result.strategy).max()
    assert best - 1e-6 <= result.objective <= best + 1
    assert (mw(result.offer) >= case.minimum_mw - 1e-9).all()


def test_a_minimum_above_the_limit_is_refused():
    with pytest.raises(ValidationError, match=r"offer_minimum \(0.95\) is above offer_limit"):
        farm(offer_minimum=0.95)
    assert farm(offer_minimum=0.95, offer_limit="capacity").offer_minimum == 0.95


@pytest.mark.parametrize("limit", [0.9, "capacity"])
def test_an_hourly_auction_takes_its_band_from_the_hours_energy(limit):
    """At dusk only the hour's first two quarters have any sun."""
    day = DeliveryDay(replace(PJM, interval_minutes=15, day_ahead_minutes=60), DAY.date)
    wind = np.outer(np.arange(1, 11), np.tile([3.0, 1, 0, 0], 24))
    paths = ScenarioSet(np.full(10, 0.1), wind + 30, wind + 20, wind, 0.25)
    solar = farm(offer_minimum=0.3, offer_limit=limit)
    least, most = day_case(solar, day, DayScenarios(paths, paths, paths, (), 0)).band_mw
    assert (set(least), set(most)) == ({3}, {9 if limit == 0.9 else 80})


def test_the_fallback_offer_keeps_a_minimum_above_the_median():
    hours = pd.date_range(end=DAY.start, periods=28 * 24 + 1, freq="h", inclusive="left")
    output = pd.Series(np.repeat(np.arange(1.0, 29), 24), hours)
    history, bold = FarmHistory(DAY, output, output, output), farm(offer_minimum=0.8)
    assert set(mw(median_offer(history, bold, None, MetricSettings())[0])) == {22.6}
    paths = random_scenarios(np.random.default_rng(2), 60, 24, 80, True)
    offer, _ = median_offer(
        history, bold, DayScenarios(paths, paths, paths, (), 0), MetricSettings()
    )
    assert mw(offer) == pytest.approx(quantile(paths, 0.8) + 0.05, abs=0.051)


def own_day(spread=0.0, **keys):
    """The outcome on the user's own scenarios, in which prices spike when the wind fails."""
    rng, shape = np.random.default_rng(4), (200, 24)
    calm = rng.normal(size=(200, 1))
    wind = (40 - 8 * calm + rng.normal(size=shape)).clip(0, 80)
    da_price = np.repeat([30.0, -10], 100)[:, None] + np.zeros(shape)
    spike = 20 * (np.exp(calm) - np.exp(calm).mean())
    paths = ScenarioSet(np.full(200, 1 / 200), da_price, da_price + spike - spread, wind)
    empty = pd.Series(dtype=float, index=pd.DatetimeIndex([], tz="UTC"))
    history = FarmHistory(DAY, empty, empty, empty, own_scenarios=paths)
    strategies = [{"name": "cvar", "risk": "cvar"}]
    settings = Settings.model_validate({"strategy": strategies, "farm": [farm(**keys)]})
    return farm_day.offer_day(farm_day.FarmCase(history, settings.farms[0], settings)), paths


def test_each_cause_gets_the_part_that_solving_without_it_shows():
    outcome, paths = own_day(1.0, **BAND, outage=OUTAGE, offer_price=0)
    parts = outcome.tables["offer_departure_history"].set_index("interval_start")
    offered = outcome.tables["offer_history"]["mw"].to_numpy()
    free, _ = own_day(1.0, outage=OUTAGE, offer_price=0)
    assert parts["median_mw"].to_numpy() == pytest.approx(quantile(paths, 0.5), abs=0.051)
    assert (parts["median_mw"] + parts["outage_mw"]).tolist()[:2] == pytest.approx([4, 4])
    assert not parts["outage_mw"].iloc[2:].any()
    assert parts["band_mw"].to_numpy() == pytest.approx(
        offered - free.tables["offer_history"]["mw"]
    )
    assert parts["band_mw"].abs().sum() > 24
    assert parts["offer_price_mw"].to_numpy() == pytest.approx(-offered / 2)
    assert parts["sold_mw"].to_numpy() == pytest.approx(offered / 2)

    (cost,) = outcome.tables["band_cost_history"].itertuples()
    within, without = (each.tables["risk_metric_history"].iloc[0] for each in (outcome, free))
    assert cost.cvar_cost == pytest.approx(without["cvar"] - within["cvar"])
    assert cost.expected_profit_cost == pytest.approx(
        without["expected_profit"] - within["expected_profit"]
    )
    assert "band_cost_history" not in free.tables


def test_a_spread_pulls_the_offer_up_and_the_risk_of_a_spike_holds_it_back():
    outcome, paths = own_day(1.0)
    parts = outcome.tables["offer_departure_history"]
    to_the_limit = quantile(paths, 0.9) - quantile(paths, 0.5)
    assert parts["spread_mw"].to_numpy() == pytest.approx(to_the_limit, abs=0.15)
    assert parts["expected_spread"].to_numpy() == pytest.approx(np.ones(24))
    assert parts["risk_mw"].mean() < -5


def test_without_a_band_an_offer_outside_the_90_percent_range_is_named():
    outcome, _ = own_day(-30.0)
    assert outcome.status is RunStatus.OK
    assert any("90% range: below it in 24 of the 24" in note for note in outcome.notes)
    assert not own_day(-30.0, **BAND)[0].notes


def test_the_median_forecast_is_sent_with_risk_figures_like_any_strategy():
    outcome, paths = own_day(-30.0, send="median_forecast")
    offers = outcome.tables["offer_history"].query("strategy == 'median_forecast'")
    assert offers["mw"].to_numpy() == pytest.approx(quantile(paths, 0.5), abs=0.051)
    row = outcome.tables["risk_metric_history"].set_index("strategy").loc["median_forecast"]
    case = replace(day_case(farm(), DAY, DayScenarios(paths, paths, None, (), 0)), market=None)
    profits = profits_by_hand(case, offers["mw"].to_numpy()).sum(axis=1)
    assert row["expected_profit"] == pytest.approx(profits.mean())
    assert (outcome.status, row["status"], outcome.notes) == (RunStatus.OK, "median_forecast", ())
