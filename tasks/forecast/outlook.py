"""What is forecast for one series: each hour's distribution, and how its errors move together."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from schemas.scenarios import Floats
from schemas.settings.forecast import ForecastSettings
from tasks.forecast.fitting import SarimaFit, fit_series
from tasks.forecast.series import Series, hourly_means, newest

LEVELS = (np.arange(1000) + 0.5) / 1000


@dataclass(frozen=True, eq=False)
class Outlook:
    fit: SarimaFit
    quantiles: Floats
    """(LEVELS, delivery hours), in the series' own unit."""
    past_errors: Floats
    """(days, delivery hours): past forecast errors as normal scores; NaN where there is none."""
    departure: Floats
    """For each hour of the timeline, how far its forecast lay from the usual value."""

    def described(self, words: str) -> "Outlook":
        """The same, with `words` added to the model's name."""
        record = replace(self.fit.record, model=f"{self.fit.record.model} {words}")
        return replace(self, fit=replace(self.fit, record=record))


def plain_outlook(series: Series, settings: ForecastSettings, fallbacks: bool) -> Outlook:
    """The papers' model: SARIMA with normal noise, on scores standardised by local hour."""
    timeline, day = series.timeline, series.timeline.delivery
    recent = series.scores.copy()
    recent[: newest(recent, settings.sarima_days).start] = np.nan
    mean = hourly_means(recent[timeline.slots])[timeline.clock]
    variance = hourly_means(((recent - mean) ** 2)[timeline.slots])[timeline.clock]
    deviation = np.maximum(np.sqrt(variance), 1e-9)
    fit = fit_series(series, (recent - mean) / deviation, settings, fallbacks)
    spread = fit.record.diagnostics["sigma"] * np.linalg.norm(fit.propagation, axis=0)
    anomalies = fit.completed[day] + spread * ndtri(LEVELS)[:, None]
    quantiles = series.transform.inverse(mean[day] + deviation[day] * anomalies)
    no_errors = np.full((timeline.days, quantiles.shape[1]), np.nan)
    return Outlook(fit, quantiles, no_errors, np.zeros(len(timeline)))
