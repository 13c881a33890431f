"""`[forecast]` and `[scenarios]`: how prices and wind are modelled and sampled."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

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
    max_age_days: PositiveFloat = Field(
        3, le=365, description="Refuse to forecast if the newest value is older at gate closure."
    )


def _restated(name: str, default: object, **limits: Any) -> Any:
    return Field(default, description=SeriesSettings.model_fields[name].description, **limits)


class RealTimeSettings(SeriesSettings):
    max_age_days: PositiveFloat = _restated("max_age_days", 8, le=365)


class WindSettings(SeriesSettings):
    transform: Literal["arcsine", "normal_scores", "none"] = _restated("transform", "arcsine")  # type: ignore[assignment]


class ForecastSettings(Section):
    method: Literal["calibrated", "sarima"] = Field(
        "calibrated",
        description="SARIMA corrected by its own track record, or plain SARIMA with normal noise.",
    )
    estimator: Literal["fast", "exact"] = Field(
        "fast", description="Conditional least squares, or statsmodels' exact likelihood."
    )
    window_days: int = Field(
        364, ge=14, le=1100, description="The most days of history to learn from."
    )
    sarima_days: int = Field(
        90, ge=7, description="The newest days of that window, on which SARIMA is fitted."
    )
    half_life_days: tuple[Annotated[float, Field(ge=7)], ...] = Field(
        (30, 120),
        min_length=1,
        description="Ages at which a past day counts half; the corrections for each are averaged.",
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
    spread_shrinkage: float = Field(
        0.5,
        ge=0,
        le=1,
        description="The share of each hour's mean spread to remove; 1 leaves none to trade on.",
    )
    da_price: SeriesSettings = SeriesSettings()
    rt_price: RealTimeSettings = RealTimeSettings()
    wind: WindSettings = WindSettings()

    @property
    def history_days(self) -> int:
        """Days before delivery that a forecast, or its baseline, may look at."""
        oldest = max(series.max_age_days for series in (self.da_price, self.rt_price, self.wind))
        return max(self.window_days, BASELINE_DAYS + math.ceil(oldest) + 2)

    @model_validator(mode="after")
    def _window_can_be_filled(self) -> Self:
        if self.min_history_days >= self.window_days:
            raise ValueError(
                f"window_days ({self.window_days}) must be above min_history_days "
                f"({self.min_history_days}); raise the one or lower the other"
            )
        return self


class ScenarioSettings(Section):
    generate: int = Field(1000, ge=1, le=20_000, description="Paths to simulate.")
    keep: int = Field(100, ge=1, description="Paths left after reduction.")
    seed: int = Field(1, ge=0, description="Mixed with the farm and the day to seed each run.")
    reduction: Literal["tails", "fast_forward"] = Field(
        "tails", description="Keep the distribution of profit, or the Kantorovich distance least."
    )
    scheme: Literal["joint", "independent"] = Field(
        "joint", description="Dependent paths, or every combination of a few paths of each series."
    )
    keep_each: int = Field(
        5, ge=1, le=20, description="Independent scheme only: paths kept of each series."
    )
