"""`[forecast]` and `[scenarios]`: how prices and wind are modelled and sampled."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PositiveFloat, PrivateAttr, ValidationInfo, model_validator

from schemas.settings.base import Section
from schemas.settings.forecaster_code import CodeFile, Method, file_beside, installed_source

BASELINE_DAYS = 28
"""Known days that the scores' baseline and the fallback offer look back on."""

_OUTPUT_DAYS = 364
_PATHS, _PAPERS_PATHS = 5000, 1000
_Lags = Annotated[int, Field(ge=0, le=6)]
_SeasonalLags = Annotated[int, Field(ge=0, le=2)]
_Differences = Annotated[int, Field(ge=0, le=1)]


class _Adaptive(Section):
    """A table with keys whose default value adapts to the data."""

    def has_default(self, key: str) -> bool:
        """Whether `key` has its default value, typed or not: only values reach a fingerprint."""
        return bool(getattr(self, key) == type(self).model_fields[key].default)


class SeriesSettings(_Adaptive):
    method: Method | None = Field(
        None, description="The forecaster of this series. Default: `forecast.method`."
    )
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
        3,
        le=365,
        description="Refuse to forecast if the newest value is older at gate closure. "
        "At its default value it grows to allow for late publication.",
    )


def _restated(name: str, default: object, **limits: Any) -> Any:
    return Field(default, description=SeriesSettings.model_fields[name].description, **limits)


class RealTimeSettings(SeriesSettings):
    max_age_days: PositiveFloat = _restated("max_age_days", 8, le=365)


class WindSettings(SeriesSettings):
    transform: Literal["arcsine", "normal_scores", "none"] = _restated("transform", "arcsine")  # type: ignore[assignment]


class ForecastSettings(_Adaptive):
    method: Method = Field(
        "calibrated",
        description='"calibrated" (SARIMA corrected by its past errors), "sarima" (plain, with '
        'normal noise), or your class, as "file.py:Class" or "package.module:Class".',
    )
    estimator: Literal["weekly", "fast", "exact"] = Field(
        "weekly",
        description='How SARIMA is fitted: "weekly" by statsmodels\' maximum likelihood, or daily '
        'by "fast" conditional least squares or by the "exact" likelihood of SARIMAX. Around a '
        'forecast of output, "weekly" means "fast".',
    )
    window_days: int = Field(
        728,
        ge=14,
        le=1100,
        description="The most days of history to learn from. At its default, output uses 364.",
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
    spread_shrinkage: float | None = Field(
        None,
        ge=0,
        le=1,
        description="The share of each hour's mean spread to remove; 1 leaves none to trade on. "
        "Default: learnt from how well the market's past mean spreads held.",
    )
    da_price: SeriesSettings = SeriesSettings()
    rt_price: RealTimeSettings = RealTimeSettings()
    wind: WindSettings = WindSettings()

    # Kept with the settings so that it reaches workers on other machines.
    _files: dict[str, CodeFile] = PrivateAttr(default_factory=dict)

    @property
    def history_days(self) -> int:
        """Days before delivery that a forecast, or its baseline, may look at."""
        oldest = max(series.max_age_days for series in (self.da_price, self.rt_price, self.wind))
        return max(self.window_days, BASELINE_DAYS + math.ceil(oldest) + 2)

    def window_of(self, variable: str) -> int:
        """Days to learn from. A second year helps prices, but only slows the model of output."""
        is_shorter = variable == "wind" and self.has_default("window_days")
        return _OUTPUT_DAYS if is_shorter else self.window_days

    def method_of(self, variable: str) -> str:
        """The forecaster of `da_price`, `rt_price` or `wind`."""
        return getattr(self, variable).method or self.method

    def forecaster_file(self, method: str) -> CodeFile | None:
        """The file that defines `method`, as read with the settings, if it is not installed."""
        return self._files.get(method)

    def forecaster_code(self) -> dict[str, str]:
        """The source text of each module that holds a user's forecaster, for fingerprints."""
        return {
            method: file.source if (file := self._files.get(method)) else installed_source(method)
            for method in self._own_methods()
        }

    def _own_methods(self) -> list[str]:
        methods = {self.method_of(name) for name in ("da_price", "rt_price", "wind")}
        return sorted(method for method in methods if ":" in method)

    @model_validator(mode="after")
    def _read_forecaster_files(self, info: ValidationInfo) -> Self:
        folder = (info.context or {}).get("folder")
        for method in self._own_methods():
            if method not in self._files and (
                file := file_beside(method, folder or Path.cwd(), required=folder is not None)
            ):
                self._files[method] = file
        return self

    @model_validator(mode="after")
    def _window_can_be_filled(self) -> Self:
        if self.min_history_days >= self.window_days:
            raise ValueError(
                f"window_days ({self.window_days}) must be above min_history_days "
                f"({self.min_history_days}); raise the one or lower the other"
            )
        return self


class ScenarioSettings(Section):
    generate: int = Field(
        _PATHS,
        ge=1,
        le=20_000,
        description="Paths to simulate. With fast forward selection the default is 1,000.",
    )
    keep: int = Field(100, ge=1, description="Paths left after reduction.")
    fresh: int = Field(
        2000,
        ge=100,
        le=20_000,
        description="Further paths, for the risk figures alone. Follows a `generate` above 5,000.",
    )
    seed: int = Field(1, ge=0, description="Mixed with the delivery date to seed each run.")
    reduction: Literal["tails", "fast_forward"] = Field(
        "tails", description="Keep the distribution of profit, or the Kantorovich distance least."
    )
    optimise_on: Literal["all", "kept"] = Field(
        "all", description="Optimise offers on all simulated paths, or on the reduced set alone."
    )
    scheme: Literal["joint", "independent"] = Field(
        "joint", description="Dependent paths, or every combination of a few paths of each series."
    )
    keep_each: int = Field(
        5, ge=1, le=20, description="Independent scheme only: paths kept of each series."
    )

    @model_validator(mode="before")
    @classmethod
    def _counts_that_follow_other_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        # Fast forward selection is quadratic: 10,000 paths take seconds and 400 MB.
        if table.get("reduction") == "fast_forward" or table.get("scheme") == "independent":
            table = {"generate": _PAPERS_PATHS} | table
        if table.get("generate") in range(_PATHS + 1, 20_001):
            table = {"fresh": table["generate"]} | table
        return table
