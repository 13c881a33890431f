"""A price's point forecast: ridge autoregressions on two scales, and a Gaussian process.

The regressions follow the expert models of the price forecasting literature, one for each hour
and pooled with its neighbours. They are averaged with the corrected SARIMA forecast. The Gaussian
process adds what they all missed on days like this one.
"""

from dataclasses import replace

import numpy as np

from schemas.scenarios import Floats
from tasks.forecast.calibration.correction import PointForecast
from tasks.forecast.calibration.regression import Pooling, fold_coefficients, folds
from tasks.forecast.history.timeline import Timeline
from tasks.forecast.history.transforms import Transform
from tasks.forecast.price.terms import PriceTerms, block_means, price_terms

_HALF_LIFE_DAYS = 365
_POOLING = Pooling(1.5, 0.2)
_PENALTY = 3.0
_LARGEST_TERM = 15
_SHARE_DAYS = 20
"""With this many days of record, the regressions are presumed to deserve half their share."""
_STACKING_DAYS = 120
_STACKING_PENALTY = 80
_NOISE = 1.5
_DRIFT_DAYS = 150


def with_price_regression(
    point: PointForecast, regressors: list[Floats], scales: tuple[Transform, Transform]
) -> PointForecast:
    """Improve `point`, with one regression on each of the `scales`.

    Past days' forecasts stay out of sample, so that their errors are as large as the next one's.
    """
    series, timeline = point.fit.series, point.fit.series.timeline
    filled = series.transform.inverse(point.features.usual + point.unit * point.fit.completed)
    regressors = [_standardised(regressor) for regressor in regressors]
    compressed = [_compressed(regressor) for regressor in regressors]
    members = [point.departure]
    for scale, shown in zip(scales[::-1], (regressors, compressed), strict=True):
        terms = price_terms(series, scale.forward(filled), shown)
        prices = _regress(point, terms, scale)
        members.append(point.departure_of(series.transform.forward(prices)))
    departure = _stacked(np.array(members), point.target, timeline)
    errors = (point.target - departure)[timeline.slots]
    summary = np.hstack([terms.summary, block_means(departure[timeline.slots], 8)])
    missed = _gaussian_process(errors, summary, terms.volatility[:, 0])
    return replace(point, departure=departure + timeline.unroll(missed))


def _regress(point: PointForecast, terms: PriceTerms, scale: Transform) -> Floats:
    """Cross-fitted prices for each hour of the timeline."""
    series, timeline = point.fit.series, point.fit.series.timeline
    fair = np.where(np.isnan(point.target), np.nan, series.values)
    outcomes = scale.forward(fair)[timeline.slots]
    # Single precision halves the time, and its rounding is far below the ridge penalty.
    table = np.empty((24, len(terms.linear) + 1, timeline.days), dtype=np.float32)
    for row, term in enumerate([*terms.linear, (outcomes - terms.level) / terms.unit]):
        table[:, row] = term.T
    table.clip(-_LARGEST_TERM, _LARGEST_TERM, out=table)
    calm = 1 / terms.volatility[:, 0]
    weights = timeline.recency(_HALF_LIFE_DAYS) * calm / calm.mean()
    coefficients = fold_coefficients(table, weights, _POOLING, _PENALTY, reweightings=1)
    by_fold = coefficients.swapaxes(0, 1).astype(np.float32) @ table[:, :-1]
    fitted = by_fold[:, folds(timeline.days), np.arange(timeline.days)].T
    return scale.inverse(timeline.unroll(terms.level + terms.unit * fitted))


def _stacked(members: Floats, target: Floats, timeline: Timeline) -> Floats:
    """The weighted mean of SARIMA's forecast, which comes first, and the regressions'.

    The weights minimise recent absolute errors, and are shrunk to presumed ones.
    """
    known = np.isfinite(target)
    days = known.sum() / 24
    presumed = np.full(len(members) - 1, 0.4 * days / (days + _SHARE_DAYS))
    x, y = (members[1:] - members[0])[:, known], (target - members[0])[known]
    recency = timeline.recency(_STACKING_DAYS)[timeline.day[known]]
    shares: Floats = presumed
    for _ in range(3):
        weighted = x * recency / np.maximum(np.abs(y - shares @ x), 0.3)
        normal = weighted @ x.T + _STACKING_PENALTY * np.eye(len(x))
        shares = presumed + np.linalg.solve(normal, weighted @ (y - presumed @ x)).astype(float)
    weights = np.array([1 - shares.sum(), *shares]).clip(0)
    return weights @ members / weights.sum()


def _gaussian_process(errors: Floats, summary: Floats, volatility: Floats) -> Floats:
    """(days, 24): each day's errors as predicted from earlier days with a like `summary`.

    The kernel is exponential. Its Cholesky factor gives every day's prediction from the days
    before it at once.
    """
    from scipy.linalg import cholesky, solve_triangular  # slow to load

    day = np.arange(len(errors))
    used = np.isfinite(errors).any(axis=1) | (day == day[-1])
    season = 2 * np.pi * day / 365.25
    time = [1.5 * np.sin(season), 1.5 * np.cos(season), day / _DRIFT_DAYS]
    points = np.column_stack([summary, *time])[used]
    squares = (points**2).sum(axis=1)
    distances = (squares[:, None] + squares - 2 * points @ points.T).clip(0)
    kernel = np.exp(-np.sqrt(distances / distances.mean())) + np.diag(_NOISE * volatility[used])
    seen = np.nan_to_num(errors[used])
    limit = 2 * np.abs(seen).mean(axis=0) * np.sqrt(volatility[used, None])
    seen = seen.clip(-limit, limit)
    root = cholesky(kernel, lower=True, check_finite=False)
    predicted = np.zeros(errors.shape)
    predicted[used] = seen - np.diag(root)[:, None] * solve_triangular(root, seen, lower=True)
    return predicted


def _standardised(regressor: Floats) -> Floats:
    return (regressor - np.nanmean(regressor)).round(9) / (np.nanstd(regressor) + 1e-9)


def _compressed(regressor: Floats) -> Floats:
    """Halfway to its ranks, which suits a skewed regressor such as wind."""
    levels = np.linspace(0, 1, 21)
    ranks = np.interp(regressor, np.nanquantile(regressor, levels), levels)
    return regressor + np.sqrt(12) * ranks
