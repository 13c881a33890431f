"""Reducing many paths to the few on which the quantile models are solved."""

import numpy as np

from schemas.errors import InputError
from schemas.scenarios import VARIABLES, Floats, ScenarioSet
from tasks.scenarios.fast_forward import fast_forward


def reduce_scenarios(scenarios: ScenarioSet, keep: int) -> ScenarioSet:
    """At most `keep` of the paths, with new probabilities."""
    if keep < 1:
        raise InputError(f"Cannot reduce to {keep} scenarios; keep at least 1.")
    if keep >= len(scenarios):
        return scenarios
    rows, probability = fast_forward(scaled_paths(scenarios), scenarios.probability, keep)
    paths = (scenarios.variable(name)[rows] for name in VARIABLES)
    return ScenarioSet(probability, *paths, period_hours=scenarios.period_hours)


def scaled_paths(scenarios: ScenarioSet) -> Floats:
    """One row a scenario, each variable in units of its own standard deviation."""
    columns = []
    for name in VARIABLES:
        values = scenarios.variable(name) - scenarios.variable(name)[0]
        values -= scenarios.probability @ values
        columns.append(
            values
            / (
                np.sqrt(
                    scenarios.probability
                    @ values**2
                    @ np.ones(scenarios.periods)
                    / scenarios.periods
                )
                or 1
            )
        )
    return np.hstack(columns)
