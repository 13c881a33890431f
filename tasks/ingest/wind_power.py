"""From wind speeds to a farm's output: hub height, power curve and losses."""

import numpy as np
import pandas as pd

from schemas.scenarios import Floats
from schemas.settings.farm import WindSource
from tasks.ingest.power_curve import PowerCurve, read_power_curve

_CUT_IN_M_S, _RATED_M_S, _CUT_OUT_M_S = 3.0, 10.0, 25.0


def modelled_output(speeds: pd.DataFrame, wind: WindSource, capacity_mw: float) -> pd.Series:
    """MW for each row of `speeds`, which has m/s under each height in metres, NaN if unknown."""
    curve = curve_of(wind)
    at_hub = hub_speed(speeds, wind.hub_height_m, wind.shear)
    return pd.Series(capacity_mw * (1 - wind.losses) * power_fraction(curve, at_hub), speeds.index)


def curve_of(wind: WindSource) -> PowerCurve:
    """The farm's own power curve, or else the generic one."""
    if wind.power_curve_points:
        speed, power = np.array(wind.power_curve_points).T
        return PowerCurve(speed, power / power.max())
    return read_power_curve(wind.power_curve) if wind.power_curve else generic_curve()


def generic_curve() -> PowerCurve:
    """A turbine for medium winds, whose power follows the cube of speed from cut-in to rated."""
    speed = np.linspace(_CUT_IN_M_S, _RATED_M_S, 71)
    return PowerCurve(speed, (speed**3 - _CUT_IN_M_S**3) / (_RATED_M_S**3 - _CUT_IN_M_S**3))


def power_fraction(curve: PowerCurve, speed_m_s: Floats) -> Floats:
    """Published curves do not mark cut-out, so the last point holds to at least 25 m/s."""
    fraction = np.interp(speed_m_s, curve.speed_m_s, curve.fraction, left=0)
    return np.where(speed_m_s > max(curve.speed_m_s[-1], _CUT_OUT_M_S), 0.0, fraction)


def hub_speed(speeds: pd.DataFrame, hub_height_m: float, shear: float) -> Floats:
    """The power law, from the known height nearest to the hub.

    Its exponent comes hour by hour from a second height, across the hub if there is one.
    With a single height it is `shear`.
    """
    if speeds.empty:
        return np.empty(0)
    values, heights = speeds.to_numpy(float), speeds.columns.to_numpy(float)
    rise = np.log(hub_height_m / heights)
    rows = np.arange(len(values))
    distance = np.where(np.isnan(values), np.inf, np.abs(rise))
    near = distance.argmin(axis=1)
    distance[rows, near] = np.inf
    across = np.where(rise * rise[near, None] < 0, distance, np.inf)
    between = np.isfinite(across).any(axis=1)
    other = np.where(between, across.argmin(axis=1), distance.argmin(axis=1))
    with np.errstate(divide="ignore", invalid="ignore"):
        measured = np.log(values[rows, other] / values[rows, near]) / (rise[near] - rise[other])
    # Near calm, two heights can give any ratio; that is harmless only between them.
    exponent = np.where(between, measured, measured.clip(-0.2, 0.7))
    usable = np.isfinite(measured) & np.isfinite(distance[rows, other])
    return values[rows, near] * np.exp(np.where(usable, exponent, shear) * rise[near])
