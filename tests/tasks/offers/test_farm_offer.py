import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from schemas.errors import InputError
from schemas.history import FarmHistory
from schemas.markets import PJM, DeliveryDay
from schemas.scenarios import DayScenarios
from schemas.settings.farm import Farm
from schemas.settings.strategy import MetricSettings, SolverSettings
from tasks.offers.farm_offer import (
    day_case,
    make_offer,
    median_offer,
    offer_limit_mw,
    quantity_offer,
)
from tasks.offers.optimise import OfferCase
from tests.support.offers import RISKS, dominates, profits_of, random_scenarios, strategy

DAY = DeliveryDay(PJM, dt.date(2024, 11, 3))
FARM = Farm(
    name="ridge",
    market="pjm",
    node="1",
    capacity_mw=80.06,
    wind={"series": "meter"},
    surplus_penalty=0.5,
    shortfall_penalty=2,
    outage=[{"start": "2024-11-03T00:00", "end": "2024-11-03T01:00", "available_mw": 12.38}],
)


def forecast(seed=0):
    paths, fresh = (random_scenarios(np.random.default_rng(seed), 200, 25, 80, True) for _ in "ab")
    fresh = replace(fresh, wind_mw=fresh.wind_mw[::-1])
    rows = (values[:20] for values in (paths.da_price, paths.rt_price, paths.wind_mw))
    return DayScenarios(paths, type(paths)(np.full(20, 0.05), *rows), fresh, (), seed)


def offer_for(chosen, scenarios, method="auto"):
    return make_offer(chosen, FARM, DAY, scenarios, SolverSettings(method=method), MetricSettings())


def test_the_limit_is_the_winds_quantile_within_the_capacity_left():
    scenarios = forecast()
    expected = np.quantile(scenarios.paths.wind_mw, 0.9, axis=0, method="inverted_cdf")
    assert offer_limit_mw(FARM, DAY, scenarios).tolist() == [12.38, *expected[1:]]
    whole = FARM.model_copy(update={"offer_limit": "capacity"})
    assert offer_limit_mw(whole, DAY, scenarios).tolist() == [12.38] + [80.06] * 24


@pytest.mark.parametrize("risk", RISKS)
def test_nothing_is_offered_at_night_although_the_spread_would_pay(risk):
    sun = np.sin(np.pi * (np.arange(25) - 6.5) / 12).clip(0)
    paths = forecast().paths
    paths = replace(paths, wind_mw=paths.wind_mw * sun, rt_price=paths.rt_price - 20)
    farm = FARM.model_copy(update={"offer_limit": "capacity"})
    scenarios = DayScenarios(paths, paths, paths, (), 0)
    result = make_offer(strategy(risk), farm, DAY, scenarios, SolverSettings(), MetricSettings())
    assert [step.mw > 0 for (step,) in result.offer.periods] == (sun > 0).tolist()


def test_forecast_paths_are_smoothed_and_the_users_own_scenarios_solved_exactly():
    sampled = forecast()
    assert offer_for(strategy("var"), sampled).status == "smoothed"
    assert offer_for(strategy("var"), replace(sampled, fresh=None)).status == "optimal"


def test_scenarios_for_a_day_of_another_length_are_refused():
    with pytest.raises(InputError, match="25 periods, but 2024-11-04 has 24 intervals"):
        offer_limit_mw(FARM, DeliveryDay(PJM, dt.date(2024, 11, 4)), forecast())


@pytest.mark.parametrize("scope", ["day", "hour"])
@pytest.mark.parametrize("shape", ["quantity", "curve"])
@pytest.mark.parametrize("risk", RISKS)
def test_an_offer_is_legal_and_its_figures_are_those_of_the_rounded_offer(risk, shape, scope):
    scenarios = forecast()
    result = offer_for(strategy(risk, shape=shape, scope=scope), scenarios)
    limits = offer_limit_mw(FARM, DAY, scenarios)
    for steps, limit in zip(result.offer.periods, limits, strict=True):
        assert steps[0].price == (None if shape == "quantity" else -500)
        assert len(steps) <= 10
        assert all(step.mw == round(step.mw, 1) <= limit for step in steps)
        assert all(step.price == round(step.price, 2) for step in steps[1:])
    figures = result.evaluation
    for paths, metrics in (
        (scenarios.paths, figures.in_sample),
        (scenarios.fresh, figures.metrics),
    ):
        profits = profits_of(OfferCase(paths, FARM, 80), result.offer).sum(axis=1)
        assert metrics.expected_profit == pytest.approx(profits.mean())
        assert metrics.var == pytest.approx(np.sort(profits)[20])
    assert figures.out_of_sample


