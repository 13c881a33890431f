"""Joint paths of prices and wind for a delivery day, and their reduction."""

from tasks.scenarios.build import build_scenarios
from tasks.scenarios.reduction import reduce_scenarios

__all__ = ["build_scenarios", "reduce_scenarios"]
