"""Quantiles of output from the weather: a power curve, kernel regression and a quantile forest.

The regression corrects the curve smoothly, by direction, time of day and the hours around. The
forest then finds the past hours that were forecast alike, and their output is the distribution
(Meinshausen, 2006). It is shown the regression's forecasts of days that were left out of its fit,
so that they are as wrong as tomorrow's will be.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import ndtr, ndtri
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.kernel_approximation import Nystroem
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from schemas.scenarios import Floats
from schemas.settings.farm import WindSource
from tasks.forecast.calibration.unfitted import beta_quantiles
from tasks.forecast.interface import LEVELS
from tasks.forecast.weather.features import Plant, moving_mean
from tasks.forecast.weather.variables import Weather

FEWEST_HOURS = 48
"""With a shorter record there is only the power curve."""
_EVEN_DAYS = 14
"""With a record this long, the forest and the usual spread around the regression count equally."""
_FOLDS, _FOLD_HOURS = 6, 72
_LANDMARKS, _NARROWNESS, _PENALTY = 400, 0.55, 1.3
_TREES, _LEAF_HOURS, _FEATURES_TRIED, _TREE_HOURS = 100, 3, 8, 3000
_BINS = 500
_SOLAR_LEVELS = ndtr(0.9 * ndtri(LEVELS))
"""A solar plant's leaves pool hours of different seasons, which makes them a little too wide."""
_STANDSTILL = 0.002
"""A quantile below this is 0, so that an interval can hold a standstill."""


@dataclass(frozen=True, eq=False)
class WeatherModel:
    """Output is a share of capacity throughout."""

    plant: Plant
    past_means: Floats
    """For each training hour, the forecast of a fit that left it out; NaN without weather."""
    past_output: Floats
    """What was learnt from; NaN in the other training hours."""
    regression: "_KernelRidge | None" = None
    forest: "_QuantileForest | None" = None

    @classmethod
    def fit(
        cls,
        weather: Weather,
        output: Floats,
        wind: WindSource,
        place: tuple[float, float] | None = None,
    ) -> "WeatherModel":
        """Learn from `output` in each of `weather.hours`, NaN where it is unknown or unfit.

        `wind` gives the power curve to start from, and `place` the latitude and longitude, which
        are otherwise inferred from the radiation. The same inputs give the same model.
        """
        plant = Plant.fit(weather, output, wind, place)
        means, is_lit = plant.curve(weather), plant.is_lit(weather)
        rows = np.flatnonzero(np.isfinite(output) & weather.covered & is_lit)
        learnt = np.full(len(output), np.nan)
        learnt[rows] = output[rows]
        if len(rows) < FEWEST_HOURS:
            return cls(plant, np.where(weather.covered, means, np.nan), learnt)
        features, weights = plant.features(weather)
        regression, corrections = _KernelRidge.fit(features, weights, learnt - means)
        means, scale = (means + corrections).clip(0, 1) * is_lit, plant.scale(weather)
        stacked = _with_means(features, means, scale)
        forest = _QuantileForest.fit(stacked[rows], (output / scale)[rows])
        return cls(plant, np.where(weather.covered, means, np.nan), learnt, regression, forest)

    @property
    def record_days(self) -> float:
        """The days' worth of hours that it learnt from; for a solar plant, of twelve hours."""
        return float(np.isfinite(self.past_output).sum() / (24 if self.plant.wind_part else 12))

    def forecast(self, weather: Weather, hours: slice) -> tuple[Floats, Floats]:
        """The mean in each of `weather.hours`, and the quantiles (LEVELS, hours) in `hours`.

        Both are NaN where no source has a forecast.
        """
        plant = self.plant
        means, is_lit, scale = plant.curve(weather), plant.is_lit(weather), plant.scale(weather)
        features = plant.features(weather)[0]
        if self.regression:
            means = (means + self.regression.predict(features)).clip(0, 1) * is_lit
        quantiles = beta_quantiles(means[hours], self.past_means, self.past_output)
        if self.forest:
            levels = LEVELS if plant.wind_part else _SOLAR_LEVELS
            stacked = _with_means(features, means, scale)
            seen = self.forest.quantiles(stacked[hours], levels) * scale[hours]
            trust = self.record_days**2 / (self.record_days**2 + _EVEN_DAYS**2)
            quantiles = trust * seen + (1 - trust) * quantiles
        quantiles[quantiles < _STANDSTILL * scale[hours]] = 0
        covered = np.where(weather.covered, 1.0, np.nan)
        return means * covered, quantiles.clip(0, 1) * (is_lit * covered)[hours]


