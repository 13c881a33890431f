"""A price's point forecast: ridge autoregressions on two scales, and a Gaussian process.

The regressions follow the expert models of the price forecasting literature, one for each hour
and pooled with its neighbours. They are averaged with the corrected SARIMA forecast. The Gaussian
process adds what they all missed on days like this one.
"""

from dataclasses import dataclass, replace

import numpy as np

from schemas.scenarios import Floats
from tasks.forecast.calibration.correction import PointForecast
from tasks.forecast.calibration.regression import Pooling, fold_coefficients, folds
from tasks.forecast.history.series import Series, hourly_means
from tasks.forecast.history.timeline import Timeline
from tasks.forecast.history.transforms import Transform
from tasks.forecast.price.day_types import day_types, special_days

_LEVEL_DAYS = 7
_HOURS = np.arange(24)
_CALENDAR_SIZE = 3
"""Calendar terms are scaled up, which lowers their ridge penalty: their days are few."""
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


@dataclass(frozen=True, eq=False)
class _Terms:
    """Each term has the shape (days, 24) or (days, 1), and holds only what was known in time."""

    level: Floats
    """(days, 24): each hour's mean transformed price of the last week or two."""
    unit: float
    """The mean distance of a transformed price from that level."""
    volatility: Floats
    """(days, 1): that distance on recent days, in `unit`."""
    linear: list[Floats]
    summary: Floats
    """(days, count): a few terms by which two days are judged alike."""


def _terms(series: Series, transformed: Floats, regressors: list[Floats]) -> _Terms:
    """`transformed`, which holds no NaN, and `regressors` are hourly; `series` sets their age."""
    timeline, lag = series.timeline, series.lag
    by_day = transformed[timeline.slots]
    level = _mean_before(by_day, _LEVEL_DAYS, lag)
    distance = np.abs(by_day - level)
    unit = float(distance[:-lag].mean()) + 1e-9
    volatility = (_mean_before(_daily(distance), 10, lag) / unit).clip(0.1)

    def departure(values: Floats) -> Floats:
        return (values - level) / unit

    week = lag + -lag % 7
    last_day = _before(by_day, lag)
    last, *older = map(
        departure,
        (
            last_day,
            _before(by_day, lag + 1),
            _before(by_day, lag + 2),
            _before(by_day, week),
            _mean_before(by_day, 2, lag),
            _mean_before(by_day, 30, lag),
            (_before(by_day, week + 7) + _before(by_day, week + 14)) / 2,
        ),
    )
    newest = (timeline.slots[:, :1] - series.gap - 1 - np.arange(3)).clip(0)
    last_hours = (transformed[newest] - level[:, timeline.clock[newest[-1]]]) / unit
    last_hour = last_hours[:, :1]
    shape = (level - _daily(level)) / unit
    trend = (_daily(level) - _mean_before(_daily(level), 120, 1)) / unit
    extremes = [
        (extreme(last_day, axis=1) - extreme(level, axis=1))[:, None] / unit
        for extreme in (np.min, np.max)
    ]
    saturday, sunday, monday, *_ = calendar = _calendar(timeline, lag, week)
    weekend = saturday + sunday
    linear = [
        *(last, *older, *map(_daily, older[:-1]), older[0][:, -1:]),
        *(_neighbour(last, -1), _neighbour(last, 1), *_columns(_block_means(last, 6)), *extremes),
        *(last_hour, *_columns(last_hours[:, 1:] - last_hour)),
        *(shape - shape.mean(axis=0), trend, np.ones((timeline.days, 1))),
        *(_CALENDAR_SIZE * indicator for indicator in calendar),
        *(saturday * shape, sunday * shape, weekend * last, weekend * older[2]),
        *(monday * term for term in (shape, last, last_hour, older[1])),
    ]
    summary = [
        0.7 * _block_means(last, 8),
        0.7 * _block_means(level - level[-200:].mean(), 2) / unit,
        *(_CALENDAR_SIZE * indicator for indicator in calendar[:3]),
        2 * volatility,
    ]
    for regressor in regressors:
        terms, blocks = _regressor_terms(regressor[timeline.slots], lag, volatility - 1, weekend)
        linear += terms
        summary += blocks
    return _Terms(level, unit, volatility, linear, np.hstack(summary))


