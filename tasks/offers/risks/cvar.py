"""Conditional value at risk: (1 − β)·mean + β·(the mean of the worst 1 − α of probability)."""

from dataclasses import dataclass
from typing import Any

from schemas.scenarios import Floats
from schemas.settings.strategy import Strategy
from tasks.offers.measures import tail_weights
from tasks.offers.model.outcomes import Outcomes
from tasks.offers.model.plant import Plant
from tasks.offers.risks.base import RiskModel, Search, alpha_and_beta
from tasks.offers.risks.neutral import Neutral


@dataclass(frozen=True)
class Cvar(RiskModel):
    alpha: float
    beta: float

    @property
    def mean_weight(self) -> float:
        return 1 - self.beta

    def weights(self, profits: Floats, probability: Floats) -> Floats:
        tail = tail_weights(profits, probability, self.alpha)
        return (1 - self.beta) * probability + self.beta * tail

    def formulate(self, outcomes: Outcomes) -> Any:
        return (1 - self.beta) * outcomes.mean() + self.beta * outcomes.cvar(self.alpha)

    def ceiling(self, plant: Plant, search: Search) -> float:
        return min(super().ceiling(plant, search), Neutral().ceiling(plant, search))


def build(strategy: Strategy) -> RiskModel:
    alpha, beta = alpha_and_beta(strategy)
    return Cvar(alpha, beta) if beta else Neutral()
