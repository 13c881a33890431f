"""Scenario sets: what the forecasts hand to the offer models."""

from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from schemas.errors import InputError

Floats: TypeAlias = NDArray[np.float64]

VARIABLES = ("da_price", "rt_price", "wind")


@dataclass(frozen=True, eq=False)
class ScenarioSet:
    """Weighted paths. `probability` has shape (scenarios,), the rest (scenarios, periods)."""

    probability: Floats
    da_price: Floats
    rt_price: Floats
    wind_mw: Floats
    period_hours: float = 1.0
    imbalance_gap: Floats | None = None
    """Where a market publishes two imbalance prices: that of a shortfall less that of a surplus,
    which is never negative. `rt_price` is then their midpoint."""

    def __post_init__(self) -> None:
        for name in ("probability", *self._paths):
            values = np.asarray(getattr(self, name), dtype=float)
            if not np.isfinite(values).all():
                raise InputError(f"The scenarios' {name} holds a missing or infinite value.")
            object.__setattr__(self, name, values)
        shape = self.da_price.shape
        if len(shape) != 2 or 0 in shape or self.probability.shape != shape[:1]:
            raise InputError("Scenarios need one probability and one row of periods each.")
        if any(paths.shape != shape for paths in self._paths.values()):
            raise InputError("Prices and wind must cover the same scenarios and periods.")
        if self.imbalance_gap is not None and (self.imbalance_gap < 0).any():
            raise InputError("A scenario's price for a shortfall is below its price for a surplus.")
        total = self.probability.sum()
        if (self.probability < 0).any() or abs(total - 1) > 1e-6:
            raise InputError(
                f"Probabilities must be at least 0 and sum to 1; these sum to {total:.6g}."
            )

    def __len__(self) -> int:
        return len(self.probability)

    @property
    def periods(self) -> int:
        return self.da_price.shape[1]

    def variable(self, name: str) -> Floats:
        """The paths of one of `VARIABLES`."""
        return {"da_price": self.da_price, "rt_price": self.rt_price, "wind": self.wind_mw}[name]

    def take(
        self,
        rows: ArrayLike | slice = slice(None),
        periods: ArrayLike | slice = slice(None),
        probability: Floats | None = None,
    ) -> "ScenarioSet":
        """Some of the scenarios over some of the periods, each chosen by any NumPy index.

        They get the given `probability`, or else their own, rescaled to sum to 1.
        """
        chosen: Any = rows
        within: Any = periods
        if probability is None:
            probability = self.probability[chosen] / self.probability[chosen].sum()
        paths: dict[str, Any] = {
            name: each[chosen][:, within] for name, each in self._paths.items()
        }
        return replace(self, probability=probability, **paths)

    @property
    def _paths(self) -> dict[str, Floats]:
        names = ("da_price", "rt_price", "wind_mw", "imbalance_gap")
        return {name: paths for name in names if (paths := getattr(self, name)) is not None}


def path_quantiles(values: Floats, probability: Floats, levels: Floats) -> Floats:
    """(levels, columns): the least value whose cumulative probability reaches each level."""
    if np.ptp(probability) > 0:
        return np.quantile(values, levels, axis=0, weights=probability, method="inverted_cdf")
    ranks = np.ceil(levels * len(values) - 1e-9).astype(int).clip(1) - 1
    return np.sort(np.ascontiguousarray(values.T))[:, ranks].T


@dataclass(frozen=True)
class ModelRecord:
    """How one series was forecast: a row of `forecast_models`."""

    variable: str
    model: str
    """In words, such as `SARIMA(2,0,1)(1,0,1)24`."""
    observations: int
    bridged_hours: int
    parameters: dict[str, float]
    diagnostics: dict[str, float]
    fallback_reason: str | None = None
    """Why the configured model was replaced by a simpler one, if it was."""


@dataclass(frozen=True)
class DayScenarios:
    """Everything forecast for one farm and delivery day."""

    paths: ScenarioSet
    """The paths on which offers are optimised."""
    reduced: ScenarioSet
    """A few weighted paths that stand for them, for storage and the exact quantile models."""
    fresh: ScenarioSet | None
    """Paths that no optimiser sees, for out-of-sample risk figures; None if there are none.

    Row i is the same state of the world for every farm of the market that has the same `seed`.
    """
    models: tuple[ModelRecord, ...]
    seed: int
    notes: tuple[str, ...] = ()
    """What a trader should be told, such as a missing wind forecast."""
    median_without_outages_mw: Floats | None = None
    """The median output in each interval if every turbine were available, where that is known."""
