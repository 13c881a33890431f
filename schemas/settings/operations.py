"""`[operations]`: schedules, replays, settlement, fallbacks and notifications."""

import datetime as dt
import re
from typing import Literal

from pydantic import Field, field_validator

from schemas.markets import PJM, RTE, SPP
from schemas.settings.base import ClockTime, Section, SettingsPath


class ServeSettings(Section):
    pjm: ClockTime = Field(PJM.runs_at, description="When PJM's offers are made, Eastern time.")
    spp: ClockTime = Field(SPP.runs_at, description="When SPP's offers are made, Central time.")
    rte: ClockTime = Field(RTE.runs_at, description="When France's bids are made, Paris time.")
    settle: ClockTime = Field(dt.time(19), description="When past days are settled, in UTC.")
    rerun_minutes: int | None = Field(
        None,
        ge=1,
        description="Run again this many minutes before the gate, where inputs have changed.",
    )
    fetch: bool = Field(True, description="Download first. False if you ingest files yourself.")


class OperationSettings(Section):
    fallbacks: bool = Field(
        True, description="Fall back when a download, fit or solve fails. False: fail instead."
    )
    report: SettingsPath | None = Field(
        None, description="Write the HTML report here after each daily run; `{date}` is the day."
    )
    notify: str | None = Field(
        None,
        description="The Prefect block, as `type/name`, told of failed, fallback and late runs.",
    )
    replay_as_of: Literal["gate_closure", "scheduled_run"] = Field(
        "gate_closure", description="A replay of a past day sees what was known at this moment."
    )
    min_coverage: float = Field(
        0.66,
        gt=0,
        le=1,
        description="An interval settles, as estimated, once data cover this share of it.",
    )
    serve: ServeSettings = ServeSettings()

    @field_validator("notify")
    @classmethod
    def _names_a_block(cls, slug: str | None) -> str | None:
        if slug is not None and not re.fullmatch(r"[a-z0-9-]+/[a-z0-9-]+", slug):
            # The value is not repeated: it may be the webhook's secret address.
            raise ValueError('name a saved Prefect block, such as "slack-webhook/trading-desk"')
        return slug
