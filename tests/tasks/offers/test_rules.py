import numpy as np
import pytest

from schemas.errors import ModelError
from schemas.markets import PJM
from schemas.offers import Offer, Step
from tasks.offers.curves.problem import step_prices
from tasks.offers.rules import check_offer


@pytest.mark.parametrize(
    ("steps", "fault"),
    [
        ([], "0 steps"),
        ([(price, price + 1) for price in range(11)], "11 steps"),
        ([(None, 80.1)], "outside 0 to 80"),
        ([(None, -0.1)], "outside 0 to 80"),
        ([(None, np.nan)], "outside 0 to 80"),
        ([(None, 1.25)], "multiple of 0.1"),
        ([(0, 5), (10, 5)], "MW must rise"),
        ([(10, 5), (10, 6)], "prices must rise"),
        ([(None, 5), (10, 6)], "needs a price"),
        ([(-500.01, 5)], "outside -500 to 1000"),
        ([(1000.01, 5)], "outside -500 to 1000"),
        ([(20.005, 5)], "multiple of 0.01"),
    ],
)
def test_each_broken_rule_is_named_with_its_hour(steps, fault):
    legal = (Step(-500, 0), Step(19.99, 0.3), Step(1000, 80))
    with pytest.raises(ModelError, match=f"interval 2 .*{fault}"):
        check_offer(Offer((legal, tuple(Step(*step) for step in steps))), PJM, 80)


def test_a_missing_hour_is_a_fault():
    with pytest.raises(ModelError, match="24 intervals; the day has 25"):
        check_offer(Offer.of_quantities(np.zeros(24)), PJM, np.full(25, 80))


@pytest.mark.parametrize(
    ("prices", "max_steps", "expected"),
    [
        (np.arange(100), 4, [-500, 24.5, 49.5, 74.5]),
        ([30, 30, 30], None, [-500]),
        ([30.001, 30.002, 30.003, 40], None, [-500, 35.01]),
        ([-900, -700, 20, 1500, 3000], None, [-500, 760]),
        ([-900, -700], None, [-500]),
    ],
)
def test_steps_are_legal_and_none_is_empty(prices, max_steps, expected):
    probability = np.full(len(prices), 1 / len(prices))
    assert step_prices(np.array(prices, float), probability, max_steps, PJM).tolist() == expected
