"""What kind of plant the record shows, its power curve, and the features of its output."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import convolve1d
from scipy.optimize import nnls
from scipy.special import expit

from schemas.scenarios import Floats
from schemas.settings.farm import WindSource
from tasks.forecast.weather.sun import clear_sky, place_of, sun_in_sky
from tasks.forecast.weather.variables import Weather
from tasks.ingest.wind_power import curve_of, power_fraction

_DARK_W_M2 = 1.0
_HALF_LOAD_SPEEDS = np.arange(4.0, 15.0)
_GENERIC_SPEEDS = np.arange(21.0)
_GENERIC_HOURS = 0.5
"""What the generic curve counts for at each of those speeds, in hours of the farm's record."""
_SOLAR_YIELD = 0.85
"""A generic solar plant's share of capacity at 1,000 W/m²."""
_LEAST_PART = 0.08
"""Radiation that explains less than this, beside the wind, is taken to play no part."""


@dataclass(frozen=True, eq=False)
class Plant:
    """How a plant's output follows the weather, in few enough numbers for a short record."""

    wind_part: float
    """1 for a wind farm, 0 for a solar plant, and between them for a hybrid."""
    weights: Floats
    """Of the weather sources; they sum to 1."""
    coefficients: Floats
    """Of `_curve_terms`. None is negative, so output rises with speed and with radiation."""
    place: tuple[float, float]

    @classmethod
    def fit(
        cls, weather: Weather, output: Floats, wind: WindSource, place: tuple[float, float] | None
    ) -> "Plant":
        """From hourly `output` as a share of capacity, NaN where unknown; it may all be unknown.

        The generic curve counts as a few more hours, so it holds at speeds that are yet unseen.
        """
        known, zero = np.isfinite(output) & weather.covered, np.zeros((1, len(output)))
        speeds, radiations = np.broadcast_arrays(
            weather.columns.get("speed", zero), weather.columns.get("radiation", zero)
        )
        wind_part, weights = _parts(speeds[:, known], radiations[:, known], output[known], wind)
        if "speed" not in weather.columns or "radiation" not in weather.columns:
            wind_part = float("speed" in weather.columns)
        terms = _curve_terms(moving_mean(weights @ speeds, 5), weights @ radiations)[known]
        windy = _curve_terms(_GENERIC_SPEEDS, 0 * _GENERIC_SPEEDS)
        sunny = _curve_terms(np.zeros(1), np.full(1, 1000.0))
        generic = wind_part * _generic_curve(_GENERIC_SPEEDS, wind), (1 - wind_part) * _SOLAR_YIELD
        in_use = np.append(np.full(len(_HALF_LOAD_SPEEDS), wind_part > 0), wind_part < 1)
        root = np.sqrt(_GENERIC_HOURS)
        coefficients = nnls(
            np.vstack([terms, root * windy, root * sunny]) * in_use,
            np.hstack([output[known], root * np.hstack(generic)]),
        )[0]
        if place is None and wind_part < 1:
            radiation = (weights @ radiations)[weather.covered]
            place = place_of(weather.hours[weather.covered], radiation)
        return cls(wind_part, weights, coefficients, place or (0.0, 0.0))

    def mean_of(self, weather: Weather, name: str) -> Floats:
        """A column's weighted mean over the sources; 0 if there is no such column."""
        if name not in weather.columns:
            return np.zeros(len(weather.hours))
        return (self.weights[:, None] * weather.columns[name]).sum(axis=0)

    def curve(self, weather: Weather) -> Floats:
        """Output in each hour by the power curve alone, as a share of capacity."""
        speed = moving_mean(self.mean_of(weather, "speed"), 5)
        terms = _curve_terms(speed, self.mean_of(weather, "radiation"))
        return (terms @ self.coefficients).clip(0, 1)

    def is_lit(self, weather: Weather) -> np.ndarray:
        """False in a solar plant's nights."""
        return (self.mean_of(weather, "radiation") > _DARK_W_M2) | (self.wind_part > 0)

    def scale(self, weather: Weather) -> Floats:
        """What a solar plant's output is measured against, so that all hours can share a leaf."""
        if self.wind_part > 0:
            return np.ones(len(weather.hours))
        return (clear_sky(sun_in_sky(weather.hours, *self.place)[0]) + 120) / 1000

    def features(self, weather: Weather) -> tuple[Floats, Floats]:
        """(hours, features), and how much each feature counts in the likeness of two hours."""
        found = [(self.curve(weather), 2.0)]
        if self.wind_part > 0:
            found += [(x, weight * self.wind_part**0.5) for x, weight in self._of_wind(weather)]
        if self.wind_part < 1:
            found += [
                (x, weight * (1 - self.wind_part) ** 0.5) for x, weight in self._of_sun(weather)
            ]
        columns, weights = zip(*found, strict=True)
        return np.column_stack(columns), np.array(weights)

    def _of_wind(self, weather: Weather) -> Iterator[tuple[Floats, float]]:
        """The hours around count because forecasts are often right but early or late."""
        speed, east, north = (self.mean_of(weather, name) for name in ("speed", "east", "north"))
        yield speed, 1
        yield from ((_shifted(speed, hours), 0.5) for hours in (-3, -2, -1, 1, 2, 3))
        yield from ((moving_mean(speed, hours), 1) for hours in (3, 7, 13))
        yield moving_mean(_shifted(speed, 6), 25), 1
        yield np.sqrt((moving_mean(speed**2, 7) - moving_mean(speed, 7) ** 2).clip(0)), 1
        for part in (east, north):
            yield from ((part, 2), (part * speed, 1), (moving_mean(part * speed, 7), 1))
        clock = np.pi / 12 * weather.hours.hour.to_numpy()
        yield from ((np.sin(clock), 1.3), (np.cos(clock), 1.3))
        for name in weather.columns:
            if name.startswith(("wind_speed", "wind_gusts")):
                other = self.mean_of(weather, name)
                yield from ((other, 1), (other / (speed + 0.5), 1), (moving_mean(other, 5), 1))
            elif name.startswith(("temperature", "surface_pressure", "pressure", "radiation")):
                yield self.mean_of(weather, name), 0.5
        if len(self.weights) > 1:
            speeds, held = weather.columns["speed"], weather.columns
            parts = [speeds * held[name] for name in ("east", "north") if name in held]
            yield from ((moving_mean(each, 3), 0.6) for each in np.vstack([speeds, *parts]))

    def _of_sun(self, weather: Weather) -> Iterator[tuple[Floats, float]]:
        """The clear-sky index, which is radiation over that of a clear sky, measures the cloud."""
        sun, radiation = sun_in_sky(weather.hours, *self.place), self.mean_of(weather, "radiation")
        clear = clear_sky(sun[0])
        yield from ((part, 1.5) for part in sun)
        yield from ((_shifted(radiation, hours), 1) for hours in (-1, 0, 1))
        yield clear, 1
        for hours in (1, 3, 7, 13):
            yield (moving_mean(radiation, hours) + 10) / (moving_mean(clear, hours) + 20), 1
        for name in weather.columns:
            values = self.mean_of(weather, name)
            if "cloud" in name:
                values = (values + _shifted(values, 1)) / 2
            if "cloud" in name or name == "precipitation":
                yield moving_mean(values, 5), 0.5
            if name != "radiation":
                yield values, 0.5
        if len(self.weights) > 1:
            yield from (((each + 10) / (clear + 20), 0.5) for each in weather.columns["radiation"])


