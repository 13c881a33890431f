"""The risk-neutral model: the largest expected profit."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from schemas.scenarios import Floats
from schemas.settings.strategy import Strategy
from tasks.offers.model.plant import Plant, Solution
from tasks.offers.risks.base import RiskModel, Search

if TYPE_CHECKING:
    from tasks.offers.model.outcomes import Outcomes


@dataclass(frozen=True)
class Neutral(RiskModel):
    mean_weight = 1.0

    def weights(self, profits: Floats, probability: Floats) -> Floats:
        return probability

    def formulate(self, outcomes: "Outcomes") -> Any:
        return outcomes.mean()

    def ceiling(self, plant: Plant, search: Search) -> float:
        return plant.neutral.bound if plant.neutral else super().ceiling(plant, search)

    def solve(self, plant: Plant, search: Search) -> Solution:
        if search.settings.method == "literal":
            return super().solve(plant, search)
        return best_mean(plant, search)


def best_mean(plant: Plant, search: Search) -> Solution:
    """The risk-neutral optimum, which starts or bounds the other models. It is solved once."""
    afresh = replace(search, starts=(), most_rounds=None)
    return plant.neutral or plant.remember(
        ("best mean", search.settings), lambda: RiskModel.solve(Neutral(), plant, afresh)
    )


def build(strategy: Strategy) -> RiskModel:
    return Neutral()
