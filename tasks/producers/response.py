"""The exact best response of one producer.

No bid assures more than the best profit at the (1 − confidence)-quantile of demand, where the
producer is a monopolist on what its rivals leave. A bid through that output and price assures it
if its profit never falls back at higher demand, which is so when its quadratic term is at least
half the cost's. That leaves one free number, chosen for the best expected profit.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize.elementwise import find_root

from schemas.errors import ModelError
from schemas.scenarios import Floats
from tasks.producers.clearing import Curves
from tasks.producers.position import Position

_GRID_POINTS = 24
_NEGLIGIBLE_SHARE = 1e-9
_ROUNDING = 1e-12
_CERTIFICATE_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Target:
    """The output and price that earn most at the demand which is exceeded with the confidence."""

    output: Floats
    price: Floats
    profit: Floats

    def bid(self, quadratic: Floats) -> Curves:
        return Curves(np.maximum(self.price - 2 * quadratic * self.output, 0), quadratic)

    def take(self, markets: np.ndarray) -> "Target":
        return Target(self.output[markets], self.price[markets], self.profit[markets])


@dataclass(frozen=True, eq=False)
class Response:
    bid: Curves
    assured_profit: Floats
    probability: Floats
    """Of reaching `assured_profit`, by the paper's formula: the bid's certificate."""


def best_response(position: Position, confidence: float) -> Response:
    """The bid with the best expected profit among those with the best assured profit.

    A producer that can assure nothing bids its cost.
    """
    target = best_target(position, confidence)
    linear, quadratic = position.cost.linear.copy(), position.cost.quadratic.copy()
    running = np.flatnonzero(target.output > 0)
    if running.size:
        chosen = _best_bid_through(target.take(running), position.take(running))
        linear[running], quadratic[running] = chosen.linear, chosen.quadratic
    bid = Curves(linear, quadratic)
    # Checked just under the profit, so that rounding cannot fail a sound but nearly flat bid.
    rounding = _ROUNDING * target.price * position.demand.mean * (target.output > 0)
    probability = position.probability_of(bid, target.profit - rounding)
    if not (probability >= confidence - _CERTIFICATE_TOLERANCE).all():
        raise ModelError(
            f"A bid reaches its assured profit with probability {probability.min():.6f}, not "
            f"{confidence}. Check that costs, bids and demand are in the same units."
        )
    return Response(bid, target.profit, probability)


def best_target(position: Position, confidence: float) -> Target:
    order, cost = position.merit_order, position.cost
    demand = position.demand.quantile(1 - confidence)
    left = demand - order.entry_supply
    peaks = (left + order.slope * (order.entry_price - cost.linear)) / (
        2 + 2 * order.slope * cost.quadratic
    )
    # Each segment of the rivals' supply holds for a range of own output. Profit is concave, so
    # the optimum is the total length over which it rises.
    most = np.maximum(left, 0)
    least = np.concatenate([most[1:], np.zeros_like(most[:1])])
    output = np.sum(np.clip(peaks, least, most) - least, axis=0)
    output = np.where(output > _NEGLIGIBLE_SHARE * demand, output, 0)
    price = order.price_for(demand - output)
    return Target(output, price, price * output - cost.total(output))


def _best_bid_through(target: Target, position: Position) -> Curves:
    """Keep to the bid that starts at marginal cost unless another really earns more."""
    cost = position.cost
    plain = Curves(cost.linear, (target.price - cost.linear) / (2 * target.output))
    tilted = target.bid(_best_quadratic(target, position))
    gain = position.expected_profit(tilted) - position.expected_profit(plain)
    better = gain > _ROUNDING * target.price * target.output
    return Curves(
        np.where(better, tilted.linear, plain.linear),
        np.where(better, tilted.quadratic, plain.quadratic),
    )


def _best_quadratic(target: Target, position: Position) -> Floats:
    """Expected profit need not have one peak, so search a grid and then climb its best point."""
    markets = np.arange(target.output.size)
    grid = np.geomspace(
        position.cost.quadratic / 2, target.price / (2 * target.output), _GRID_POINTS
    )
    tiled = np.tile(markets, _GRID_POINTS)
    profits = position.take(tiled).expected_profit(target.take(tiled).bid(grid.ravel()))
    best = profits.reshape(grid.shape).argmax(axis=0)

    def rise(quadratic: Floats, among: np.ndarray) -> Floats:
        return _profit_rise(quadratic, target.take(among), position.take(among))

    start = grid[best, markets]
    uphill = np.clip(best + np.where(rise(start, markets) > 0, 1, -1), 0, _GRID_POINTS - 1)
    bracket = np.sort([start, grid[uphill, markets]], axis=0)
    peak = find_root(rise, tuple(bracket), args=(markets,), tolerances={"xrtol": 1e-10})
    return np.where(peak.success, peak.x, start)


def _profit_rise(quadratic: Floats, target: Target, position: Position) -> Floats:
    """The derivative of expected profit as the bid turns about the target.

    Where rivals' supply has slope S, dispatch q moves by −2·S·(q − target)/(1 + 2·b·S), and each
    unit of it adds price − marginal cost − q/S to profit.
    """
    bid, cost, slope = target.bid(quadratic), position.cost, position.rival_slopes
    mass, first, second = position.output_moments(bid)
    constant = slope * (bid.linear - cost.linear)
    per_unit = 2 * slope * (quadratic - cost.quadratic) - 1
    pull = constant * (first - target.output * mass) + per_unit * (second - target.output * first)
    return np.sum(-2 * pull / (1 + 2 * quadratic * slope), axis=0)
