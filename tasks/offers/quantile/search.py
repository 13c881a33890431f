"""Branch and bound over which scenarios reach the quantile. It needs no big M.

A node's bound is the linear programme in which its kept scenarios reach the quantile. The dual
weights of that programme then test the open scenarios, alone and in pairs, against the best offer
known. Most fail or conflict, and few nodes are left to visit.
"""

from dataclasses import dataclass

import numpy as np

from schemas.scenarios import Floats
from tasks.offers.highs import OutOfTime
from tasks.offers.problem import Ints
from tasks.offers.quantile.bounds import Bounds
from tasks.offers.quantile.relaxation import Relaxation
from tasks.offers.quantile.selection import Selection
from tasks.offers.workspace import Search, Solution, Workspace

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
    def __init__(self, workspace: Workspace, alpha: float, beta: float, search: Search) -> None:
        self._workspace, self._search = workspace, search
        self._profit = workspace.reduced_profit
        self._relaxation = Relaxation(workspace, alpha, beta, search.deadline)
        self._bounds = workspace.keep(("bounds", beta), lambda: Bounds(workspace, beta))
        self._mw = max([workspace.neutral_mw, *workspace.found[-8:]], key=self._relaxation.value)
        self._best = self._relaxation.value(self._mw)
        self._visited = 0

    def run(self, ceiling: float) -> Solution:
        """Search until the gap is proven or a limit strikes. No offer beats `ceiling`.

        A depth-first search proves nothing until it ends. So a long one shares its time with
        proofs of ever tighter claims, and the last one finished is the bound at a limit.
        """
        whole, rung, status = self._proof(-np.inf), self._proof(ceiling), "optimal"
        rung.nodes.clear()
        try:
            self._polish(self._mw)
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
        self._workspace.found.append(self._mw)
        return Solution(self._mw, self._best, bound, status)

    def _is_the_turn_of_a_rung(self) -> bool:
        """Most searches end within tens of nodes; the longer one runs, the less likely it ends."""
        turn, is_long = self._visited // 10, self._visited * len(self._profit) > _LONG_SEARCH
        return turn % 4 != 0 if is_long else turn % 5 == 3

    def _proof(self, claim: float) -> _Proof:
        return _Proof(claim, [Selection.root(self._profit.probability, self._relaxation.slack)])

    def _cutoff(self, proof: _Proof) -> float:
        """Offers no better than this are of no interest."""
        margin = 0.99 * self._search.settings.gap * max(abs(self._best), 1)
        return max(proof.claim, self._best + max(margin, 1e-6))

    def _polish(self, mw: Floats) -> None:
        mw, value = self._relaxation.climb(mw)
        if value > self._best:
            self._mw, self._best = mw, value

    def _restart(self) -> None:
        """Climb from a shaken copy of the best offer: a deep search strays little from its own."""
        problem = self._workspace.problem
        shift = np.random.default_rng(self._visited).normal(0, _SHAKE, len(problem.limit_mw))
        self._polish(problem.legal(self._mw + (shift * problem.limit_mw)[problem.period_of_step]))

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
                mw = self._relaxation.beat(node.kept, self._cutoff(proof))
                if mw is None:
                    return done
                value = self._relaxation.value(mw)
                if value > self._best + 1e-7:
                    self._mw, self._best = mw, value
                    self._polish(mw)
                    continue
                profits = self._profit.at(mw)
                short = profits < profits[node.kept].min()
                weights = self._relaxation.weights(node.kept)
            room = self._look_ahead(node, weights, self._cutoff(proof))
            if not node.settle():
                return done
            if node.kept.sum() == kept:
                choices = np.flatnonzero(node.open & short)
                return choices[np.argsort(-_urgency(node, choices, room), kind="stable")[:1]]
        return done

    def _look_ahead(self, node: Selection, weights: Floats, cutoff: float) -> Floats:
        """Drop hopeless scenarios and record conflicts. Returns each one's bound above `cutoff`."""
        anchored, blend = weights.any(), self._bounds.blend(weights)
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
