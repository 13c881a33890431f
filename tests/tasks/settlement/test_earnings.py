"""Days worked by hand, under each settlement rule and interval."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from schemas.markets import PJM, DeliveryDay
from schemas.offers import Offer
from schemas.settings.farm import Farm
from tasks.settlement.earnings import ActualDay, Plan, earnings

# Four blocks of six hours: long and short, each with the imbalance price above and below.
BLOCKS = {"da_price": [40, 40, 40, 40], "rt_price": [50, 30, 50, 30], "wind_mw": [14, 14, 8, 8]}


def settle(minutes=60, blocks=BLOCKS, rule=(), **terms):
    """10 MW are offered, and the median forecast is 12 MW."""
    farm = Farm(name="a", market="pjm", node="1", capacity_mw=20, wind={"series": "m"}, **terms)
    day = DeliveryDay(replace(PJM, interval_minutes=minutes, **dict(rule)), dt.date(2025, 5, 6))
    count = len(day.intervals)
    actuals = pd.DataFrame({name: np.repeat(each, count // 4) for name, each in blocks.items()})
    offers = {"ten": Plan(Offer.of_quantities(np.full(count, 10.0)))}
    actual = ActualDay(farm, day, actuals.assign(imbalance_gap=0.0))
    forecasts = pd.DataFrame({"variable": "wind", "p50": np.full(count, 12.0)})
    return earnings(actual, offers, forecasts, None).set_index("name")


TWO_PRICES, IMPACT = {"imbalance": "two_price"}, {"price_impact": 0.5}


@pytest.mark.parametrize("minutes", [15, 30, 60])
@pytest.mark.parametrize(
    ("rule", "payment"),
    [({}, 4 * 50 + 4 * 30 - 2 * 50 - 2 * 30), (TWO_PRICES, 4 * 40 + 4 * 30 - 2 * 50 - 2 * 40)],
)
@pytest.mark.parametrize("impact", [0, 0.5])
def test_a_day_by_hand(impact, rule, payment, minutes):
    terms = {"surplus_penalty": 1, "shortfall_penalty": 3, "production_credit": 2}
    row = settle(minutes, rule=rule | {"price_impact": impact}, **terms).loc["ten"]
    squares = {60: 6 * (2 * 16 + 2 * 4), 30: 12 * (2 * 4 + 2 * 1), 15: 24 * (2 * 1 + 2 * 0.25)}
    imbalance = 6 * payment - impact * squares[minutes]
    assert row.drop("is_baseline").to_dict() == pytest.approx(
        {
            "sold_mwh": 240,
            "produced_mwh": 264,
            "da_revenue": 9600,
            "rt_revenue": imbalance,
            "penalties": 48 * 1 + 24 * 3,
            "production_credit": 528,
            "contract_payment": 0,
            "curtailed_mwh": 0,
            "operating_cost": 0,
            "profit": 9600 + imbalance - 120 + 528,
        }
    )


@pytest.mark.parametrize(
    ("minutes", "rule", "mw", "profit"),
    [
        (15, {}, [0, 20, 0, 20], 700 + 620 + 400 + 440),
        (30, TWO_PRICES, None, 40 * 44),
        (60, IMPACT, [4, 20, 0, 18], (160 + 500 - 50) + (620 - 18) + (400 - 32) + (720 - 300 - 50)),
    ],
)
def test_hindsight_is_the_best_sale_under_the_rule(minutes, rule, mw, profit):
    rows = settle(minutes, rule=rule)
    assert rows.loc["hindsight", "profit"] == pytest.approx(6 * profit)
    assert rows["profit"].idxmax() == "hindsight"
    assert mw is None or rows.loc["hindsight", "sold_mwh"] == pytest.approx(6 * sum(mw))


@pytest.mark.parametrize(
    ("rule", "produced"),
    [({}, [0, 14, 0, 14]), (TWO_PRICES, [10, 14, 0, 10]), (IMPACT, [4, 14, 0, 11])],
)
def test_curtailment_stops_only_the_output_that_loses_money(rule, produced):
    blocks = {"da_price": [40, 40, -20, -20], "rt_price": [-11, 30, -30, -4], "wind_mw": 4 * [14]}
    row = settle(60, blocks, rule, curtail=True, production_credit=5).loc["ten"]
    assert row["produced_mwh"] == pytest.approx(6 * sum(produced))


def test_neither_offers_nor_baselines_sell_below_the_offer_price():
    blocks = BLOCKS | {"da_price": [-5.01, -5, 40, -60], "rt_price": 4 * [-100]}
    sold = settle(30, blocks, offer_price=-5)["sold_mwh"].to_dict()
    assert sold.pop("true_output") == 6 * (14 + 8)
    assert sold == {"ten": 120, "real_time": 0, "hindsight": 240, "median_forecast": 144}