def _block_means(by_day: Floats, blocks: int) -> Floats:
    """(days, blocks): the means over equal parts of the day."""
    return by_day.reshape(len(by_day), blocks, -1).mean(axis=2)


def _calendar(timeline: Timeline, lag: int, week: int) -> list[Floats]:
    """Indicators of the day's type, of special days, and of the type of the lagged days."""
    # Special days keep the full penalty: one odd holiday must not decide the next.
    types = _columns(day_types(timeline))
    special = _columns(special_days(timeline) / _CALENDAR_SIZE)
    lagged = [_before(special[0], lag), _before(special[0], week), _before(types[2], lag)]
    return [*types, *special, *lagged]


def _regressor_terms(
    by_day: Floats, lag: int, turbulence: Floats, weekend: Floats
) -> tuple[list[Floats], list[Floats]]:
    """Terms from a regressor's departures from recent days, and its part of the summary."""
    known = np.isfinite(by_day)
    by_day = np.where(known, by_day, hourly_means(by_day))
    level = _mean_before(by_day, _LEVEL_DAYS, lag)
    unit = (by_day - level)[known].std() + 1e-9
    today, last, *older = (
        ((values - level) / unit).clip(-5, 5)
        for values in (
            by_day,
            *(_before(by_day, days) for days in (lag, lag + 1, lag + -lag % 7)),
            *(_mean_before(by_day, days, lag) for days in (2, 30)),
        )
    )
    height = (by_day - _mean_before(_daily(by_day), 60, 1)) / (by_day[known].std() + 1e-9)
    parts = today, last, last[:, -1:], last[:, 18:], today[:, :6], today[:, 17:21]
    terms = [today, last, *older, _neighbour(today, -2), _neighbour(today, 2), *map(_daily, parts)]
    # The supply curve is steeper in turbulent weeks and at its ends.
    for each in (today, last):
        terms += [each * turbulence, each * height, (each**2 - known) / 2]
    return [*terms, today * weekend], [_block_means(each, 4) for each in (today, last, height)]


def _before(by_day: Floats, days: int) -> Floats:
    """Each day's row of that many days earlier; the first row where there is none."""
    return by_day[(np.arange(len(by_day)) - days).clip(0)]


def _mean_before(by_day: Floats, half_life_days: float, lag: int) -> Floats:
    """The exponentially weighted mean up to `lag` days earlier, seeded with the first days'."""
    from scipy.signal import lfilter  # slow to load

    seed = by_day[:-lag][:14].mean(axis=0)
    table = np.vstack([np.tile(seed, (2 + lag, 1)), by_day[:-lag]])
    decay = [1, -(0.5 ** (1 / half_life_days))]
    weights = lfilter([1], decay, np.ones(len(table)))
    return (lfilter([1], decay, table, axis=0) / weights[:, None])[2:]


def _neighbour(by_day: Floats, hours: int) -> Floats:
    return by_day[:, (_HOURS + hours).clip(0, 23)]


def _daily(by_day: Floats) -> Floats:
    return by_day.mean(axis=1, keepdims=True)


def _columns(table: Floats) -> list[Floats]:
    return list(table.T[:, :, None])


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
        terms = _terms(series, scale.forward(filled), shown)
        prices = _regress(point, terms, scale)
        members.append(point.departure_of(series.transform.forward(prices)))
    departure = _stacked(np.array(members), point.target, timeline)
    errors = (point.target - departure)[timeline.slots]
    summary = np.hstack([terms.summary, _block_means(departure[timeline.slots], 8)])
    missed = _gaussian_process(errors, summary, terms.volatility[:, 0])
    return replace(point, departure=departure + timeline.unroll(missed))


def _regress(point: PointForecast, terms: _Terms, scale: Transform) -> Floats:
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
    """The regressor plus its rank, which evens out a skewed one such as wind."""
    levels = np.linspace(0, 1, 21)
    ranks = np.interp(regressor, np.nanquantile(regressor, levels), levels)
    return regressor + np.sqrt(12) * ranks
