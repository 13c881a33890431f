"""Features of a farm's output: the season's level and daily pattern, or the user's forecast."""

import numpy as np
import pandas as pd

from schemas.scenarios import Floats
from tasks.forecast.calibration.correction import Features
from tasks.forecast.calibration.errors import VolatilityFeature
from tasks.forecast.calibration.regression import Pooling, cross_fit
from tasks.forecast.history.series import Series

_POOLING = Pooling(3, 0.5)
_BIAS_HALF_LIVES = (30, 200)
_SEASON_PENALTIES = np.diag([20, 20, 170, 170])
"""In days of evidence, for the yearly wave and the half-yearly one."""


def climate_features(series: Series) -> Features:
    """Without a forecast: the season, the last months' level beside it, and a daily pattern."""
    season = _season(series)
    beside = series.mean_as_known(series.transformed - series.timeline.unroll(season), 60)
    level = (season + beside.mean(axis=1))[:, None]
    pattern = series.mean_as_known(series.transformed, 30) @ Pooling(1, 0).weights.T
    usual = series.timeline.unroll(level + pattern - pattern.mean(axis=1, keepdims=True))
    return Features(
        usual, penalty=30, pooling=_POOLING, memory=0, volatility=_level_volatility(series, usual)
    )


def forecast_features(series: Series, low: Floats, median: Floats, high: Floats) -> Features:
    """With the user's forecast: its bias by level, timing errors and stated width are learnt."""
    timeline = series.timeline
    mean, unit = float(np.nanmean(series.transformed)), np.nanstd(series.transformed) + 1e-12
    forecast = series.transform.forward(median)
    around = [_smoothed(forecast, hours) for hours in (5, 13, 25)]
    level = (forecast - np.mean(forecast[np.isfinite(series.values)])) / unit
    curve = level.clip(-2.5, 2.5)
    terms = [
        *(level, (curve**2 - 1) / 2, (curve**3 - 2 * curve) / 3),
        *((smooth - forecast) / unit for smooth in around),
        *(_slope(forecast, hours) / unit for hours in (1, 3)),
    ]
    predictors = np.column_stack([*np.nan_to_num(terms), np.ones(len(timeline))])
    misses = series.transformed - forecast
    biases = [
        cross_fit(misses, predictors, timeline, half_life_days=days, pooling=_POOLING, penalty=0.5)
        for days in _BIAS_HALF_LIVES
    ]
    usual = np.nan_to_num(forecast, nan=mean) + np.mean(biases, axis=0)
    ramp = np.nan_to_num(np.abs(around[0] - around[2]) / unit)
    roughness = np.nan_to_num(_smoothed(np.abs(np.diff(forecast, prepend=np.nan)), 7) / unit)
    volatility = [
        *_level_volatility(series, usual),
        VolatilityFeature(ramp),
        VolatilityFeature(np.log(roughness + 0.03)),
    ]
    width = (series.transform.forward(high) - series.transform.forward(low)) / unit
    if (stated := width > 0).any():
        log_width = np.log(np.where(stated, width, width[stated].mean()) + 0.05)
        volatility.append(VolatilityFeature(log_width, 0.7))
    return Features(usual, penalty=100, pooling=_POOLING, memory=0, volatility=volatility)


def _season(series: Series) -> Floats:
    """Each day's seasonal level, from a yearly and a half-yearly wave. A recent mean would lag."""
    by_day = series.transformed[series.timeline.slots]
    weight = np.isfinite(by_day).mean(axis=1)
    angles = 2 * np.pi / 365.25 * np.outer(np.arange(len(by_day)), [1, 1, 2, 2])
    waves = np.sin(angles + np.pi / 2 * np.array([0, 1, 0, 1]))
    waves -= np.average(waves, axis=0, weights=weight)
    totals = np.nansum(by_day - np.nanmean(by_day), axis=1) / 24
    return waves @ np.linalg.solve((waves.T * weight) @ waves + _SEASON_PENALTIES, waves.T @ totals)


def _level_volatility(series: Series, usual: Floats) -> list[VolatilityFeature]:
    """Errors are largest on the steep middle of the power curve."""
    level = (usual - np.nanmean(series.transformed)) / (np.nanstd(series.transformed) + 1e-12)
    level = level.clip(-3, 3)
    return [VolatilityFeature(level), VolatilityFeature(level**2)]


def _slope(forecast: Floats, hours: int) -> Floats:
    """The rise from `hours` before to as many after: it corrects a forecast that runs late."""
    padded = np.pad(forecast, hours, mode="edge")
    return padded[2 * hours :] - padded[: -2 * hours]


def _smoothed(forecast: Floats, hours: int) -> Floats:
    return pd.Series(forecast).rolling(hours, center=True, min_periods=1).mean().to_numpy()
