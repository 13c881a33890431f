"""`[operations]`: schedules, fallbacks and notifications."""

from pydantic import Field

from schemas.settings.base import Section, SettingsPath


class OperationSettings(Section):
    fallbacks: bool = Field(
        True, description="Fall back when a download, fit or solve fails. False: fail instead."
    )
    report: SettingsPath | None = Field(
        None, description="Write the HTML report here after each daily run; `{date}` is the day."
    )
