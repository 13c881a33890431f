"""Thermal producers' costs and bids: a row for each producer."""

from pathlib import Path

import numpy as np
import pandas as pd

from schemas import limits
from tasks.ingest.tables.header import Header
from tasks.ingest.tables.strict import all_rows, finish, open_strictly

_COEFFICIENTS = ("cost_linear", "cost_quadratic", "bid_linear", "bid_quadratic")


def is_producer_header(header: Header) -> bool:
    return sum(header.has(name) for name in ("producer", *_COEFFICIENTS)) >= 2


def read_producers(path: str | Path) -> pd.DataFrame:
    """Columns `producer` (distinct names) and four finite coefficients, in the file's order."""
    table = open_strictly(path, is_producer_header, f"producer, {', '.join(_COEFFICIENTS)}")
    producer = table.column("producer")
    columns = {name: table.column(name) for name in _COEFFICIENTS}
    rows = all_rows(table, [*columns.values(), producer], limits.MAX_SMALL_TABLE_ROWS)
    names = pd.Series(rows.names(producer)).astype("str")
    coefficients = pd.DataFrame({name: rows.numbers(column) for name, column in columns.items()})
    rows.refuse((names.duplicated() & names.notna()).to_numpy(), "is listed twice", producer)
    for name, column in columns.items():
        values = coefficients[name].to_numpy()
        if name.endswith("linear"):
            rows.refuse(values < 0, "is negative", column)
        else:
            rows.refuse(values <= 0, "must be above 0", column)
    # Judged by its numbers, because Total is also a French producer's name.
    totals = np.isclose(coefficients.iloc[:-1].sum(), coefficients.iloc[-1], rtol=1e-3).all()
    if totals and len(rows) > 2:
        rows.refuse(np.array([len(rows) - 1]), "is the sum of the rows above", producer)
    finish(table)
    if len(rows) < 2:
        raise table.error("a market needs at least two producers. Add a row for each rival.")
    return pd.concat([names.rename("producer"), coefficients], axis="columns")
