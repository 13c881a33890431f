"""`[[strategy]]`, `[solver]` and `[metrics]`: how offers are optimised and described."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from schemas.settings.base import Name, Section

PROBABILITY_ROUNDING = 5e-3
"""Typed probabilities that miss 1 by less, such as six of 0.167, are rescaled."""

_BENCHMARK_KEYS = ("floor", "floor_weight", "benchmark", "position")
MEDIAN_FORECAST = "median_forecast"
"""What a farm's `send` may name besides a strategy: the forecast itself."""
MOST_STEPS = 10
"""Even where a market allows more: further steps fit the scenarios' noise."""


@dataclass(frozen=True)
class Risk:
    """A risk model's registration. It takes `alpha` and `beta` if it has defaults for them."""

    module: str
    """Its file in tasks/offers/risks/."""
    alpha: float | None = None
    beta: float | None = None
    keys: tuple[str, ...] = ()
    """The other keys of `Strategy` that it reads."""

    @property
    def unread_keys(self) -> list[str]:
        weights = [key for key in ("alpha", "beta") if getattr(self, key) is None]
        return weights + [key for key in _BENCHMARK_KEYS if key not in self.keys]


RISKS = {
    "neutral": Risk("neutral"),
    "cvar": Risk("cvar", alpha=0.9, beta=0.2),
    "var": Risk("quantile", alpha=0.9, beta=0.2),
    "vab": Risk("quantile", alpha=0.1, beta=0.2),
    "ssd": Risk("dominance", keys=_BENCHMARK_KEYS),
}

Staircase = tuple[tuple[float, float], ...]
"""Pairs of a level and its probability."""


