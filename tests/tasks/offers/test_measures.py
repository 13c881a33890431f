import numpy as np
import pytest

from schemas.offers import RiskMetrics
from schemas.settings.strategy import MetricSettings
from tasks.offers.measures import cvar, dominance_deficit, quantile, risk_metrics

TEN, EQUAL = np.array([7.0, 1, 9, 3, 5, 10, 2, 8, 4, 6]), np.full(10, 0.1)


@pytest.mark.parametrize(
    ("alpha", "expected"), [(0.1, 10), (0.2, 9), (0.21, 8), (0.8, 3), (0.9, 2), (0.99, 1)]
)
def test_the_quantile_counts_from_the_top_and_forgives_float_sums(alpha, expected):
    assert quantile(TEN, EQUAL, alpha) == expected


def test_cvar_splits_the_scenario_on_the_border():
    assert cvar(TEN, EQUAL, 0.75) == pytest.approx((0.1 * 1 + 0.1 * 2 + 0.05 * 3) / 0.25)


def test_impossible_scenarios_and_float_dust_do_not_count():
    profits = np.array([-999.0, -8, -1e-12, 20, 999])
    probability = np.array([0, 0.25, 0.25, 0.5, 0])
    assert risk_metrics(profits, probability, MetricSettings()) == RiskMetrics(
        pytest.approx(8), -8, pytest.approx(-8), 20, -8, 20, 0.25
    )


def test_a_weighted_floor_caps_the_expected_loss_not_its_probability():
    benchmark = ((-100.0, 0.1), (0.0, 0.9))
    half = np.array([0.5, 0.5])
    assert dominance_deficit(np.array([-20.0, 50]), half, benchmark) == 0
    assert dominance_deficit(np.array([-30.0, 50]), half, benchmark) == pytest.approx(5)
    assert dominance_deficit(np.array([-101.0, 50]), np.array([0.01, 0.99]), benchmark) == 1
