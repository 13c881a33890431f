"""The figures of Branda, Henrion and Pištěk (2021), recomputed; its misprints among them.

- Table 1 gives a consumption of 74.800 on 16 February, where RTE's definitive file has 69.985.
- Table 2 swaps μ and the mean between its rows. Its producers have mean 79.296, variance 77.008,
  μ 4.36710 and σ² 0.012173, and its operator 78.920, 75.009, 4.36245 and 0.011971. It divides the
  variance by T where the text says T − 1, and offerflow follows the table.
- Table 3 takes the printed σ² for σ. With σ = 0.0123 the assured profits are 446.27, 236.56 (it
  prints 274.76, which no bid assures), 242.57, 198.07 and 34.78. With σ = √0.0123 they are 388.40,
  192.85, 194.12, 160.93 and 15.44.
- Its printed, rounded bids clear at 59.35, 59.66 and 60.12, and not at 59.27, 59.67 and 60.09.
"""

import numpy as np
import pytest

from benchmarks.producers import PAPER_PRODUCERS
from schemas.settings.producers import BiddingSettings
from tasks.producers import Demand, best_bids
from tasks.producers.clearing import Curves, clear
from tasks.producers.demand_forecast import moment_fit
from tests.support.producers import TABLE_1

PRINTED_DEMAND = Demand.of(4.3623, 0.0123)
PRINTED_BIDS = {
    "independent": ([24.40, 34.92, 37.44, 35.80, 53.45], [0.82, 0.63, 0.63, 0.83, 0.38]),
    "only": ([24.20, 35.10, 37.44, 35.50, 52.30], [0.79, 0.72, 0.63, 0.82, 0.45]),
    "sequential": ([24.40, 35.75, 40.99, 35.83, 54.04], [0.82, 0.73, 0.53, 0.82, 0.35]),
}


def assured(producers=PAPER_PRODUCERS, demand=PRINTED_DEMAND, **settings):
    return best_bids(producers, demand, BiddingSettings(**settings)).assured_profit[:, 0]


@pytest.mark.parametrize(
    ("pair", "mean", "variance", "mu", "sigma_squared"),
    [
        (["j1", "j"], 79.296, 77.008, 4.36710, 0.012173),
        (["j", "actual"], 78.920, 75.009, 4.36245, 0.011971),
    ],
)
def test_table_2_from_table_1(pair, mean, variance, mu, sigma_squared):
    fit = moment_fit(*(TABLE_1[[name]].to_numpy() for name in pair))
    assert fit.mean == pytest.approx(mean, abs=5e-4)
    assert fit.mean**2 * np.expm1(fit.sigma**2) == pytest.approx(variance, abs=5e-4)
    assert fit.mu == pytest.approx(mu, abs=5e-6)
    assert fit.sigma**2 == pytest.approx(sigma_squared, abs=5e-7)


def test_table_3_used_the_printed_variance_as_sigma():
    assert assured() == pytest.approx([446.27, 236.56, 242.58, 198.07, 34.79], abs=0.006)
    as_stated = assured(demand=Demand.of(4.3623, 0.0123**0.5))
    assert as_stated == pytest.approx([388.40, 192.85, 194.12, 160.93, 15.44], abs=0.006)


def test_only_producer_2_is_printed_above_what_any_bid_assures():
    excess = np.array([446.28, 274.76, 242.58, 198.07, 34.79]) - assured()
    assert excess[1] > 38
    assert np.delete(excess, 1) == pytest.approx(0, abs=0.006)


def test_approach_2_moves_one_bid():
    result = best_bids(PAPER_PRODUCERS, PRINTED_DEMAND, BiddingSettings(only="P3"))
    assert result.assured_profit[2] == pytest.approx(242.58, abs=0.006)
    assert list(result.status[:, 0]) == ["given", "given", "best_response", "given", "given"]
    assert list(np.delete(result.bids.linear, 2)) == [24.2, 35.1, 35.5, 52.3]
    assert list(np.delete(result.bids.quadratic, 2)) == [0.79, 0.72, 0.82, 0.45]


@pytest.mark.parametrize(
    ("approach", "price"), [("independent", 59.35), ("only", 59.66), ("sequential", 60.12)]
)
def test_the_printed_bids_clear(approach, price):
    bids = Curves(*np.array(PRINTED_BIDS[approach])[..., None])
    demand = Demand.of(4.3672, 0.0119).quantile(0.9)
    assert clear(bids, demand).price == pytest.approx(price, abs=0.005)


@pytest.mark.parametrize(
    ("turn", "printed"), list(enumerate([446.28, 240.74, 250.72, 208.76, 42.01]))
)
def test_approach_3_given_the_printed_earlier_bids(turn, printed):
    earlier = [
        producer.model_copy(update={"bid_linear": linear, "bid_quadratic": quadratic})
        for producer, linear, quadratic in zip(
            PAPER_PRODUCERS, *PRINTED_BIDS["sequential"], strict=True
        )
    ]
    market = [*earlier[:turn], *PAPER_PRODUCERS[turn:]]
    assert assured(market)[turn] == pytest.approx(printed, rel=0.006)
