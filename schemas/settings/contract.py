"""`[[farm.contract]]`: a contract that is settled against the day-ahead price."""

import datetime as dt
from typing import Self

from pydantic import Field, model_validator

from schemas.settings.base import Section


class Contract(Section):
    """A contract for difference, a pay-as-produced PPA, a fixed-volume hedge, a floor or a premium.

    All of them pay the strike less the day-ahead price for each MWh that they cover.
    """

    strike: float = Field(description="The contract pays this less the day-ahead price, per MWh.")
    share: float | None = Field(
        None, gt=0, le=1, description="The share of output that it covers, as in a CfD or a PPA."
    )
    mw: float | None = Field(
        None, gt=0, description="The fixed volume that it covers instead, as in a hedge."
    )
    one_way: bool = Field(
        False, description="Whether it pays but never charges, like a floor or a market premium."
    )
    paid_at_negative_prices: bool = Field(
        True, description="Whether it is also settled while the day-ahead price is below zero."
    )
    start: dt.date | None = Field(None, description="The first delivery day that it covers.")
    end: dt.date | None = Field(None, description="The last delivery day that it covers.")

    def covers(self, date: dt.date) -> bool:
        """Whether the contract is in force on this delivery day."""
        return (self.start or date) <= date <= (self.end or date)

    @model_validator(mode="after")
    def _has_a_volume_and_a_term(self) -> Self:
        if (self.share is None) == (self.mw is None):
            raise ValueError(
                "give either share, for a share of the output (1 is all of it), or mw, for a "
                "fixed volume"
            )
        if self.start and self.end and self.end < self.start:
            raise ValueError("end must not be before start")
        return self