class Strategy(Section):
    name: Name = Field(description="The strategy's name in every table.")
    risk: str = Field(description=f"The risk model: {', '.join(RISKS)}.")
    alpha: Annotated[float, Field(gt=0, lt=1)] | None = Field(
        None, description="`cvar`, `var`, `vab`: confidence level. Default 0.9; for `vab` 0.1."
    )
    beta: Annotated[float, Field(ge=0, le=1)] | None = Field(
        None, description="`cvar`, `var`, `vab`: weight of risk against the mean. Default 0.2."
    )
    shape: Literal["quantity", "curve"] = Field(
        "quantity", description="One quantity an interval, or a curve that rises with price."
    )
    scope: Literal["day", "hour"] = Field(
        "day", description="Manage the risk of the day's total, or of each interval on its own."
    )
    max_steps: Annotated[int, Field(ge=1, le=MOST_STEPS)] | None = Field(
        None,
        description="Curves: the most steps in an interval. Default: 10, if the market allows.",
    )
    floor: float | None = Field(
        None, description="`ssd`: the least profit in any scenario, of the day or each interval."
    )
    floor_weight: Annotated[float, Field(gt=0, le=1)] | None = Field(
        None, description="`ssd`: with a negative floor, caps expected loss at this share of it."
    )
    benchmark: Staircase | None = Field(
        None, description="`ssd`: any benchmark, as [[profit, probability], ...]."
    )
    position: Staircase | None = Field(
        None,
        description="`ssd`: the floor's place in the region, from 0 (risk-neutral) to 1 (safest), "
        "or [[position, probability], ...]. With no benchmark key, the smooth method takes the "
        "median offer's bad days as the benchmark, and exact methods 0.5.",
    )

    @property
    def dollar_benchmark(self) -> Staircase | None:
        """The benchmark if it is fixed in money, however it was written."""
        if self.floor is None:
            return self.benchmark
        if self.floor_weight in (None, 1):
            return ((self.floor, 1.0),)
        return ((self.floor, self.floor_weight), (0.0, 1 - self.floor_weight))

    @model_validator(mode="before")
    @classmethod
    def _fill_defaults(cls, keys: Any) -> Any:
        if not isinstance(keys, dict) or str(keys.get("risk")) not in RISKS:
            return keys
        risk = RISKS[keys["risk"]]
        return keys | {
            key: getattr(risk, key) for key in ("alpha", "beta") if keys.get(key) is None
        }

    @field_validator("risk")
    @classmethod
    def _is_registered(cls, risk: str) -> str:
        if risk not in RISKS:
            raise ValueError(f"{risk!r} is not a risk model; choose from {', '.join(RISKS)}")
        return risk

    @field_validator("position", mode="before")
    @classmethod
    def _one_position(cls, position: object) -> object:
        return ((position, 1.0),) if isinstance(position, int | float) else position

    @field_validator("benchmark", "position")
    @classmethod
    def _is_a_distribution(cls, levels: Staircase | None) -> Staircase | None:
        if levels is None:
            return None
        # As with scenarios, a level of probability 0 must not set the floor.
        levels = tuple(level for level in levels if level[1])
        if any(probability < 0 for _, probability in levels):
            raise ValueError("every level needs a probability above 0")
        total = math.fsum(probability for _, probability in levels)
        if abs(total - 1) > PROBABILITY_ROUNDING:
            raise ValueError(f"the levels' probabilities must sum to 1, not {total:.6g}")
        if abs(total - 1) > 1e-9:
            levels = tuple((level, probability / total) for level, probability in levels)
        return tuple(sorted(levels))

    @field_validator("position")
    @classmethod
    def _is_inside_the_region(cls, levels: Staircase | None) -> Staircase | None:
        if any(not 0 <= position <= 1 for position, _ in levels or ()):
            raise ValueError("a position runs from 0 to 1; give money as floor or benchmark")
        return levels

    @model_validator(mode="after")
    def _keys_suit_the_risk(self) -> Self:
        for key in RISKS[self.risk].unread_keys:
            if getattr(self, key) is not None:
                raise ValueError(f"{key} has no meaning for risk {self.risk!r}; remove it")
        if self.max_steps is not None and self.shape != "curve":
            raise ValueError('max_steps is for curves; remove it or set shape to "curve"')
        return self

    @model_validator(mode="after")
    def _has_one_benchmark(self) -> Self:
        given = [k for k in ("floor", "benchmark", "position") if getattr(self, k) is not None]
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} each set the benchmark; keep one")
        if self.floor_weight is not None and (self.floor is None or self.floor >= 0):
            raise ValueError(
                "floor_weight needs a negative floor; for other staircases use benchmark"
            )
        return self


DEFAULT_STRATEGIES = tuple(
    Strategy(name=risk, risk=risk) for risk in ("neutral", "cvar", "var", "vab", "ssd")
)


class SolverSettings(Section):
    method: Literal["auto", "smooth", "fast", "literal"] = Field(
        "auto",
        description="`smooth` solves on all paths, with a price on jumps and smoothed quantiles. "
        "`fast` is exact, and so is `literal`, which writes out every scenario as the papers do. "
        "`auto` is `smooth` for forecasts and `fast` for your own scenarios.",
    )
    steadiness: float = Field(
        0.003,
        ge=0,
        le=1,
        description="`smooth`: the price of a jump from nothing to the offer limit within an hour, "
        "as a share of the day's value at that limit.",
    )
    exact_start: bool = Field(
        False,
        description="`smooth` `var` and `vab`: solve the integer model on the kept scenarios up to "
        "`node_limit`, instead of stopping after its first node, before refining its offer.",
    )
    gap: float = Field(1e-4, ge=0, lt=1, description="The proven relative gap at which to stop.")
    time_limit: float = Field(60, gt=0, description="The most seconds for one strategy.")
    node_limit: int = Field(
        1000,
        ge=1,
        description="`var` and `vab`: the most branch-and-bound nodes. Unlike a time limit, it "
        "gives the same offer on every machine. `literal` does not use it.",
    )


class MetricSettings(Section):
    var_level: float = Field(0.9, gt=0, lt=1, description="Level of every reported VaR and CVaR.")
    vab_level: float = Field(0.1, gt=0, lt=1, description="Level of every reported VaB.")
