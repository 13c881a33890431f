"""`[forecast]` and `[scenarios]`: how prices and wind are modelled and sampled."""

import math
from typing import Annotated, Any, Literal

from pydantic import Field, PositiveFloat

from schemas.settings.base import Section

BASELINE_DAYS = 28
"""Known days that the scores' baseline and the fallback offer look back on."""

_Lags = Annotated[int, Field(ge=0, le=6)]
_SeasonalLags = Annotated[int, Field(ge=0, le=2)]
_Differences = Annotated[int, Field(ge=0, le=1)]


class SeriesSettings(Section):
    order: tuple[_Lags, _Differences, _Lags] = Field(
        (2, 0, 1), description="SARIMA's hourly orders (p, d, q)."
    )
    seasonal_order: tuple[_SeasonalLags, _Differences, _SeasonalLags] = Field(
        (1, 0, 1), description="SARIMA's daily orders (P, D, Q)."
    )
    transform: Literal["asinh", "normal_scores", "none"] = Field(
        "asinh", description="The scale on which the series is modelled."
    )
    max_age_days: float = Field(
        3, gt=0, description="Refuse to forecast if the newest value is older at gate closure."
    )


def _restated(name: str, default: object) -> Any:
    return Field(default, description=SeriesSettings.model_fields[name].description)


class RealTimeSettings(SeriesSettings):
    max_age_days: PositiveFloat = _restated("max_age_days", 8)


class WindSettings(SeriesSettings):
    transform: Literal["asinh", "normal_scores", "none"] = _restated("transform", "normal_scores")


class ForecastSettings(Section):
    estimator: Literal["fast", "exact"] = Field(
        "fast", description="Conditional least squares, or statsmodels' exact likelihood."
    )
    window_days: int = Field(
        90, ge=14, le=1100, description="Days of history that the models are fitted on."
    )
    min_history_days: int = Field(
        20, ge=7, description="Refuse to forecast a series with fewer days' worth of hours."
    )
    bridge_hours: int = Field(
        6, ge=0, le=48, description="Interpolate holes up to this long; leave out longer ones."
    )
    real_time: Literal["spread", "price"] = Field(
        "spread", description="Model the real-time price as day-ahead plus a spread, or on its own."
    )
    da_price: SeriesSettings = SeriesSettings()
    rt_price: RealTimeSettings = RealTimeSettings()
    wind: WindSettings = WindSettings()

    @property
    def history_days(self) -> int:
        """Days before delivery that a forecast may look at."""
        return max(self.window_days, BASELINE_DAYS + math.ceil(self.rt_price.max_age_days) + 2)


class ScenarioSettings(Section):
    generate: int = Field(1000, ge=1, le=20_000, description="Paths to simulate.")
    keep: int = Field(100, ge=1, description="Paths left after reduction.")
    seed: int = Field(1, ge=0, description="Mixed with the farm and the day to seed each run.")