def test_the_curve_optimised_is_the_curve_sent():
    result = offer_for(strategy("neutral", shape="curve", max_steps=3), forecast(), "fast")
    assert max(map(len, result.offer.periods)) == 3
    assert result.evaluation.in_sample.expected_profit == pytest.approx(result.objective, abs=0.5)


@pytest.mark.parametrize("seed", range(8))
def test_rounding_keeps_dominance(seed):
    scenarios = forecast(seed)
    position = [0.5, [(0.3, 0.002), (0.9, 0.998)]][seed // 4]
    chosen = strategy("ssd", shape=("quantity", "curve")[seed % 2], position=position)
    result = offer_for(chosen, scenarios, ("fast", "smooth")[seed // 2 % 2])
    profits = profits_of(day_case(FARM, DAY, scenarios), result.offer).sum(axis=1)
    assert dominates(profits, scenarios.paths.probability, result.benchmarks[0].levels)
    assert profits.mean() == pytest.approx(result.objective, rel=1e-3)
    assert result.note is None


def test_a_floor_out_of_reach_is_moved_and_any_miss_from_rounding_is_stated():
    result = offer_for(strategy("ssd", floor=1e7), forecast())
    (benchmark,) = result.benchmarks
    assert benchmark.moved
    assert benchmark.levels == ((benchmark.region.right, 1),)
    miss = benchmark.region.right - result.evaluation.in_sample.min_profit
    assert "moved" in result.note
    assert f"missed by {miss:,.2f}" in result.note


def test_a_quantity_offer_is_legal_whatever_it_is_given():
    offer = quantity_offer(FARM, DAY, np.array([50, 500, -3, np.nan, 7.26] + [0] * 20))
    assert [steps[0].mw for steps in offer.periods[:5]] == [12.3, 80.0, 0, 0, 7.3]


def history_with(wind_forecast=None):
    """Output of 1 to 28 MW, one figure a day."""
    hours = pd.date_range(end=DAY.start, periods=28 * 24 + 1, freq="h", inclusive="left")
    output = pd.Series(np.repeat(np.arange(1.0, 29), 24), hours)
    if wind_forecast:
        wind_forecast = pd.DataFrame(wind_forecast, hours.append(DAY.intervals))
    return FarmHistory(DAY, output, output, output, wind_forecast)


CAUTIOUS = FARM.model_copy(update={"offer_limit": 0.2, "offer_price": -3.5})


@pytest.mark.parametrize(("farm", "level"), [(FARM, 0.5), (CAUTIOUS, 0.2)])
def test_the_fallback_offer_is_the_median_within_the_limit_at_the_offer_price(farm, level):
    scenarios = forecast()
    offer, evaluation = median_offer(history_with(), farm, scenarios, MetricSettings())
    wanted = np.quantile(scenarios.paths.wind_mw, level, axis=0, method="inverted_cdf")
    mw = np.array([step.mw for (step,) in offer.periods])
    assert mw == pytest.approx(np.append(12.3, wanted[1:]), abs=0.1)
    assert (mw <= offer_limit_mw(farm, DAY, scenarios)).all()
    assert {step.price for (step,) in offer.periods} == {farm.offer_price}
    profits = profits_of(OfferCase(scenarios.fresh, farm, 80), offer).sum(axis=1)
    assert evaluation.metrics.expected_profit == pytest.approx(profits.mean())


@pytest.mark.parametrize(
    ("farm", "wind_forecast", "mw"),
    [
        (FARM, None, 14.5),
        (CAUTIOUS, None, 6.4),
        (CAUTIOUS, {0.5: 20.0}, 6.4),
        (CAUTIOUS, {0.1: 10.0, 0.5: 30.0}, 15),
    ],
)
def test_without_scenarios_the_fallback_offer_still_keeps_the_limit(farm, wind_forecast, mw):
    offer, evaluation = median_offer(history_with(wind_forecast), farm, None, MetricSettings())
    assert (offer.periods[5][0].mw, evaluation) == (mw, None)
