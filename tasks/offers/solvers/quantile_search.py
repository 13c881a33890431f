"""The papers' integer model of a quantile, solved by branch and bound without a big M.

A node says which scenarios must reach the quantile, which leaves the Pyomo model a linear
programme. That programme's dual weights then test the open scenarios, alone and in pairs, against
the best decision known. Most fail or conflict, and few nodes are left to visit.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from schemas.errors import ModelError
from schemas.scenarios import Floats
from tasks.offers.measures import PROBABILITY_TOLERANCE
from tasks.offers.model.highs import OutOfTime
from tasks.offers.model.outcomes import Outcomes
from tasks.offers.model.plant import Bools, Ints, Plant, Solution
from tasks.offers.model.pyomo_model import Model
from tasks.offers.risks.base import Objective, Search
from tasks.offers.risks.neutral import Neutral, best_mean
from tasks.offers.solvers.selection import Selection

if TYPE_CHECKING:
    from tasks.offers.risks.quantile import Quantile

# Any shares give valid bounds; these took the least time on simulated days.
_SINGLE_SHARES = np.array([0.08, 0.22, 0.45, 0.8])
_ROOT_PAIR_SHARES = ((0.5, 0.5), (0.3, 0.7), (0.7, 0.3), (0.85, 0.15), (0.15, 0.85))
_PAIR_SHARES = ((0.33, 0.33), (0.15, 0.15), (0.5, 0.2), (0.2, 0.5))
_ROWS, _COLUMNS = 1.5, 5
"""The probability of the scenarios that are paired, in multiples of what may be dropped."""
_RUNG = 0.6
"""Each looser proof claims this share of the gap that is proven so far."""
_LONG_SEARCH = 80_000
"""Nodes times scenarios, after which the looser proofs get most of the time."""
_NODES_A_RESTART = 40
_SHAKE = 0.15
"""The spread of a restart, as a share of the offer limit."""


@dataclass
class _Proof:
    """An unfinished search which shows, once empty, that no offer beats `claim`."""

    claim: float
    nodes: list[Selection]


class QuantileSearch:
    """One solve. It first improves the risk-neutral decision locally, and then branches."""

    def __init__(self, risk: "Quantile", plant: Plant, search: Search) -> None:
        self._risk, self._plant, self._search = risk, plant, search
        self._profit = plant.reduced.profit
        self._slack = 1 - risk.alpha + PROBABILITY_TOLERANCE
        """The probability that may fall below the quantile."""
        self._model = Model(Objective.of(risk, plant), Outcomes, search.settings.gap)
        self._programme = self._model.programme
        if search.settings.method == "smooth":  # The refinement sees to a plant's own integers.
            self._programme.relax(True)
        self._miss = self._programme.columns(self._model.pyomo.risk[0].miss.values())
        self._bounds = plant.quantile_bounds(risk.beta)
        starts = best_mean(plant, search).decision, *search.starts
        self._mw = max(starts, key=lambda start: risk.value(plant, start))
        self._model.touch(self._mw)
        self._best, self._visited = risk.value(plant, self._mw), 0

    def run(self) -> Solution:
        """Search until the gap is proven or a limit is reached.

        A depth-first search proves nothing until it ends. So a long one shares its time with
        proofs of ever tighter claims, and the last one finished is the bound at a limit.
        """
        ceiling = self._risk.ceiling(self._plant, self._search)
        whole, rung, status = self._proof(-np.inf), self._proof(ceiling), "optimal"
        rung.nodes.clear()
        try:
            self._polish(self._mw, self._best)
            while whole.nodes and ceiling > self._cutoff(whole):
                if self._visited >= self._search.settings.node_limit:
                    status = "node_limit"
                    break
                if not rung.nodes:
                    rung = self._proof(self._best + _RUNG * (ceiling - self._best))
                self._visit(rung if self._is_the_turn_of_a_rung() else whole)
                if not rung.nodes:
                    ceiling = min(ceiling, self._cutoff(rung))
        except OutOfTime:
            status = "time_limit"
        bound = min(ceiling, self._cutoff(whole)) if status == "optimal" else ceiling
        return Solution(self._mw, self._best, bound, status)

    def _is_the_turn_of_a_rung(self) -> bool:
        """Most searches end within tens of nodes; the longer one runs, the less likely it ends."""
        turn, is_long = self._visited // 10, self._visited * len(self._miss) > _LONG_SEARCH
        return turn % 4 != 0 if is_long else turn % 5 == 3

    def _proof(self, claim: float) -> _Proof:
        return _Proof(claim, [Selection.root(self._profit.probability, self._slack)])

    @property
    def _margin(self) -> float:
        """The least gain that is worth a search."""
        return max(0.99 * self._search.settings.gap * max(abs(self._best), 1), 1e-6)

    def _cutoff(self, proof: _Proof) -> float:
        """Decisions no better than this are of no interest."""
        return max(proof.claim, self._best + self._margin)

    def _require(self, kept: Bools) -> None:
        self._model.forget_idle_tangents()
        self._programme.set_bounds(self._miss, 0, np.where(kept, 0, np.inf))

    def _solve(self) -> Floats:
        if not self._programme.solve(self._search.deadline):
            raise ModelError("HiGHS called a feasible programme infeasible.")
        return self._model.answer

    def _beat(self, kept: Bools, cutoff: float, share: float = 0.8) -> Floats | None:
        """A decision that goes `share` of the way from `cutoff` to the best for these scenarios.

        More tangents could not close the node then. It is None if none can beat `cutoff`.
        """
        self._require(kept)
        while True:
            mw, beta = self._solve(), self._risk.beta
            if (bound := self._programme.bound) <= cutoff:
                return None
            worst = self._plant.reduced.profits(mw)[kept].min()
            reached = (1 - beta) * Neutral().value(self._plant, mw) + beta * worst
            if bound - reached < (1 - share) * (bound - cutoff) or not self._model.cut(mw):
                return mw

    def _polish(self, mw: Floats, value: float) -> None:
        """Keep the scenarios that reach the quantile at `mw`, solve, and repeat while that pays."""
        while True:
            rising = np.argsort(self._plant.reduced.profits(mw), kind="stable")
            kept = np.ones(len(rising), dtype=bool)
            kept[rising[np.cumsum(self._profit.probability[rising]) <= self._slack]] = False
            kept[rising[-1]] = True
            if self._search.settings.method == "smooth":  # A start needs no last digits.
                better = self._beat(kept, value + self._margin, share=0.5)
            else:
                better = self._beat(kept, value + 1e-7, 0.99 if self._profit.is_curved else 1)
            if better is None or (reached := self._risk.value(self._plant, better)) <= value + 1e-7:
                return
            mw, value = better, reached
            if value > self._best:
                self._mw, self._best = mw, value

    def _restart(self) -> None:
        """Polish a shaken copy of the best decision, since a deep search strays little."""
        least, most = self._plant.limits
        shift = np.random.default_rng(self._visited).normal(0, _SHAKE, len(most))
        self._polish(np.clip(self._mw + shift * (most - least), least, most), -np.inf)

    def _visit(self, proof: _Proof) -> None:
        self._search.deadline.check()
        self._visited += 1
        if self._visited % _NODES_A_RESTART == 0:
            self._restart()
        node = proof.nodes.pop()
        scenario = self._examine(node, proof)
        if scenario.size:
            other = node.copy()
            other.keep(scenario)
            node.drop(scenario)
            proof.nodes += [other, node]

    def _examine(self, node: Selection, proof: _Proof) -> Ints:
        """Settle all that can be, and name the scenario to branch on; none if the node is done."""
        done = np.empty(0, dtype=np.intp)
        while node.settle():
            kept, weights, short = node.kept.sum(), np.zeros(len(node.kept)), node.open
            if kept:
                mw = self._beat(node.kept, self._cutoff(proof))
                if mw is None:
                    return done
                value = self._risk.value(self._plant, mw)
                if value > self._best + 1e-7:
                    self._mw, self._best = mw, value
                    self._polish(mw, value)
                    continue
                profits = self._plant.reduced.profits(mw)
                short = profits < profits[node.kept].min()
                weights = self._programme.path_duals(len(weights)) * node.kept
            room = self._look_ahead(node, weights, self._cutoff(proof))
            if not node.settle():
                return done
            if node.kept.sum() == kept:
                choices = np.flatnonzero(node.open & short)
                return choices[np.argsort(-_urgency(node, choices, room), kind="stable")[:1]]
        return done

    def _look_ahead(self, node: Selection, weights: Floats, cutoff: float) -> Floats:
        """Drop hopeless scenarios and record conflicts. Returns each one's bound above `cutoff`."""
        if self._bounds is None:
            return np.ones(len(weights))
        anchored = weights.sum() > 1e-12
        blend = self._bounds.blend(weights / weights.sum() if anchored else 0 * weights)
        undecided, room = np.flatnonzero(node.open), np.zeros(len(weights))
        shares = _SINGLE_SHARES if anchored else np.ones(1)
        room[undecided] = self._bounds.singles(blend, undecided, shares) - cutoff
        node.drop(undecided[room[undecided] <= 0])
        if node.slack < 0 or not node.open.any():
            return room
        # Conflicts lie among the weakest scenarios, so only those are paired.
        undecided = np.flatnonzero(node.open)
        weakest = undecided[np.argsort(room[undecided], kind="stable")]
        mass = np.cumsum(node.probability[weakest])
        rows = weakest[: np.searchsorted(mass, _ROWS * node.slack) + 2][: self._bounds.most_rows]
        columns = weakest[: np.searchsorted(mass, _COLUMNS * node.slack) + 12][:600]
        bounds = [
            self._bounds.pairs(blend, rows, columns, *pair)
            for pair in (_PAIR_SHARES if anchored else _ROOT_PAIR_SHARES)
        ]
        row, column = np.nonzero(np.min(bounds, axis=0) <= cutoff)
        node.add_conflicts(rows[row], columns[column])
        return room


def _urgency(node: Selection, scenarios: Ints, room: Floats) -> Floats:
    """High where dropping costs much probability and keeping leaves little room."""
    probability = node.probability[scenarios]
    rivals = node.rivals()[scenarios] + 1 / len(node.probability)
    return probability * rivals / room[scenarios]
