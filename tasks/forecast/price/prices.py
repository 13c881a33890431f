"""A node's predictive distributions of the day-ahead price and of the real-time price or spread.

They depend on the node's prices and the regressors alone, so farms at one node share them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from schemas.markets import DeliveryDay
from schemas.scenarios import Floats
from schemas.settings.forecast import ForecastSettings
from tasks.forecast.calibration.correction import (
    Distribution,
    Features,
    calibrated_distribution,
    corrected_sarima,
    distribution_around,
)
from tasks.forecast.calibration.errors import VolatilityFeature
from tasks.forecast.calibration.regression import Pooling, cross_fit
from tasks.forecast.history.coverage import bridge
from tasks.forecast.history.series import Series, newest
from tasks.forecast.history.timeline import Timeline
from tasks.forecast.history.transforms import Asinh, Linear, price_scales
from tasks.forecast.price.day_types import day_types
from tasks.forecast.price.recalibration import on_delivery_shape, recalibrated
from tasks.forecast.price.regression import with_price_regression
from tasks.forecast.price.spikes import without_spikes
from tasks.forecast.price.spread import Spread

_RECORD_DAYS = 10
"""Days of past values from which a regressor can be learnt."""
_SPREAD_DAYS = 364
# Mondays and Fridays differ little from other working days, so they need more proof.
_DAY_TYPE_PENALTIES = np.array([1.0, 1.0, 10.0, 10.0])
_LEVEL_DAYS = 7


@dataclass(frozen=True, eq=False)
class PriceForecast:
    """Both prices' hourly distributions. Each is fitted when it is first asked for."""

    timeline: Timeline
    da_price: Floats
    rt_price: Floats
    regressors: list[Floats]
    settings: ForecastSettings
    fallbacks: bool
    notes: tuple[str, ...]

    @cached_property
    def day_ahead(self) -> Distribution:
        return self._price("da_price", self.da_price).bounded()

    @cached_property
    def spread(self) -> Spread | None:
        """Turns paths of `real_time` into prices. None if they are prices already."""
        if self.settings.real_time != "spread":
            return None
        shrinkage = self.settings.spread_shrinkage
        return Spread.between(self.da_price, self.rt_price, self.timeline, shrinkage)

    @cached_property
    def real_time(self) -> Distribution:
        if self.spread is None:
            return self._price("rt_price", self.rt_price).bounded()
        days = _spread_days(self.spread, self.timeline)
        recent = Timeline.ending_with(self.timeline.delivery_day, days)
        series = Series.of("rt_price", self.spread.history[-len(recent) :], recent, self.settings)
        features = _spread_features(series, self.day_ahead)
        spread = calibrated_distribution(series, features, self.settings, self.fallbacks)
        return spread.described("of the spread").bounded()

    def _price(self, variable: str, values: Floats) -> Distribution:
        """The point forecast sees prices without their spikes; its errors include them."""
        settings = self.settings
        series, scales = _on_price_scale(
            Series.of(variable, values, self.timeline, settings), settings
        )
        calm, spikes = without_spikes(series)
        features, weekly = _price_features(calm, self.regressors), None
        if (past := series.weekly(settings)) is not None:
            past, _ = without_spikes(_on_price_scale(past, settings)[0])
            weekly = past.anomalies(_price_features(past, []).usual)
        point = corrected_sarima(calm, features, settings, self.fallbacks, weekly)
        point = recalibrated(with_price_regression(point, self.regressors, scales))
        # Scaling an error in logarithms would raise the price to a power, and its mean run away.
        tail = Asinh(0, 1) if isinstance(series.transform, Asinh) else Linear(0, 1)
        distribution = distribution_around(point, settings, spikes=spikes, tail=tail)
        past_errors = on_delivery_shape(distribution.past_errors, point)
        fit = replace(distribution.fit, series=series)
        return replace(distribution, fit=fit, past_errors=past_errors)


def forecast_prices(
    day: DeliveryDay,
    da_price: pd.Series,
    rt_price: pd.Series,
    regressors: Mapping[str, pd.Series | None],
    settings: ForecastSettings,
    fallbacks: bool,
) -> PriceForecast:
    """Forecast from hourly series that passed `require_history`.

    A regressor that is None or short is left out quietly, and one that is late with a note.
    """
    timeline = Timeline.covering(day, da_price, settings.window_days)
    prices = timeline.align_past(da_price), timeline.align_past(rt_price)
    usable, notes = _usable(regressors, timeline, settings)
    return PriceForecast(timeline, *prices, usable, settings, fallbacks, notes)


def _spread_days(spread: Spread, timeline: Timeline) -> int:
    """How many days back a year of known spreads reaches. Older ones add no accuracy."""
    return int(timeline.days - 1 - timeline.day[newest(spread.history, _SPREAD_DAYS).start])


def _usable(
    regressors: Mapping[str, pd.Series | None], timeline: Timeline, settings: ForecastSettings
) -> tuple[list[Floats], tuple[str, ...]]:
    """The regressors that can be used, and a note on each that lacks hours of the day."""
    usable, notes, day = [], [], timeline.delivery
    for name, series in regressors.items():
        values = bridge(timeline.align(series), settings.bridge_hours)
        if np.isfinite(values[: day.start]).sum() < 24 * _RECORD_DAYS:
            continue
        if missing := np.isnan(values[day]).sum():
            notes.append(
                f"The regressor {name!r} was left out: {missing} of the day's hours were not "
                "known at gate closure."
            )
        else:
            usable.append(values)
    return usable, tuple(notes)


def _on_price_scale(
    series: Series, settings: ForecastSettings
) -> tuple[Series, tuple[Asinh, Asinh]]:
    """The regressions' two scales, and `series` on the first if its transform is asinh."""
    recent = series.values[newest(series.values, settings.sarima_days)]
    scales = price_scales(recent[np.isfinite(recent)])
    is_asinh = isinstance(series.transform, Asinh)
    return replace(series, transform=scales[0]) if is_asinh else series, scales


def _price_features(series: Series, regressors: list[Floats]) -> Features:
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


def _spread_features(series: Series, day_ahead: Distribution) -> Features:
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
    """The regressor's departure from recent days: in each hour, daily, and on the last day."""
    timeline = series.timeline
    departure = regressor - timeline.unroll(series.mean_as_known(regressor, _LEVEL_DAYS))
    departure = np.nan_to_num(departure / (np.nanstd(departure) + 1e-12)).clip(-6, 6)
    today, before = departure[timeline.slots], series.day_as_known(departure)
    return [departure, *map(timeline.unroll, (today.mean(axis=1), before, before.mean(axis=1)))]
