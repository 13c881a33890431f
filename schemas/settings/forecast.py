"""`[forecast]` and `[scenarios]`: how prices and wind are modelled and sampled."""

from pydantic import Field

from schemas.settings.base import Section


class ForecastSettings(Section):
    window_days: int = Field(90, ge=7, description="Days of history that the models are fitted on.")

    @property
    def history_days(self) -> int:
        """Days before delivery that a forecast may look at."""
        return self.window_days


class ScenarioSettings(Section):
    generate: int = Field(1000, ge=1, description="Paths to simulate.")
    keep: int = Field(100, ge=1, description="Paths left after reduction.")
    seed: int = Field(1, ge=0, description="Mixed with the farm and the day to seed each run.")
