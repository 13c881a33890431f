"""The levels of a forecast's quantiles, from column names or from a column of levels."""

import re

import numpy as np

from schemas.scenarios import Floats
from tasks.ingest.tables.header import Header
from tasks.ingest.tables.rows import Rows
from tasks.ingest.tables.table import Table

_LEVEL = re.compile(
    r"(?<![a-z\d])(?:p|q|quantile)[ _]?(\d\d?(?:\.\d+)?)(?!\d)|^(\d\d?) ?%|^(0\.\d+)$"
    r"|(?:estimate|confidence|percentile)[ _]?(\d\d)$"
)


def quantile_level(name: str) -> float | None:
    """The level in a name such as `p10`, `Q90 (MW)`, `q0.25`, `10%` or `0.9`."""
    match = _LEVEL.search(name.lower())
    if not match:
        return None
    level = float(next(filter(None, match.groups())))
    return level / 100 if level >= 1 else level


def column_levels(header: Header, numeric: list[int]) -> dict[int, float]:
    """The level of each column that is a quantile. P1, P2 and P3 are turbines."""
    levels = {c: level for c in numeric if (level := quantile_level(header.names[c]))}
    numbered = {c: int(header.names[c]) / 100 for c in numeric if header.names[c].isdecimal()}
    if 0.5 in numbered.values() and abs(min(numbered.values()) + max(numbered.values()) - 1) < 1e-9:
        levels |= numbered
    for column, level in numbered.items():  # `10` between `q5` and `q15`
        if levels.get(column - 1, 1) < level < levels.get(column + 1, 0):
            levels[column] = level
    highest = max(levels.values(), default=1)
    are_turbines = {0.01, 0.02} <= set(levels.values()) and highest < 0.9
    are_turbines |= len(levels) > 2 and highest < 0.5
    return {} if are_turbines else dict(sorted(levels.items()))


def row_levels(rows: Rows, column: int) -> Floats:
    names = rows.names(column, spelling=lambda name: name.replace(",", "."))
    levels = [quantile_level(name) or quantile_level(f"p{name}") for name in names.categories]
    found = np.array([*levels, None], dtype=float)[names.codes]
    rows.refuse(np.isnan(found) & ~names.isna(), "is not a level such as 0.1 or p10", column)
    return found


def rising_levels(table: Table, levels: list[float | None], mw: list[Floats]) -> list[float | None]:
    """The wind trade's P90 is often the output exceeded 90% of the time: the 10% quantile."""
    order = np.argsort(np.array(levels, dtype=float))
    if not np.nansum(mw[order[0]] - mw[order[-1]]) > 0:
        return levels
    table.note("The values fall as the level rises, so P90 was read as exceeded 90% of the time.")
    return [round(1 - (level or 0), 6) for level in levels]
