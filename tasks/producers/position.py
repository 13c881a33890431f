"""One producer facing its rivals' bids and uncertain demand: what any bid of its own would earn."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from schemas.scenarios import Floats
from tasks.producers.clearing import Curves, MeritOrder
from tasks.producers.demand import Demand

_BISECTIONS = 60


@dataclass(frozen=True, eq=False)
class Position:
    """`cost` and every bid have shape (markets,); `rivals` has (rivals, markets)."""

    cost: Curves
    rivals: Curves
    demand: Demand

    @cached_property
    def merit_order(self) -> MeritOrder:
        return MeritOrder.of(self.rivals)

    def take(self, markets: ArrayLike) -> "Position":
        return Position(
            self.cost.take(markets), self.rivals.take(markets), self.demand.take(markets)
        )

    def output(self, bid: Curves, demand: Floats) -> Floats:
        """The bid's dispatch at a known demand."""
        order = self.merit_order
        left = demand - order.entry_supply - order.slope * (bid.linear - order.entry_price)
        return np.clip(np.min(left / (1 + 2 * bid.quadratic * order.slope), axis=0), 0, demand)

    def margin(self, bid: Curves) -> Curves:
        """Profit as a function of dispatch, which is paid the bid's own marginal price."""
        return Curves(bid.linear - self.cost.linear, 2 * bid.quadratic - self.cost.quadratic)

    def probability_of(self, bid: Curves, profit: Floats) -> Floats:
        """P(profit of `bid` ≥ `profit`): the paper's formula (16), extended to zero and losses."""
        margin, sign = self.margin(bid), np.where(profit > 0, 1.0, -1.0)
        # Falling short of a loss is exceeding a gain with every sign turned round.
        least, most = _outputs_reaching(
            Curves(sign * margin.linear, sign * margin.quadratic), sign * profit
        )
        within = self._share_below(bid, most) - self._share_below(bid, least)
        return np.where(profit > 0, within, 1 - within)

    def assured_profit(self, bid: Curves, confidence: float) -> Floats:
        """The largest profit that `bid` reaches with probability `confidence`."""
        margin = self.margin(bid)
        profit = margin.total(self.output(bid, self.demand.quantile(1 - confidence)))
        rises_with_demand = (margin.quadratic >= 0) & ((margin.linear >= 0) | (profit > 0))
        others = np.flatnonzero(~rises_with_demand)
        if others.size:
            profit[others] = self.take(others)._search_assured(bid.take(others), confidence)
        return profit

    def _search_assured(self, bid: Curves, confidence: float) -> Floats:
        margin = self.margin(bid)
        most = self.output(bid, self.demand.quantile(1 - min(confidence, 1 - confidence) / 2))
        high = Curves(np.abs(margin.linear), np.abs(margin.quadratic)).total(most)
        low = -high
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            reached = self.probability_of(bid, middle) >= confidence
            low, high = np.where(reached, middle, low), np.where(reached, high, middle)
        return low

    def _share_below(self, bid: Curves, output: Floats) -> Floats:
        """The probability that the bid's dispatch is at most `output`."""
        return self.demand.cdf(output + self.merit_order.supply_at(bid.price_at(output)))

    def expected_profit(self, bid: Curves) -> Floats:
        margin, (_, first, second) = self.margin(bid), self.output_moments(bid).sum(axis=1)
        return margin.linear * first + margin.quadratic * second

    @cached_property
    def rival_slopes(self) -> Floats:
        """The slope of rivals' supply with none of them running, then one, and so on."""
        return _after_zero(self.merit_order.slope)

    def output_moments(self, bid: Curves) -> Floats:
        """E[qᵏ; q > 0 and exactly j rivals run] for the dispatch q, with shape (3, j, markets).

        Between two rivals' entries the dispatch is linear in demand, so this is exact.
        """
        order = self.merit_order
        starts = np.maximum(_after_zero(order.entry_price), bid.linear)
        output = bid.output_at(starts)
        demand = output + np.maximum(_after_zero(order.entry_supply), order.supply_at(bid.linear))
        edges = np.concatenate([demand, np.full_like(demand[:1], np.inf)])
        mass, first, second = np.diff(self.demand.moments_below(edges), axis=1)
        share = 1 / (1 + 2 * bid.quadratic * self.rival_slopes)
        offset = output - share * demand
        return np.stack(
            [
                mass,
                offset * mass + share * first,
                offset**2 * mass + 2 * offset * share * first + share**2 * second,
            ]
        )


def _outputs_reaching(margin: Curves, profit: Floats) -> tuple[Floats, Floats]:
    """The outputs between which `margin` exceeds `profit` ≥ 0; both infinite if it never does.

    Their prices are the paper's λ₁ and λ₂. Each root is written in the form that does not cancel.
    """
    linear, quadratic = margin.linear, margin.quadratic
    discriminant = linear**2 + 4 * quadratic * profit
    root = np.sqrt(np.maximum(discriminant, 0))
    with np.errstate(divide="ignore", invalid="ignore"):
        least = np.where(
            linear > 0, 2 * profit / (linear + root), (root - linear) / (2 * quadratic)
        )
        most = np.where(quadratic < 0, (linear + root) / (-2 * quadratic), np.inf)
    reachable = (quadratic > 0) | ((linear > 0) & (discriminant >= 0))
    return np.where(reachable, least, np.inf), np.where(reachable, most, np.inf)


def _after_zero(rows: Floats) -> Floats:
    return np.concatenate([np.zeros_like(rows[:1]), rows])
