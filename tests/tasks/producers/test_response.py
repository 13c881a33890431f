"""The exact response against brute force and simulation that clear the market their own way."""

import numpy as np
import pytest
from scipy import stats

from schemas.errors import ModelError
from tasks.producers import Demand, response
from tasks.producers.clearing import Curves
from tasks.producers.market import Game
from tasks.producers.response import best_response, best_target
from tests.support.producers import price_by_bisection, producers_of, random_producers

COUNTS = [2, 2, 2, 3, 3, 4, 5, 5, 8, 13, 25, 50]


def random_case(seed):
    """The position of a producer among the cheaper half, and its confidence."""
    rng = np.random.default_rng(seed)
    producers = random_producers(rng, COUNTS[seed])
    demand = Demand.of(np.log(rng.uniform(20, 120)), rng.uniform(0.02, 0.3))
    chosen = np.argsort([each.cost_linear for each in producers])[rng.integers(COUNTS[seed] // 2)]
    return Game.of(producers, demand, 0.9).position(chosen), rng.choice([0.3, 0.75, 0.9, 0.99])


def profits(position, linear, quadratic, demands):
    """Shape (bids, demands)."""

    def with_rivals(own, rivals):
        own = np.atleast_1d(own)
        return np.vstack([own, np.repeat(rivals, own.size, axis=1)])[..., None]

    linears = with_rivals(linear, position.rivals.linear)
    quadratics = with_rivals(quadratic, position.rivals.quadratic)
    price = price_by_bisection(linears, quadratics, demands)
    output = np.maximum(price - linears[0], 0) / (2 * quadratics[0])
    return (price - position.cost.linear - position.cost.quadratic * output) * output


def demands_at(position, levels):
    return stats.lognorm.ppf(levels, position.demand.sigma, scale=np.exp(position.demand.mu))


def even_levels(count):
    return (np.arange(count) + 0.5) / count


@pytest.mark.parametrize("seed", range(len(COUNTS)))
def test_assured_profit_equals_a_brute_force_search(seed):
    position, confidence = random_case(seed)
    exact = best_response(position, confidence).assured_profit.item()
    # 101 levels at steps of 1%, so that one of them is the quantile itself.
    demands = demands_at(position, np.clip(np.linspace(0, 1, 101), 1e-4, 1 - 1e-4))
    rank = round((1 - confidence) * 100)
    linear = np.linspace(0, 150, 7)
    low, high = np.full(7, np.log(1e-3)), np.full(7, np.log(1e3))
    for _ in range(9):
        grid = np.linspace(low, high, 7)
        tried = profits(position, np.tile(linear, 7), np.exp(grid).ravel(), demands)
        assured = np.sort(tried, axis=1)[:, rank].reshape(7, 7)
        centre, step = grid[assured.argmax(axis=0), range(7)], grid[1] - grid[0]
        low, high = centre - step, centre + step
    assert exact > 0
    assert assured.max() <= exact * (1 + 1e-9)
    assert assured.max() == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("seed", range(len(COUNTS)))
def test_simulation_reaches_the_profit_with_the_stated_probability(seed):
    position, confidence = random_case(seed)
    best = best_response(position, confidence)
    demand, draws = position.demand, 20_000
    simulated = np.random.default_rng(seed).lognormal(demand.mu, demand.sigma, draws)
    [earned] = profits(position, best.bid.linear, best.bid.quadratic, simulated)
    error = np.sqrt(confidence * (1 - confidence) / draws)
    assert (earned >= best.assured_profit).mean() == pytest.approx(confidence, abs=4 * error)
    assert best.probability == pytest.approx(confidence)
    assert position.expected_profit(best.bid) == pytest.approx(
        earned.mean(), abs=4 * earned.std() / np.sqrt(draws)
    )


@pytest.mark.parametrize("seed", range(len(COUNTS) - 2))
def test_no_other_assuring_bid_expects_more(seed):
    position, confidence = random_case(seed)
    best, target = best_response(position, confidence), best_target(position, confidence)
    steepest = target.price / (2 * target.output)
    others = target.bid(np.linspace(position.cost.quadratic / 2, steepest, 30).ravel())
    demands = demands_at(position, even_levels(1000))
    chosen = profits(position, best.bid.linear, best.bid.quadratic, demands).mean()
    assert profits(position, others.linear, others.quadratic, demands).mean(axis=1).max() <= (
        chosen * (1 + 1e-6)
    )


def test_a_rival_about_to_enter_makes_a_flatter_bid_pay():
    market = producers_of([(10, 0.2, 10, 0.2), (20, 1, 20, 1), (50, 0.1, 50, 0.1)])
    position = Game.of(market, Demand.of(np.log(50), 0.1), 0.9).position(0)
    best, target = best_response(position, 0.9), best_target(position, 0.9)
    from_cost = (target.price - 10) / (2 * target.output)
    demands = demands_at(position, even_levels(2000))
    assert best.bid.linear > 20
    assert profits(position, best.bid.linear, best.bid.quadratic, demands).mean() > (
        1.01 * profits(position, 10.0, from_cost, demands).mean()
    )


@pytest.mark.parametrize(
    ("linear", "quadratic"),
    [
        (35, 0.6),
        (40, 0.25),
        (43, 0.1),
        (40, 0.02),
        (5, 0.5),
        (20, 0.1),
        (30, 0.25),
        (48, 0.01),
        (500, 1),
    ],
)
@pytest.mark.parametrize("confidence", [0.2, 0.9])
def test_any_bid_is_valued_as_simulation_does(linear, quadratic, confidence):
    """Profits that rise, fall, peak, dip or stay at zero as demand grows."""
    market = producers_of([(30, 0.5, 30, 0.5), (20, 0.6, 22, 0.7), (35, 0.4, 38, 0.5)])
    position = Game.of(market, Demand.of(np.log(45), 0.35), 0.9).position(0)
    bid = Curves(np.array([linear], dtype=float), np.array([quadratic], dtype=float))
    [earned] = profits(position, bid.linear, bid.quadratic, demands_at(position, even_levels(8000)))
    low, high = np.quantile(earned, [1 - confidence - 5e-4, 1 - confidence + 5e-4])
    assert low - 1e-9 <= position.assured_profit(bid, confidence) <= high + 1e-9
    assert position.expected_profit(bid) == pytest.approx(earned.mean(), rel=2e-3, abs=0.1)
    for level in (-50.0, 0.0, 40.0):
        assert position.probability_of(bid, np.array([level])) == pytest.approx(
            (earned >= level).mean(), abs=1e-3
        )


def test_a_producer_that_can_assure_nothing_bids_its_cost():
    market = producers_of([(200, 0.5, 1, 1), (20, 0.6, 22, 0.7)])
    best = best_response(Game.of(market, Demand.of(4, 0.1), 0.9).position(0), 0.9)
    assert (best.bid.linear, best.bid.quadratic) == (200, 0.5)
    assert (best.assured_profit, best.probability) == (0, 1)


def test_the_certificate_refuses_a_bid_that_misses(monkeypatch):
    monkeypatch.setattr(response, "_best_bid_through", lambda _, position: position.cost)
    with pytest.raises(ModelError, match="probability"):
        best_response(*random_case(6))
