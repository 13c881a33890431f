"""The interface of a forecaster: what it is given, and what it returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np
import pandas as pd

from schemas.history import FarmHistory
from schemas.scenarios import Floats, ModelRecord
from schemas.settings.farm import Farm
from schemas.settings.forecast import ForecastSettings
from tasks.forecast.history.coverage import measured

if TYPE_CHECKING:
    from tasks.forecast.price.spread import Spread

LEVELS = (np.arange(1000) + 0.5) / 1000


@dataclass(frozen=True, eq=False)
class ForecastInputs:
    """What was known at gate closure, and which series to forecast from it."""

    variable: str
    """`da_price`, `rt_price` or `wind`."""
    history: FarmHistory
    """All the farm's series and forecasts at the market's interval, and its hourly weather."""
    hourly: FarmHistory
    """The same as hourly means."""
    farm: Farm
    settings: ForecastSettings
    fallbacks: bool
    """Whether a simpler model may replace one that cannot be fitted."""

    @property
    def past(self) -> pd.Series:
        """The history of `variable` by UTC interval start, per MWh or in MW."""
        series = measured(self.history, self.variable)
        return series[series.index < self.history.day.start]

    @property
    def intervals(self) -> pd.DatetimeIndex:
        """The UTC start of each interval to forecast."""
        return self.history.day.intervals


@dataclass(frozen=True, eq=False)
class SeriesForecast:
    """One series' predictive distribution: each period's quantiles, and how errors co-move."""

    quantiles: Floats
    """(LEVELS, delivery hours or intervals), in the series' own unit."""
    past_errors: Floats
    """(days, delivery hours), ending with the delivery day: normal scores, NaN where unknown."""
    propagation: Floats
    """(coming hours, delivery hours): the effect of each coming innovation on the errors."""
    record: ModelRecord
    innovations: Floats | None = None
    """Past one-step errors by hour, ending with the delivery day, if they are to link series."""
    spread: "Spread | None" = None
    """Set if the quantiles are of the relative spread, which it turns into real-time prices."""
    notes: tuple[str, ...] = ()


class Forecaster(Protocol):
    """Built without arguments for each farm and day, then called once for each of its series."""

    def forecast(self, inputs: ForecastInputs) -> pd.DataFrame | SeriesForecast:
        """Quantiles: a row for each of `inputs.intervals`, a column for each level, such as 0.1.

        The built-in forecasters, which also know their past errors, return a `SeriesForecast`.
        """
