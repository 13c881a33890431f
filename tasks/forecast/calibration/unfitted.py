"""Predictive distributions that need no fitted model: from a few quantiles, or around a mean."""

import numpy as np
from scipy.special import betaincinv, ndtr, ndtri

from schemas.scenarios import Floats, ModelRecord
from tasks.forecast.calibration.errors import normal_scores
from tasks.forecast.history.series import Series
from tasks.forecast.interface import LEVELS, SeriesForecast
from tasks.forecast.sarima.process import Orders, Sarima

PERSISTENCE = Sarima(Orders((1, 0, 0)), np.array([0.9]))
_LEVEL_DAYS = 7
_BETA_LEVELS = ndtr(np.linspace(-3.3, 3.3, 45))
_EDGE = 0.02
"""A forecast of no output, or of full output, is not certain either."""
_USUAL_VARIANCE = 0.16
"""Of a day-ahead forecast's error, over f·(1 − f): 20% of capacity at half load."""
_USUAL_WEIGHT = 12.0
"""About three days' sum of f·(1 − f)."""


def unfitted(
    quantiles: Floats, series: Series, model: str, errors: Floats | None = None
) -> SeriesForecast:
    """`quantiles`, joined across hours, series and farms as past `errors` were.

    By default these are the errors of a naive forecast: each local hour's recent mean.
    """
    timeline, day = series.timeline, series.timeline.delivery
    if errors is None:
        errors = series.values - timeline.unroll(series.mean_as_known(series.values, _LEVEL_DAYS))
    observations = int(np.isfinite(series.values).sum())
    diagnostics = {"lead_hours": float(series.gap)}
    return SeriesForecast(
        quantiles,
        normal_scores(errors, timeline, np.ones(timeline.days)),
        PERSISTENCE.propagation(24, day.stop - day.start),
        ModelRecord(series.variable, model, observations, series.bridged_hours, {}, diagnostics),
    )


def all_quantiles(levels: Floats, values: Floats) -> Floats:
    """(LEVELS, periods) from rising `levels` and their `values` (periods, levels).

    Linear in the normal score between and beyond the levels, so a normal forecast stays normal.
    Quantiles that cross are sorted.
    """
    given, wanted, values = ndtri(levels), ndtri(LEVELS), np.sort(values).T
    lower = (np.searchsorted(given, wanted) - 1).clip(0, len(given) - 2)
    share = (wanted - given[lower]) / np.diff(given)[lower]
    return values[lower] + share[:, None] * np.diff(values, axis=0)[lower]


def beta_quantiles(means: Floats, past_forecast: Floats, past_output: Floats) -> Floats:
    """(LEVELS, periods) of beta distributions with these means. All are shares of capacity.

    Their variance is the usual one, updated by whatever errors the forecast has on record.
    """
    known = np.isfinite(past_output - past_forecast)
    past = past_forecast[known].clip(_EDGE, 1 - _EDGE)
    squares = ((past_output - past_forecast)[known] ** 2).sum() + _USUAL_WEIGHT * _USUAL_VARIANCE
    size = 1 / min(squares / (past @ (1 - past) + _USUAL_WEIGHT), 0.6) - 1
    mean = np.nan_to_num(means)[:, None].clip(_EDGE, 1 - _EDGE)
    return all_quantiles(_BETA_LEVELS, betaincinv(size * mean, size * (1 - mean), _BETA_LEVELS))
