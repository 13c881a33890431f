"""An hourly auction whose imbalance is settled by the quarter-hour."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from schemas.errors import ModelError
from schemas.markets import DeliveryDay
from schemas.offers import Offer
from schemas.scenarios import DayScenarios, ScenarioSet
from schemas.settings.strategy import MetricSettings, SolverSettings
from tasks.export.rows import offer_rows
from tasks.offers import OfferCase, solve_offer
from tasks.offers.farm_offer import make_offer, quantity_offer
from tasks.offers.rules import check_offer
from tests.support.markets import own_market
from tests.support.offers import RISKS, random_scenarios, strategy

SETTINGS = own_market(interval_minutes=15, day_ahead_minutes=60, imbalance="two_price")
FARM, MARKET = SETTINGS.farms[0], SETTINGS.markets["dk1"]
DAY = DeliveryDay(MARKET, dt.date(2024, 10, 27))


def quarters(count, periods):
    paths = random_scenarios(np.random.default_rng(3), count, periods, 80, True)
    hourly = paths.da_price[:, ::4].repeat(4, axis=1)
    return replace(paths, da_price=hourly, period_hours=0.25)


@pytest.mark.parametrize("risk", RISKS)
@pytest.mark.parametrize("shape", ["quantity", "curve"])
def test_an_hours_quarters_share_one_offer_which_is_exported_once(risk, shape):
    paths = quarters(60, 100)
    scenarios, chosen = DayScenarios(paths, paths, paths, (), 1), strategy(risk, shape=shape)
    result = make_offer(chosen, FARM, DAY, scenarios, SolverSettings(), MetricSettings())
    periods = result.offer.periods
    assert result.status in ("optimal", "smoothed")
    assert all(periods[n] == periods[n - n % 4] for n in range(100)) and len(set(periods)) > 10
    rows = offer_rows(FARM, DAY, result.offer, risk, result.status, to_send=True)
    first = rows[rows["step"] == 1]
    assert (len(first), first["interval_ending"].iloc[0]) == (25, "01:00")


@pytest.mark.parametrize("method", ["smooth", "fast", "literal"])
def test_the_shared_offer_is_judged_against_brute_force(method):
    case = OfferCase(quarters(200, 4), FARM, 80, MARKET)
    result = solve_offer(case, strategy("neutral"), SolverSettings(method=method))
    grid = (Offer.of_quantities(np.full(4, mw)) for mw in np.arange(0, 80.1, 0.5))
    best = max(case.evaluate(offer).metrics.expected_profit for offer in grid)
    assert result.evaluation.metrics.expected_profit == pytest.approx(best, rel=2e-3)
    assert result.objective * (1 + result.gap) >= best - 1e-6


def test_unequal_quarters_are_solved_together_unless_each_has_its_own_risk():
    same = np.full((1, 4), 50.0)
    paths = ScenarioSet(
        np.ones(1), same, np.array([[41.0, 59, 59, 59]]), np.full((1, 4), 10.0), 0.25
    )
    case = OfferCase(paths, FARM, 80, replace(MARKET, imbalance="single"))
    together = solve_offer(case, strategy("neutral"))
    assert (together.status, together.offer.periods[0][0].mw) == ("optimal", 0)
    assert solve_offer(case, strategy("neutral", scope="hour")).status == "smoothed"


def test_fallback_offers_share_it_too_and_others_are_refused():
    ramp = np.arange(100) % 4 * 10.0
    assert {steps[0].mw for steps in quantity_offer(FARM, DAY, ramp).periods} == {15}
    with pytest.raises(ModelError, match="differs within one auction of 60 minutes"):
        check_offer(Offer.of_quantities(ramp), MARKET, 80)
    with pytest.raises(ValidationError, match="cannot be shorter"):
        own_market(day_ahead_minutes=15)
