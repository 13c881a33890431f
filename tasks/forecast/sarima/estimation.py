"""SARIMA fitted to one series by statsmodels' maximum likelihood, started from least squares.

A model that cannot be fitted gives way to a simpler one. statsmodels and scipy's optimisers are
imported where they are used, because they are slow to load.
"""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from schemas.errors import ModelError
from schemas.scenarios import Floats, ModelRecord
from schemas.settings.forecast import ForecastSettings
from tasks.forecast.history.coverage import LABELS
from tasks.forecast.history.series import Series, newest
from tasks.forecast.sarima.process import SEASON, Orders, Sarima

_PERSISTENCE = Orders((1, 0, 0))
_NOISE = Orders((0, 0, 0))
_LONGEST_DAY = 25
_HOURS_PER_COEFFICIENT = 20
# On statsmodels' unconstrained scale this keeps every partial correlation within ±0.9992.
_BOUND = 25.0
# On 90 days, the search ends when a step adds less than about 0.1 to the log-likelihood.
_SEARCH = {"ftol": 3e-5, "maxiter": 30}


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
        """Each past hour's forecast, made with the same delay in the data as today's."""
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
    model, sample, reason = _first_that_fits(
        series.variable, weekly, anomalies[window], settings, fallbacks
    )
    completed = model.complete(anomalies)
    usable = _usable_hours(anomalies, model.orders)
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
    variable: str,
    weekly: Floats | None,
    anomalies: Floats,
    settings: ForecastSettings,
    fallbacks: bool,
) -> tuple[Sarima, Floats, str | None]:
    """The model, the sample that it was fitted to, and the reason if it is a simpler one."""
    chosen = getattr(settings, variable)
    orders = Orders(chosen.order, chosen.seasonal_order)
    if weekly is not None:
        with suppress(ModelError):
            return fit_sarima(weekly, orders, settings.estimator), weekly, None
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


def fit_sarima(values: Floats, orders: Orders, estimator: str = "fast") -> Sarima:
    """A stationary, invertible fit to an hourly series whose mean is zero.

    NaN marks hours to leave out, and `estimator` is the setting of that name. Fits are cached by
    their inputs. Raises ModelError if too few hours are known, or if the estimation fails.
    """
    return _fit(np.asarray(values, dtype=float).tobytes(), orders, estimator)


@lru_cache(maxsize=1024)
def _fit(series: bytes, orders: Orders, estimator: str) -> Sarima:
    values = np.frombuffer(series)
    if not sum(orders.lags) or not np.nan_to_num(values).any():
        return Sarima(orders, np.zeros(sum(orders.lags)))
    usable = _usable_hours(values, orders)
    if usable.sum() < _HOURS_PER_COEFFICIENT * sum(orders.lags):
        raise ModelError(f"only {usable.sum()} hours have the {orders.memory} known before them")
    known = np.flatnonzero(np.isfinite(values))
    try:
        model = _least_squares(np.nan_to_num(values), usable, orders)
        if estimator != "fast":
            improve = _state_space_likelihood if estimator == "exact" else _innovations_likelihood
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                model = improve(values[known[0] : known[-1] + 1], model)
    except (ValueError, np.linalg.LinAlgError) as error:
        raise ModelError(f"the estimation broke down ({error})") from error
    if not np.isfinite(model.coefficients).all():
        raise ModelError("the estimation gave coefficients that are not numbers")
    return model


def _usable_hours(values: Floats, orders: Orders) -> NDArray[np.bool_]:
    """Hours that are known, as are all the values from which they are predicted."""
    position = np.arange(len(values))
    last_hole = np.maximum.accumulate(np.where(np.isnan(values), position, -1))
    return position - last_hole > orders.memory


def diagnose(innovations: Floats, coefficients: int) -> dict[str, float]:
    """How far the one-step errors are from independent normal noise."""
    from statsmodels.stats.stattools import jarque_bera
    from statsmodels.tsa.stattools import acf, q_stat

    hours = len(innovations)
    variance = float(innovations @ innovations / max(hours, 1))
    if hours <= 2 * SEASON or np.ptp(innovations) < 1e-9:
        return {"sigma": variance**0.5}
    correlations = acf(innovations, nlags=SEASON, fft=True)[1:]
    _, _, skewness, kurtosis = jarque_bera(innovations)
    return {
        "sigma": variance**0.5,
        "aic": float(hours * (np.log(2 * np.pi * variance) + 1) + 2 * (coefficients + 1)),
        "ljung_box_24": float(q_stat(correlations, hours)[0][-1]),
        "autocorrelation_1": float(correlations[0]),
        "autocorrelation_24": float(correlations[-1]),
        "skewness": float(skewness),
        "kurtosis": float(kurtosis),
    }


def _least_squares(values: Floats, usable: NDArray[np.bool_], orders: Orders) -> Sarima:
    from scipy.optimize import least_squares
    from statsmodels.tsa.statespace.tools import constrain_stationary_univariate as constrain

    def model(free: Floats) -> Sarima:
        parts = zip((1, -1, 1, -1), orders.split(np.clip(free, -_BOUND, _BOUND)), strict=True)
        return Sarima(orders, np.concatenate([s * constrain(x) for s, x in parts if len(x)]))

    # Start persistent from hour to hour, with a daily pattern that changes slowly.
    start = np.zeros(sum(orders.lags))
    firsts = (-1.5 * (1 - orders.hourly[1]), 0, -2 * (1 - orders.daily[1]), -1)
    for part, first in zip(orders.split(start), firsts, strict=True):
        part[:1] = first
    found = least_squares(
        lambda free: model(free).innovations(values)[usable], start, ftol=1e-5, max_nfev=200
    )
    if not found.success:
        raise ModelError("least squares did not converge")
    return model(found.x)


def _innovations_likelihood(values: Floats, start: Sarima) -> Sarima:
    """The innovations algorithm is several times faster than SARIMAX, but needs holes filled."""
    from statsmodels.tsa.arima.estimators.innovations import innovations_mle

    orders, filled = start.orders, start.complete(values)
    # A series that repeats almost exactly has no finite likelihood, and keeps its start.
    with suppress(ValueError, ZeroDivisionError, np.linalg.LinAlgError):
        found, details = innovations_mle(
            filled / start.innovations(filled).std(),
            order=orders.hourly,
            seasonal_order=(*orders.daily, SEASON),
            demean=False,
            start_params=[*start.coefficients, 1.0],
            minimize_kwargs={"method": "L-BFGS-B", "options": dict(_SEARCH)},
        )
        if np.isfinite(loss := details.minimize_results.fun):
            return Sarima(orders, found.params[:-1], log_likelihood=-float(loss))
    return start


def _state_space_likelihood(values: Floats, start: Sarima) -> Sarima:
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    fitted = SARIMAX(
        values,
        order=start.orders.hourly,
        seasonal_order=(*start.orders.daily, SEASON),
        simple_differencing=True,
        concentrate_scale=True,
    ).fit(start.coefficients, disp=False, maxiter=200, low_memory=True, cov_type="none")
    if not fitted.mle_retvals["converged"]:
        raise ModelError("the exact likelihood did not converge")
    return Sarima(start.orders, np.asarray(fitted.params), log_likelihood=float(fitted.llf))
