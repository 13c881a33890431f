"""SARIMA fitted to one series, falling back to simpler models, with the record of how."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from schemas.errors import ModelError
from schemas.scenarios import Floats, ModelRecord
from schemas.settings.forecast import ForecastSettings
from tasks.forecast.history.coverage import LABELS
from tasks.forecast.history.series import Series, newest
from tasks.forecast.sarima.estimation import diagnose, fit_sarima, usable_hours
from tasks.forecast.sarima.process import Orders, Sarima

_PERSISTENCE = Orders((1, 0, 0))
_NOISE = Orders((0, 0, 0))
_LONGEST_DAY = 25


@dataclass(frozen=True, eq=False)
class SarimaFit:
    series: Series
    model: Sarima
    completed: Floats
    """The anomalies, with forecasts wherever they are unknown: the delivery day too."""
    innovations: Floats
    """One-step errors; NaN in and just after holes."""
    record: ModelRecord

    @property
    def propagation(self) -> Floats:
        """The effect of each innovation still to come (rows) on the delivery hours (columns)."""
        gap, day = self.series.gap, self.series.timeline.delivery
        return self.model.propagation(gap, day.stop - day.start)

    def replay(self) -> Floats:
        """Each hour's forecast from data as old, on its own day, as today's are."""
        timeline, gap = self.series.timeline, self.series.gap
        starts = timeline.slots[:, 0]
        padded = np.pad(self.model.innovations(self.completed), (gap, _LONGEST_DAY))
        unseen = padded[starts[:, None] + np.arange(gap + _LONGEST_DAY)]
        surprise = unseen @ self.model.propagation(gap, _LONGEST_DAY)
        hour_of_day = np.arange(len(timeline)) - starts[timeline.day]
        return self.completed - surprise[timeline.day, hour_of_day]


def fit_series(
    series: Series,
    anomalies: Floats,
    settings: ForecastSettings,
    fallbacks: bool,
    weekly: Floats | None = None,
) -> SarimaFit:
    """Fit the configured model to `anomalies`: the transformed values less the usual ones.

    The coefficients are estimated on `weekly`, the anomalies of `series.weekly`, if it is given
    and can be fitted. It is the same all week, so that a backfill estimates them once a week.
    """
    window = newest(anomalies, settings.sarima_days)
    samples = [anomalies[window]] if weekly is None else [weekly, anomalies[window]]
    model, sample, reason = _first_that_fits(series.variable, samples, settings, fallbacks)
    completed = model.complete(anomalies)
    usable = usable_hours(anomalies, model.orders)
    usable[: window.start] = False
    innovations = np.where(usable, model.innovations(completed), np.nan)
    record = ModelRecord(
        variable=series.variable,
        model=str(model.orders),
        observations=int(np.isfinite(sample).sum()),
        bridged_hours=series.bridged_hours,
        parameters=model.parameters,
        diagnostics={
            **diagnose(innovations[usable], len(model.coefficients)),
            **({} if model.log_likelihood is None else {"log_likelihood": model.log_likelihood}),
            "lead_hours": series.gap,
        },
        fallback_reason=reason,
    )
    return SarimaFit(series, model, completed, innovations, record)


def _first_that_fits(
    variable: str, samples: list[Floats], settings: ForecastSettings, fallbacks: bool
) -> tuple[Sarima, Floats, str | None]:
    """The model, the sample that it was fitted to, and the reason if it is a simpler one."""
    chosen = getattr(settings, variable)
    orders = Orders(chosen.order, chosen.seasonal_order)
    *preferred, anomalies = samples
    for sample in preferred:
        with suppress(ModelError):
            return fit_sarima(sample, orders, settings.estimator), sample, None
    attempts = [(orders, settings.estimator), (orders, "fast"), (_PERSISTENCE, "fast")]
    reason = None
    for attempt in dict.fromkeys(attempts):
        try:
            return fit_sarima(anomalies, *attempt), anomalies, reason
        except ModelError as error:
            reason = reason or f"{orders} could not be fitted to {LABELS[variable]}: {error}"
            if not fallbacks:
                raise ModelError(
                    f"{reason}. Fill the holes in the history, choose lower orders in "
                    f"[forecast.{variable}], or allow fallbacks."
                ) from error
    return fit_sarima(anomalies, _NOISE), anomalies, reason
