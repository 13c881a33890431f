"""`[[farm.outage]]`: a time in which a farm cannot produce all that the weather allows."""

import datetime as dt
from typing import Any, Self

from pydantic import Field, model_validator

from schemas.settings.base import Section


class Outage(Section):
    start: dt.datetime = Field(description="First moment; market time unless it has an offset.")
    end: dt.datetime = Field(description="The moment at which capacity returns.")
    available_mw: float | None = Field(
        0, ge=0, description="The most the farm can produce. With `available_share`, no default."
    )
    available_share: float = Field(
        1, ge=0, le=1, description="The share of turbines that run, which scales the output."
    )
    known_at: dt.datetime | None = Field(
        None, description="When it became known; for a trip, its start. Default: all along."
    )

    @property
    def limits_output(self) -> bool:
        return self.available_mw is not None or self.available_share < 1

    @model_validator(mode="before")
    @classmethod
    def _a_share_alone_sets_no_cap(cls, table: Any) -> Any:
        has_share = isinstance(table, dict) and "available_share" in table
        return {"available_mw": None} | table if has_share else table

    @model_validator(mode="after")
    def _ends_after_start(self) -> Self:
        if (self.start.tzinfo is None) != (self.end.tzinfo is None):
            raise ValueError("give start and end both with a UTC offset or both without")
        if self.end <= self.start:
            raise ValueError("end must be after start")
        return self
