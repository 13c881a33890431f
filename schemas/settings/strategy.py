"""`[[strategy]]`, `[solver]` and `[metrics]`: how offers are optimised and described."""

from typing import Literal

from pydantic import Field

from schemas.settings.base import Name, Section


class Strategy(Section):
    name: Name = Field(description="The strategy's name in every table.")
    risk: Literal["neutral", "cvar", "var", "vab", "ssd"] = Field(description="The risk model.")
    alpha: float | None = Field(
        None, gt=0, lt=1, description="Confidence level. Default 0.9; for `vab` 0.1."
    )
    beta: float = Field(0.2, ge=0, le=1, description="Weight of the risk term against the mean.")
    shape: Literal["quantity", "curve"] = Field(
        "quantity", description="One quantity an hour, or a curve that rises with price."
    )
    scope: Literal["day", "hour"] = Field(
        "day", description="Manage the risk of the day's total, or of each hour on its own."
    )


DEFAULT_STRATEGIES = tuple(
    Strategy.model_validate({"name": risk, "risk": risk})
    for risk in ("neutral", "cvar", "var", "vab", "ssd")
)


class SolverSettings(Section):
    method: Literal["fast", "literal"] = Field(
        "fast", description="The tuned solvers, or the Pyomo model as the papers write it."
    )
    gap: float = Field(1e-4, ge=0, lt=1, description="Relative optimality gap at which to stop.")
    time_limit: float = Field(60, gt=0, description="Seconds for one strategy.")


class MetricSettings(Section):
    var_level: float = Field(0.9, gt=0, lt=1, description="Level of every reported VaR and CVaR.")
    vab_level: float = Field(0.1, gt=0, lt=1, description="Level of every reported VaB.")
