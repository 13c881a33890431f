"""`[operations]`: schedules, fallbacks and notifications."""

import datetime as dt
import re
from typing import Annotated

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from schemas.markets import MARKETS
from schemas.settings.base import Section, SettingsPath


def _clock_time(value: object) -> dt.time:
    """Pydantic alone would read 900 as seconds after midnight, and accept an offset."""
    text = value.isoformat() if isinstance(value, dt.time) else str(value)
    match = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(:00)?", text)
    if not match:
        raise ValueError(f'write hours and minutes, such as "09:00" (got {text})')
    return dt.time(int(match[1]), int(match[2]))


_ClockTime = Annotated[dt.time, BeforeValidator(_clock_time)]


class ServeSettings(Section):
    pjm: _ClockTime = Field(dt.time(9), description="When PJM's offers are made, Eastern time.")
    spp: _ClockTime = Field(dt.time(8), description="When SPP's offers are made, Central time.")
    rte: _ClockTime = Field(dt.time(10), description="When producers' bids are made, Paris time.")
    settle: _ClockTime = Field(dt.time(19), description="When past days are settled, in UTC.")
    fetch: bool = Field(True, description="Download first. False if you ingest files yourself.")

    @field_validator(*MARKETS)
    @classmethod
    def _before_gate_closure(cls, time: dt.time, info: ValidationInfo) -> dt.time:
        closes_at = MARKETS[str(info.field_name)].closes_at
        if time >= closes_at:
            raise ValueError(f"the gate closes at {closes_at:%H:%M}; choose an earlier time")
        return time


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
    serve: ServeSettings = ServeSettings()

    @field_validator("notify")
    @classmethod
    def _names_a_block(cls, slug: str | None) -> str | None:
        if slug is not None and not re.fullmatch(r"[a-z0-9-]+/[a-z0-9-]+", slug):
            # The value is not repeated: it may be the webhook's secret address.
            raise ValueError('name a saved Prefect block, such as "slack-webhook/trading-desk"')
        return slug
