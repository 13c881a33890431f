"""Features for the SARIMA correction of a price or a spread: level, calendar and regressors."""

import numpy as np

from schemas.scenarios import Floats
from tasks.forecast.calibration.correction import Distribution, Features
from tasks.forecast.calibration.errors import VolatilityFeature
from tasks.forecast.calibration.regression import Pooling, cross_fit
from tasks.forecast.history.series import Series
from tasks.forecast.price.day_types import day_types

# Mondays and Fridays differ little from other working days, so they need more proof.
_DAY_TYPE_PENALTIES = np.array([1.0, 1.0, 10.0, 10.0])
_LEVEL_DAYS = 7


def price_features(series: Series, regressors: list[Floats]) -> Features:
    """For a price: each local hour's level of the last week or two, and the type of day."""
    timeline, types = series.timeline, day_types(series.timeline)[series.timeline.day]
    calendar = cross_fit(
        series.transformed - timeline.unroll(series.mean_as_known(series.transformed, 4)),
        types,
        timeline,
        half_life_days=120,
        pooling=Pooling(1, 0),
        penalty=_DAY_TYPE_PENALTIES,
    )
    level = timeline.unroll(series.mean_as_known(series.transformed - calendar, _LEVEL_DAYS))
    after_sunday = timeline.unroll(series.day_as_known(types[:, 1]))
    predictors = [types[:, 0], types[:, 1], after_sunday]
    for regressor in regressors:
        predictors += _regressor_terms(series, regressor)
    return Features(
        level + calendar, penalty=2.5, pooling=Pooling(1, 0.15), memory=0.7, predictors=predictors
    )


def spread_features(series: Series, day_ahead: Distribution) -> Features:
    """For the spread: a faint daily pattern, and wider swings when day-ahead prices are high."""
    timeline, pooling = series.timeline, Pooling(2, 0.3)
    ones = np.ones(len(timeline))
    usual = cross_fit(
        series.transformed, ones[:, None], timeline, half_life_days=60, pooling=pooling, penalty=5
    )
    prices, high_price = day_ahead.fit.series, day_ahead.departure[-len(timeline) :]
    profile = prices.mean_as_known(prices.transformed, _LEVEL_DAYS)[-timeline.days :]
    peak = timeline.unroll(profile - profile.mean(axis=1, keepdims=True))
    return Features(
        usual,
        penalty=30,
        pooling=pooling,
        memory=0.5,
        predictors=[high_price],
        volatility=[VolatilityFeature(high_price, 0.1), VolatilityFeature(peak)],
        situation=peak / (peak.std() + 1e-9) + high_price / (high_price.std() + 1e-9),
    )


def _regressor_terms(series: Series, regressor: Floats) -> list[Floats]:
    """Its departure from recent days: in this hour, over the day, and on the last day known."""
    timeline = series.timeline
    departure = regressor - timeline.unroll(series.mean_as_known(regressor, _LEVEL_DAYS))
    departure = np.nan_to_num(departure / (np.nanstd(departure) + 1e-12)).clip(-6, 6)
    today, before = departure[timeline.slots], series.day_as_known(departure)
    return [departure, *map(timeline.unroll, (today.mean(axis=1), before, before.mean(axis=1)))]
