"""`[[producer]]` and `[bidding]`: thermal producers in the French market."""

from pydantic import Field

from schemas.settings.base import Name, Section


class Producer(Section):
    name: Name = Field(description="The producer's name in every table.")


class BiddingSettings(Section):
    confidence: float = Field(0.9, gt=0, lt=1, description="Probability of the assured profit.")
