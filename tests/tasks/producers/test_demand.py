import numpy as np
import pytest
from scipy import stats

from schemas.errors import InputError
from tasks.producers import Demand

MEAN, VARIANCE = 70.0, 60.0
REFERENCES = {
    "lognormal": stats.lognorm(
        np.log1p(VARIANCE / MEAN**2) ** 0.5, scale=MEAN**2 / (MEAN**2 + VARIANCE) ** 0.5
    ),
    "gamma": stats.gamma(MEAN**2 / VARIANCE, scale=VARIANCE / MEAN),
    "inverse_gaussian": stats.invgauss(VARIANCE / MEAN**2, scale=MEAN**3 / VARIANCE),
}


@pytest.mark.parametrize("family", REFERENCES)
def test_each_family_agrees_with_scipy(family):
    demand = Demand.of_moments(np.array([MEAN]), np.array([VARIANCE]), family)
    reference = REFERENCES[family]
    assert reference.stats() == pytest.approx((MEAN, VARIANCE))
    assert demand.quantile(0.1) == pytest.approx(reference.ppf(0.1))
    below = [reference.expect(lambda x, k=k: x**k, lb=1, ub=66) for k in range(3)]
    assert demand.moments_below(np.array([66.0]))[:, 0] == pytest.approx(below)
    whole = demand.moments_below(np.array([np.inf]))[:, 0]
    assert whole == pytest.approx([1, MEAN, MEAN**2 + VARIANCE])


@pytest.mark.parametrize("family", REFERENCES)
def test_narrow_distributions_are_all_but_normal(family):
    demand = Demand.of(0, 1e-5, family)
    assert (demand.quantile(0.1) - 1) / 1e-5 == pytest.approx(stats.norm.ppf(0.1), abs=1e-3)


@pytest.mark.parametrize(
    ("mu", "sigma", "named"),
    [(80, 0.1, "mu"), (np.nan, 0.1, "mu"), (4, 0, "sigma"), (4, -1, "sigma"), (4, np.inf, "sigma")],
)
def test_impossible_parameters_are_named(mu, sigma, named):
    with pytest.raises(InputError, match=f"^{named} must"):
        Demand.of(mu, sigma)