def _with_means(features: Floats, means: Floats, scale: Floats) -> Floats:
    """The mean is there several times, so that most splits can choose it."""
    around = (moving_mean(means, hours) / moving_mean(scale, hours) for hours in (3, 7))
    return np.column_stack([features, means, *[means / scale] * 3, *around])


@dataclass(frozen=True, eq=False)
class _KernelRidge:
    """Ridge regression on Nyström's approximation of a Gaussian kernel."""

    basis: Pipeline
    coefficients: Floats

    @classmethod
    def fit(
        cls, features: Floats, weights: Floats, target: Floats
    ) -> tuple["_KernelRidge", Floats]:
        """The fit, and for every hour the prediction of one that left out the days around it."""
        known = np.isfinite(target)
        basis = make_pipeline(
            StandardScaler(),
            FunctionTransformer(lambda x: x * weights / np.linalg.norm(weights)),
            Nystroem(
                gamma=_NARROWNESS, n_components=min(_LANDMARKS, known.sum() // 2), random_state=0
            ),
        ).fit(features[known])
        x = basis.transform(features)
        fold = np.arange(len(target)) // min(_FOLD_HOURS, known.sum() // _FOLDS) % _FOLDS
        parts = [known & (fold == number) for number in range(_FOLDS)]
        squares = np.array([(rows := x[part]).T @ rows for part in parts])
        products = np.array([x[part].T @ target[part] for part in parts])
        square, product = squares.sum(axis=0) + _PENALTY * np.eye(x.shape[1]), products.sum(axis=0)
        without = np.linalg.solve(square - squares, (product - products)[..., None])[..., 0]
        left_out = (x @ without.T)[np.arange(len(x)), fold]
        return cls(basis, np.linalg.solve(square, product)), left_out

    def predict(self, features: Floats) -> Floats:
        return np.asarray(self.basis.transform(features) @ self.coefficients)


@dataclass(frozen=True, eq=False)
class _QuantileForest:
    trees: ExtraTreesRegressor
    leaves: sparse.csr_array
    """(nodes of all trees, bins): how each leaf's hours are shared among `values`."""
    values: Floats
    """The mean output in each of some bins that hold equally many hours, rising."""

    @classmethod
    def fit(cls, features: Floats, output: Floats) -> "_QuantileForest":
        trees = ExtraTreesRegressor(
            _TREES,
            min_samples_leaf=_LEAF_HOURS,
            max_features=_FEATURES_TRIED,
            bootstrap=True,
            max_samples=min(_TREE_HOURS, len(output)),
            random_state=0,
        ).fit(features, output)
        count = min(_BINS, len(output))
        bins = output.argsort(kind="stable").argsort() * count // len(output)
        nodes = _nodes(trees, features).ravel()
        shares = 1 / np.bincount(nodes)[nodes], (nodes, bins.repeat(_TREES))
        values = np.bincount(bins, output) / np.bincount(bins)
        return cls(trees, sparse.csr_array(shares), values)

    def quantiles(self, features: Floats, levels: Floats) -> Floats:
        """(levels, rows of `features`)."""
        columns = []
        for nodes in _nodes(self.trees, features):
            weights = self.leaves[nodes].sum(axis=0) / _TREES
            held = weights > 0
            below = (weights.cumsum() - weights / 2)[held]
            columns.append(np.interp(levels, below, self.values[held]))
        return np.column_stack(columns)


def _nodes(trees: ExtraTreesRegressor, features: Floats) -> NDArray[np.intp]:
    """(rows, trees): each row's leaf in each tree, numbered through all trees."""
    sizes = np.array([tree.tree_.node_count for tree in trees.estimators_])
    return np.asarray(trees.apply(features) + sizes.cumsum() - sizes)
