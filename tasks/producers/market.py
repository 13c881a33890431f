"""Producers' best responses to one another: independently, in sequence, or until no bid moves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from schemas.arguments import check_name
from schemas.errors import InputError
from schemas.scenarios import Floats
from schemas.settings.producers import BiddingSettings, Producer
from tasks.producers.clearing import Curves
from tasks.producers.demand import Demand
from tasks.producers.position import Position
from tasks.producers.response import best_response, best_target

_SETTLED = 1e-7
"""Bids have stopped when a round moves none by more than this share of the price."""
_FULL_STEP_ROUNDS = 10
"""Best responses can circle where a rival is about to enter; half steps after these settle."""
_RUNAWAY = 1e6
"""Bids that have grown by this factor are rising without limit."""


@dataclass(frozen=True, eq=False)
class Game:
    """Every producer's cost and bid, of shape (producers, markets), and the demand they expect."""

    costs: Curves
    bids: Curves
    demand: Demand
    confidence: tuple[float, ...]

    @classmethod
    def of(cls, producers: Sequence[Producer], demand: Demand, confidence: float) -> "Game":
        if len(producers) < 2:
            raise InputError(
                "A market needs at least two producers: one alone could ask any price. "
                "Add its rivals."
            )
        terms = [
            [each.cost_linear, each.cost_quadratic, each.bid_linear, each.bid_quadratic]
            for each in producers
        ]
        columns = np.repeat(np.array(terms).T[..., None], demand.mu.size, axis=-1)
        levels = tuple(each.confidence or confidence for each in producers)
        return cls(Curves(*columns[:2]), Curves(*columns[2:]), demand, levels)

    def position(self, producer: int) -> Position:
        return Position(self.costs.of(producer), self.bids.without(producer), self.demand)

    def take(self, markets: ArrayLike) -> "Game":
        costs, bids = self.costs.take(markets), self.bids.take(markets)
        return Game(costs, bids, self.demand.take(markets), self.confidence)


@dataclass(frozen=True, eq=False)
class Bidding:
    """The final bids and what they are worth. Arrays have shape (producers, markets)."""

    costs: Curves
    bids: Curves
    confidence: tuple[float, ...]
    assured_profit: Floats
    """Against the bids that the producer answered; the final ones if it did not respond."""
    certified_probability: Floats
    """Of reaching `assured_profit` against those same bids."""
    final_assured_profit: Floats
    """Against the final bids, as are the next two."""
    expected_profit: Floats
    remaining_gain: Floats
    """Assured profit that one more best response would add."""
    status: NDArray[np.object_]
    """`best_response`, `given`, `equilibrium` or `not_converged`."""
    rounds: int


def best_bids(producers: Sequence[Producer], demand: Demand, settings: BiddingSettings) -> Bidding:
    """Each producer's best bid in every market of `demand`, under `settings.mode`.

    Units are the caller's: with demand in GW and prices in €/MWh, profits are in k€ an hour.
    The result's arrays have shape (producers, markets). Raises InputError for fewer than two
    `producers`, and ModelError if a bid fails the paper's probability formula.
    """
    game = Game.of(producers, demand, settings.confidence)
    movers = [index_of(settings.only, producers)] if settings.only else range(len(producers))
    if settings.mode == "equilibrium":
        game, converged, rounds = _equilibrium(game, movers, settings.max_rounds)
        result = replace(appraise(game), rounds=rounds)
        result.status[list(movers)] = np.where(converged, "equilibrium", "not_converged")
        return result
    final, responses = game, {}
    for mover in movers:
        seen = final if settings.mode == "sequential" else game
        responses[mover] = best_response(seen.position(mover), game.confidence[mover])
        final = replace(final, bids=final.bids.replacing(mover, responses[mover].bid))
    result = replace(appraise(final), rounds=1)
    for mover, response in responses.items():
        result.assured_profit[mover] = response.assured_profit
        result.certified_probability[mover] = response.probability
        result.status[mover] = "best_response"
    return result


def appraise(game: Game) -> Bidding:
    """What the game's bids are worth as they stand."""
    figures = []
    for producer, confidence in enumerate(game.confidence):
        position, bid = game.position(producer), game.bids.of(producer)
        assured = position.assured_profit(bid, confidence)
        gain = np.maximum(best_target(position, confidence).profit - assured, 0)
        probability = position.probability_of(bid, assured)
        figures.append([assured, probability, position.expected_profit(bid), gain])
    assured, probability, expected, gain = np.stack(figures, axis=1)
    return Bidding(
        costs=game.costs,
        bids=game.bids,
        confidence=game.confidence,
        assured_profit=assured.copy(),
        certified_probability=probability,
        final_assured_profit=assured,
        expected_profit=expected,
        remaining_gain=gain,
        status=np.full(assured.shape, "given", dtype=object),
        rounds=0,
    )


def index_of(name: str, producers: Sequence[Producer]) -> int:
    names = [producer.name for producer in producers]
    check_name("producer", name, names)
    return names.index(name)


def _equilibrium(
    game: Game, movers: Sequence[int], max_rounds: int
) -> tuple[Game, NDArray[np.bool_], int]:
    """Respond in turn. Each market stops by itself, so that no other affects its result."""
    bids = Curves(game.bids.linear.copy(), game.bids.quadratic.copy())
    size = game.demand.mean
    ceiling = _RUNAWAY * np.maximum(bids.price_at(size), game.costs.price_at(size)).max(axis=0)
    converged = np.zeros(size.shape, dtype=bool)
    moving, rounds = np.arange(size.size), 0
    while moving.size and rounds < max_rounds:
        before = replace(game, bids=bids).take(moving)
        after = _round(before, movers, step=1.0 if rounds < _FULL_STEP_ROUNDS else 0.5)
        bids.linear[:, moving], bids.quadratic[:, moving] = after.bids.linear, after.bids.quadratic
        converged[moving] = _movement(before.bids, after.bids, size[moving]) <= _SETTLED
        bounded = after.bids.price_at(size[moving]).min(axis=0) < ceiling[moving]
        moving, rounds = moving[bounded & ~converged[moving]], rounds + 1
    return replace(game, bids=bids), converged, rounds


def _round(game: Game, movers: Sequence[int], step: float) -> Game:
    for mover in movers:
        best = best_response(game.position(mover), game.confidence[mover]).bid
        bid = game.bids.of(mover).towards(best, step)
        game = replace(game, bids=game.bids.replacing(mover, bid))
    return game


def _movement(before: Curves, after: Curves, size: Floats) -> Floats:
    """The most that any bid's price can have moved for an output up to `size`, as a share."""
    change = Curves(
        np.abs(after.linear - before.linear), np.abs(after.quadratic - before.quadratic)
    )
    return np.max(change.price_at(size) / after.price_at(size), axis=0)
