"""The user's own scenarios: a row for each scenario and period."""

import difflib
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from schemas import limits
from schemas.scenarios import Floats, ScenarioSet
from schemas.settings.strategy import PROBABILITY_ROUNDING
from tasks.ingest.tables.clock import from_utc_column
from tasks.ingest.tables.header import Header
from tasks.ingest.tables.rows import Rows
from tasks.ingest.tables.stamps import parse_stamps
from tasks.ingest.tables.strict import all_rows, finish, open_strictly

_COLUMNS = "scenario, period, da_price, rt_price, wind_mw and, optionally, probability"
_UNITS = {"da_price": "$/MWh", "rt_price": "$/MWh", "wind_mw": "MW"}


@dataclass(frozen=True)
class ScenarioFile:
    scenarios: ScenarioSet
    periods: tuple[str, ...]
    """The periods' labels, in the order of the scenarios' columns."""


def is_scenario_header(header: Header) -> bool:
    return header.has("scenario", "period") or header.has("da_price", "rt_price", "period")


def read_scenarios(path: str | Path) -> ScenarioFile:
    """Read a scenario file. Any faulty, missing or repeated row is an InputError that names it."""
    table = open_strictly(path, is_scenario_header, _COLUMNS)
    scenario, period = table.column("scenario"), table.column("period")
    values = [table.column(name, f"{name} ({unit})") for name, unit in _UNITS.items()]
    weight = _probability_column(table.header)
    if table.header.words(values[2]) & {"kw", "gw", "kwh"}:
        raise table.error(f"{table.header.label(values[2])!r} is not in MW. Convert the column.")
    rows = all_rows(table, [*values, scenario, period, weight], limits.MAX_SCENARIO_ROWS)
    names, labels = rows.identifiers(scenario), rows.identifiers(period)
    if len(names.categories) > limits.MAX_SCENARIOS:
        raise table.error(
            f"{len(names.categories):,} scenarios are more than the limit of "
            f"{limits.MAX_SCENARIOS:,}. Use fewer."
        )
    da_price, rt_price, wind = (rows.numbers(column) for column in values)
    weights = None if weight is None else rows.numbers(weight)
    rows.refuse(wind < 0, "is negative", values[2])
    if weights is not None:
        rows.refuse((weights < 0) | (weights > 1), "is not between 0 and 1", weight)
    finish(table)
    labels = labels.reorder_categories(_in_order(list(labels.categories)))
    names = names.reorder_categories(_in_order(list(names.categories)))
    grid = _row_of_each_cell(rows, names, labels)
    probability = _probabilities(rows, weights, grid, names)
    scenarios = ScenarioSet(probability, da_price[grid], rt_price[grid], wind[grid])
    return ScenarioFile(scenarios, tuple(labels.categories))


def _probability_column(header: Header) -> int | None:
    # The column is optional, so a misspelt one must not silently mean equal probabilities.
    near = difflib.get_close_matches("probability", header.keys, n=1, cutoff=0.7)
    return header.find(*near, "prob", "proba", "weight", "p")


def _in_order(labels: list[str]) -> list[str]:
    """By number or by time where all labels are such, else as they first appear."""
    numbers = pd.to_numeric(pd.Series(labels), errors="coerce").to_numpy(float)
    if np.isnan(numbers).any():
        readings = parse_stamps(pa.array(labels, pa.string()))
        times = from_utc_column(readings.month_first)
        if not np.isnat(times).any() and not readings.either_order.any():
            return [labels[place] for place in np.argsort(times, kind="stable")]
        if (
            len({re.sub(r"\d+", "", label) for label in labels}) == 1
            and not readings.either_order.any()
        ):
            return sorted(labels, key=lambda label: [*map(int, re.findall(r"\d+", label))])
        return labels
    return [labels[place] for place in np.argsort(numbers, kind="stable")]


def _row_of_each_cell(
    rows: Rows, names: pd.Categorical, labels: pd.Categorical
) -> NDArray[np.intp]:
    """Row positions, shaped (scenarios, periods)."""
    periods = len(labels.categories)
    cell = names.codes.astype(np.int64) * periods + labels.codes
    order = np.argsort(cell, kind="stable")
    if len(repeats := np.flatnonzero(np.diff(cell[order]) == 0)):
        first, again = order[repeats[0]], order[repeats[0] + 1]
        raise rows.table.error(
            f"scenario {names[again]}, period {labels[again]} is already on line "
            f"{rows.lines[first]}. Keep one row for each scenario and period.",
            int(rows.lines[again]),
        )
    if missing := len(names.categories) * periods - len(cell):
        gap = int(np.append(cell[order] != np.arange(len(cell)), True).argmax())
        raise rows.table.error(
            f"scenario {names.categories[gap // periods]} has no row for period "
            f"{labels.categories[gap % periods]} ({missing:,} missing in all). Every scenario "
            "needs the same periods."
        )
    return order.reshape(-1, periods)


def _probabilities(
    rows: Rows, weights: Floats | None, grid: NDArray[np.intp], names: pd.Categorical
) -> Floats:
    if weights is None:
        return np.full(len(grid), 1 / len(grid))
    differs = np.abs(weights[grid] - weights[grid[:, :1]]) > 1e-12
    if differs.any():
        scenario, period = np.argwhere(differs)[0]
        first, other = grid[scenario, 0], grid[scenario, period]
        raise rows.table.error(
            f"scenario {names[other]} has probability {weights[other]:g} here and "
            f"{weights[first]:g} on line {rows.lines[first]}. Give it the same in every period.",
            int(rows.lines[other]),
        )
    probability = weights[grid[:, 0]]
    if abs(probability.sum() - 1) > PROBABILITY_ROUNDING:
        raise rows.table.error(
            f"the scenarios' probabilities sum to {probability.sum():.6g}, not 1. Correct them, or "
            "remove the column to make all scenarios equally likely."
        )
    return probability / probability.sum()
