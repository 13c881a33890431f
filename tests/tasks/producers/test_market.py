import numpy as np
import pytest

from benchmarks.producers import PAPER_PRODUCERS
from schemas.errors import InputError
from schemas.settings.producers import BiddingSettings
from tasks.producers import Demand, Study, best_bids, sensitivity
from tests.support.producers import producers_of

DEMAND = Demand.of(np.log(80), 0.02)


def bids_under(producers=PAPER_PRODUCERS, demand=DEMAND, **settings):
    return best_bids(producers, demand, BiddingSettings(**settings))


def with_bids(producers, bids, market=0):
    terms = zip(producers, bids.linear[:, market], bids.quadratic[:, market], strict=True)
    return [each.model_copy(update={"bid_linear": a, "bid_quadratic": b}) for each, a, b in terms]


def test_a_sequence_is_one_producer_after_another():
    market, assured = PAPER_PRODUCERS, []
    for index, producer in enumerate(PAPER_PRODUCERS):
        step = bids_under(market, only=producer.name)
        market = with_bids(market, step.bids)
        assured.append(step.assured_profit[index])
    sequence = bids_under(mode="sequential")
    assert sequence.bids.quadratic == pytest.approx(step.bids.quadratic)
    assert sequence.assured_profit == pytest.approx(np.array(assured))
    assert sequence.remaining_gain[0] > 0.1
    assert sequence.remaining_gain[-1] == pytest.approx(0, abs=1e-9)


def test_equal_producers_reach_the_known_supply_function_equilibrium():
    # Each slope solves b = B + b/(N − 1).
    result = bids_under(producers_of([(20, 0.6, 25, 0.3)] * 4), mode="equilibrium")
    assert set(result.status.flat) == {"equilibrium"}
    assert result.bids.linear == pytest.approx(20)
    assert result.bids.quadratic == pytest.approx(0.9, rel=1e-6)


def test_an_equilibrium_is_found_where_plain_responses_circle():
    demand = Demand.of(np.log([45, 80]), 0.025)
    result = bids_under(demand=demand, mode="equilibrium")
    assert set(result.status.flat) == {"equilibrium"}
    again = bids_under(with_bids(PAPER_PRODUCERS, result.bids), demand.take([0]))
    assert again.assured_profit[:, 0] == pytest.approx(result.assured_profit[:, 0], abs=1e-6)
    alone = bids_under(demand=demand.take([1]), mode="equilibrium")
    assert alone.rounds < result.rounds
    assert alone.bids.quadratic[:, 0] == pytest.approx(result.bids.quadratic[:, 1], rel=1e-12)


def test_a_duopoly_that_raises_prices_for_ever_says_so():
    duopoly = producers_of([(20, 0.5, 20, 0.5)] * 2)
    result = bids_under(duopoly, mode="equilibrium", max_rounds=8)
    assert set(result.status.flat) == {"not_converged"}
    assert result.rounds == 8
    next_move = bids_under(with_bids(duopoly, result.bids), only="P1").assured_profit[0]
    assert result.remaining_gain[0] == pytest.approx(next_move - result.assured_profit[0])
    assert result.remaining_gain[0] > 1


def test_units_are_the_callers():
    in_mw = producers_of(
        (each.cost_linear, each.cost_quadratic / 1000, each.bid_linear, each.bid_quadratic / 1000)
        for each in PAPER_PRODUCERS
    )
    result = bids_under(in_mw, Demand.of(np.log(80_000), 0.02))
    assert result.assured_profit == pytest.approx(1000 * bids_under().assured_profit)


def test_a_producer_may_have_its_own_confidence():
    bold = [PAPER_PRODUCERS[0].model_copy(update={"confidence": 0.5}), *PAPER_PRODUCERS[1:]]
    result = bids_under(bold)
    assert result.assured_profit[0] == bids_under(confidence=0.5).assured_profit[0]
    assert result.certified_probability[:, 0] == pytest.approx([0.5, 0.9, 0.9, 0.9, 0.9])


def test_one_producer_is_no_market():
    with pytest.raises(InputError, match="at least two"):
        bids_under(PAPER_PRODUCERS[:1])


@pytest.mark.parametrize(
    ("varied", "rival", "given", "direction"),
    [
        ("confidence", None, 0.9, -1),
        ("cost_linear", None, 36.0, -1),
        ("cost_quadratic", None, 0.51, -1),
        ("bid_linear", "P2", 35.1, 1),
        ("bid_quadratic", "P2", 0.72, 1),
    ],
)
def test_sensitivities_run_as_in_the_papers_figures(varied, rival, given, direction):
    points = sensitivity(
        PAPER_PRODUCERS, Demand.of(4.3623, 0.0123), 0.9, Study("P3", varied, rival)
    )
    profits = {point.value: point.assured_profit for point in points}
    assert profits[given] == pytest.approx(242.58, abs=0.006)
    assert (direction * np.diff(list(profits.values())) > 0).all()
