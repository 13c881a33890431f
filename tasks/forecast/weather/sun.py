"""The sun's place in a plant's sky, and the radiation under a clear one, from pvlib."""

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression

from schemas.scenarios import Floats

_SUNRISE_W_M2 = 5
"""The mean radiation of an hour in whose middle the sun is about at the horizon."""


def sun_in_sky(hours: pd.DatetimeIndex, latitude: float, longitude: float) -> Floats:
    """(3, hours): how far up, east and north the sun stands in the middle of each hour.

    They are the parts of a unit vector, so the light on a panel of any tilt is linear in them.
    """
    from pvlib import solarposition  # slow to import, and of no use to a wind farm

    day = hours.day_of_year.to_numpy() + 0.5
    minutes = 60 * hours.hour.to_numpy() + hours.minute.to_numpy() + 30
    minutes = minutes + solarposition.equation_of_time_spencer71(day)
    angle, north = np.radians(minutes / 4 - 180 + longitude), np.radians(latitude)
    declination = solarposition.declination_spencer71(day)
    to_pole, to_noon = np.sin(declination), np.cos(declination) * np.cos(angle)
    return np.array(
        [
            to_pole * np.sin(north) + to_noon * np.cos(north),
            -np.cos(declination) * np.sin(angle),
            to_pole * np.cos(north) - to_noon * np.sin(north),
        ]
    )


def clear_sky(up: Floats) -> Floats:
    """W/m² on the ground, by Haurwitz's model."""
    from pvlib import clearsky

    zenith = pd.Series(np.degrees(np.arccos(up.clip(-1, 1))))
    return np.asarray(clearsky.haurwitz(zenith)["ghi"], dtype=float)


def place_of(hours: pd.DatetimeIndex, radiation: Floats) -> tuple[float, float]:
    """The latitude and longitude whose horizon best parts the forecast's days from its nights."""
    is_day = radiation > _SUNRISE_W_M2
    if is_day.all() or not is_day.any():
        return 0.0, 0.0
    fitted = LogisticRegression(C=100, fit_intercept=False).fit(sun_in_sky(hours, 0, 0).T, is_day)
    up, east, north = fitted.coef_[0]
    latitude, longitude = np.degrees([np.arctan2(north, np.hypot(up, east)), np.arctan2(east, up)])
    return float(latitude), float(longitude)
