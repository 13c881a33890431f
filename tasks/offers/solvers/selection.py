"""Which scenarios must reach the quantile, which may miss it, and what follows from that."""

from dataclasses import dataclass, replace

import numpy as np

from schemas.scenarios import Floats
from tasks.offers.model.plant import Bools, Ints


@dataclass(eq=False)
class Selection:
    """A node of the search. A scenario is kept, open, or else dropped at the cost of `slack`."""

    probability: Floats
    kept: Bools
    open: Bools
    slack: float
    """The probability that may still be dropped."""
    conflicts: Ints
    """Shape (2, n), each pair in both orders: no offer of interest keeps both scenarios."""

    @classmethod
    def root(cls, probability: Floats, slack: float) -> "Selection":
        nothing = np.zeros(len(probability), dtype=bool)
        return cls(probability, nothing, ~nothing, slack, np.empty((2, 0), dtype=np.intp))

    def copy(self) -> "Selection":
        return replace(self, kept=self.kept.copy(), open=self.open.copy())

    def keep(self, scenarios: Ints) -> None:
        self.kept[scenarios], self.open[scenarios] = True, False
        rivals = np.unique(self.conflicts[1, self.kept[self.conflicts[0]]])
        if self.kept[rivals].any():
            self.slack = -np.inf
        self.drop(rivals)

    def drop(self, scenarios: Ints) -> None:
        self.open[scenarios] = False
        self.slack -= float(self.probability[scenarios].sum())
        self.conflicts = self.conflicts[:, self.open[self.conflicts].all(axis=0)]

    def add_conflicts(self, first: Ints, second: Ints) -> None:
        size, differ = len(self.open), first != second
        pairs = np.hstack([self.conflicts, [first[differ], second[differ]]])
        codes = np.unique(np.append(pairs[0] * size + pairs[1], pairs[1] * size + pairs[0]))
        self.conflicts = np.array(np.divmod(codes, size))

    def rivals(self) -> Floats:
        """For each scenario, the probability that keeping it would drop."""
        scenario, rival = self.conflicts
        return np.bincount(scenario, self.probability[rival], len(self.open)).astype(float)

    def settle(self) -> bool:
        """Draw every conclusion that needs no solver. False if too much must be dropped."""
        while self.slack >= 0:
            rivals = self.rivals()
            if (hopeless := np.flatnonzero(rivals > self.slack)).size:
                self.drop(hopeless)
                continue
            least, unused = self._least_dropped(rivals)
            if least > self.slack:
                return False
            needed = np.flatnonzero(self.open & (unused > self.slack - least))
            if not needed.size:
                return True
            self.keep(needed)
        return False

    def _least_dropped(self, rivals: Floats) -> tuple[float, Floats]:
        """A lower bound on the probability dropped to end all conflicts, and what it leaves unused.

        Dropping a scenario costs its unused probability on top of the bound.
        """
        unused, contested = self.probability.copy(), np.flatnonzero(rivals)
        if not contested.size:
            return 0.0, unused
        contested = contested[np.argsort(rivals[contested], kind="stable")]
        rank = np.zeros(len(unused), dtype=np.intp)
        rank[contested] = np.arange(len(contested))
        clash = np.zeros((len(contested), len(contested)), dtype=bool)
        clash[tuple(rank[self.conflicts])] = True
        least, unused[contested] = _pack_cliques(clash, unused[contested])
        return least, unused


def _pack_cliques(conflict: Bools, probability: Floats) -> tuple[float, Floats]:
    """Of scenarios that all conflict with each other, all but one must go.

    Each such clique takes an equal amount from its members' probabilities, so none counts twice.
    """
    rivals = [int.from_bytes(row, "little") for row in np.packbits(conflict, 1, "little")]
    unused, available, total = probability.tolist(), (1 << len(rivals)) - 1, 0.0
    for scenario, its_rivals in enumerate(rivals):
        while unused[scenario] > 0 and (candidates := its_rivals & available):
            clique = [scenario]
            while candidates:
                clique.append((candidates & -candidates).bit_length() - 1)
                candidates &= rivals[clique[-1]]
            amount = min(unused[member] for member in clique)
            total += amount * (len(clique) - 1)
            for member in clique:
                unused[member] -= amount
                if unused[member] <= 0:
                    available &= ~(1 << member)
    return total, np.array(unused)
