"""What the built-in forecasters hold while they work: a SARIMA fit with its quantiles."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from schemas.scenarios import Floats
from tasks.forecast.interface import SeriesForecast
from tasks.forecast.sarima.fitting import SarimaFit


@dataclass(frozen=True, eq=False)
class Distribution:
    fit: SarimaFit
    quantiles: Floats
    """(LEVELS, delivery hours), in the series' own unit."""
    past_errors: Floats
    """(days, delivery hours): past forecast errors as normal scores; NaN where there is none."""
    departure: Floats
    """For each hour of the timeline, how far its forecast lay from the usual value."""

    def described(self, words: str) -> "Distribution":
        """The same, with `words` added to the model's name."""
        record = replace(self.fit.record, model=f"{self.fit.record.model} {words}")
        return replace(self, fit=replace(self.fit, record=record))

    def within_reach(self) -> "Distribution":
        """At most twice as far from the median as anything seen: sinh would run away otherwise."""
        low, median, high = np.nanquantile(self.fit.series.values, [0, 0.5, 1])
        return replace(self, quantiles=self.quantiles.clip(2 * low - median, 2 * high - median))

    def forecast(self, **further_fields: Any) -> SeriesForecast:
        """What drawing paths needs of it."""
        fit = self.fit
        return SeriesForecast(
            self.quantiles, self.past_errors, fit.propagation, fit.record, **further_fields
        )
