"""Two corrections of a price forecast by its own record: of its level, and of its paths' shape.

The linear models carry a rise in prices forward for a week or more, as suits dearer fuel. A storm,
which is some days of unusually high prices, ends sooner. So their errors are regressed on how far
recent prices stood above their normal range, and on the daily swing that they forecast.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from schemas.scenarios import Floats
from tasks.forecast.calibration.correction import PointForecast
from tasks.forecast.history.series import Series

_NORMAL_DAYS = 28
_NORMAL_DEVIATIONS = 3
_LEVEL_DAYS = 7
_PRIOR = np.array([-0.07, -0.25, 0.25, 0])
"""The coefficients of `_features` until a node has its own record. They are those of PJM."""
_PRIOR_WEIGHT = 3000
_HALF_LIFE_DAYS = 365


def recalibrated(point: PointForecast) -> PointForecast:
    """Correct `point` by a robust ridge regression of its past errors, shrunk to the prior."""
    timeline, features = point.fit.series.timeline, _features(point) / point.unit
    rest = point.target - point.departure - features @ _PRIOR
    known = np.isfinite(rest)
    x, y, learnt = features[known], rest[known], np.zeros(len(_PRIOR))
    recency = timeline.recency(_HALF_LIFE_DAYS)[timeline.day[known]]
    for _ in range(3):
        weighted = x.T * recency / np.maximum(np.abs(y - x @ learnt), 1)
        learnt = np.linalg.solve(weighted @ x + _PRIOR_WEIGHT * np.eye(len(_PRIOR)), weighted @ y)
    return replace(point, departure=point.departure + features @ (_PRIOR + learnt))


def on_delivery_shape(past_errors: Floats, point: PointForecast) -> Floats:
    """`past_errors` (days, delivery hours), with each day's error in swing moved to today's hours.

    A day's peaks and troughs are often misjudged together, but their hours change from day to day.
    Replayed at their old hours, such errors would understate the risk in today's price differences.
    """
    timeline = point.fit.series.timeline
    shapes = _swing(point.transformed[timeline.slots][:, timeline.clock[timeline.delivery]])
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-6
    misjudged = np.nansum(past_errors * shapes, axis=1, keepdims=True)
    return past_errors + misjudged * (shapes[-1] - shapes)


def _features(point: PointForecast) -> Floats:
    """(hours, 4): the excess a day before the last one known, its mean, its trend; the swing."""
    series, timeline = point.fit.series, point.fit.series.timeline
    excess = _excess(series)
    last_day = series.day_as_known(excess)
    by_day = (
        series.day_as_known(excess, 1),
        series.mean_as_known(excess, _LEVEL_DAYS),
        last_day[:, -3:].mean(axis=1) - last_day.mean(axis=1),
        _swing(point.transformed[timeline.slots]),
    )
    return np.column_stack([timeline.unroll(each) for each in by_day])


def _excess(series: Series) -> Floats:
    """How far each transformed price lay above the normal range of the four weeks up to it."""
    by_day = pd.DataFrame(series.transformed[series.timeline.slots])
    above = by_day - by_day.rolling(_NORMAL_DAYS, min_periods=1).median()
    deviation = above.abs().mean(axis=1).rolling(_NORMAL_DAYS, min_periods=_LEVEL_DAYS).median()
    excess = above.sub(_NORMAL_DEVIATIONS * deviation, axis=0).clip(lower=0)
    return series.timeline.unroll(excess.fillna(0).to_numpy())


def _swing(by_day: Floats) -> Floats:
    return by_day - by_day.mean(axis=1, keepdims=True)