def moving_mean(values: Floats, hours: int) -> Floats:
    """The centred mean over an odd number of hours; the first and last values are repeated."""
    return np.asarray(convolve1d(values, np.full(hours, 1 / hours), mode="nearest"))


def _shifted(values: Floats, hours: int) -> Floats:
    """Each hour's value of so many hours earlier."""
    return values[(np.arange(len(values)) - hours).clip(0, len(values) - 1)]


def _curve_terms(speed: Floats, radiation: Floats) -> Floats:
    """(hours, terms): S-shaped curves of the speed that start at 0, and the radiation."""
    rising = expit(7 * (speed[:, None] / _HALF_LOAD_SPEEDS - 1)) - expit(-7)
    return np.column_stack([rising, radiation / 1000])


def _generic_curve(speed: Floats, wind: WindSource) -> Floats:
    """The farm's power curve or a generic one, less losses, blurred by the forecast's error."""
    speeds = speed[..., None].clip(max=19) * np.linspace(0.7, 1.3, 7)  # all short of cut-out
    return np.asarray((1 - wind.losses) * power_fraction(curve_of(wind), speeds).mean(axis=-1))


def _parts(
    speeds: Floats, radiations: Floats, output: Floats, wind: WindSource
) -> tuple[float, Floats]:
    """`Plant.wind_part` and `Plant.weights`. A plant without a record is taken for a wind farm."""
    count = len(speeds)
    equal = np.full(count, 1 / count)
    if not output.any():
        return 1.0, equal
    terms = np.vstack([_generic_curve(speeds, wind), radiations / 1000])
    by_wind, by_sun = np.split(nnls(terms.T, output)[0] * terms.std(axis=1), 2)
    is_dark = radiations.max(axis=0) <= _DARK_W_M2
    if is_dark.any() and not is_dark.all() and output[is_dark].mean() < 0.03 * output.mean():
        by_wind = 0 * by_wind
    if not (total := by_wind.sum() + by_sun.sum()):
        return 1.0, equal
    part, trust = by_wind.sum() / total, len(output) / (len(output) + 24 * 7)
    weights = trust * (by_wind + by_sun) / total + (1 - trust) * equal
    return float(1 if part > 1 - _LEAST_PART else part), weights
