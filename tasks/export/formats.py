"""An export as CSV, xlsx or JSON."""

import io
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from schemas.records.results import Goods, Mark
from schemas.spreadsheets import write_csv

NEVER_SUBMITTED = "offerflow never submits to a market: check these rows and send them yourself."

_UNITS = {
    "hour_ending": "market time; * marks the second pass of an hour that the clock repeats",
    "price": "per MWh; the step sells from this price up, or at any price if empty",
    "mw": "MW, cumulative: all that is sold once the step's price is reached; negative if bought",
    "offer_price": "per MWh; the price to enter. Without a price: the floor, or the cap if buying",
    "economic_min_mw": "MW; 0 for a sale, so that nothing must be sold below the first price",
    "economic_max_mw": "MW; enter it, or the market may clear MW beyond the last step",
    "curve_type": "block: MW jump at each step's price, and are not interpolated between steps",
    "bid_linear": "€/MWh",
    "bid_quadratic": "€/MWh per GW; the price asked at q GW is bid_linear + 2 × bid_quadratic × q",
}


@dataclass(frozen=True, eq=False)
class Export:
    goods: Goods
    rows: pd.DataFrame
    warnings: tuple[str, ...]
    complete: bool
    """False if a farm or a strategy that was asked for has no offer, or was left out."""
    to_record: Mapping[Mark, slice]
    """The rows to mark as sent."""

    def cells(self) -> list[list[Any]]:
        """The rows in Python's own types, with None for an empty cell."""
        return self.rows.astype(object).where(self.rows.notna(), None).to_numpy().tolist()

    def records(self) -> list[dict[str, Any]]:
        return [dict(zip(self.rows, row, strict=True)) for row in self.cells()]

    def units(self) -> dict[str, str]:
        return {column: _UNITS[column] for column in self.rows if column in _UNITS}


def _as_csv(export: Export) -> bytes:
    buffer = io.StringIO()
    write_csv(buffer, export.rows.columns, export.cells())
    text = buffer.getvalue()
    # Excel misreads UTF-8 without a byte-order mark, and upload forms stumble on a needless one.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _as_json(export: Export) -> bytes:
    document = {
        "notice": NEVER_SUBMITTED,
        "warnings": export.warnings,
        "units": export.units(),
        export.goods: export.records(),
    }
    return (json.dumps(document, indent=1, allow_nan=False) + "\n").encode()


def _as_xlsx(export: Export) -> bytes:
    from tasks.books.workbook import workbook

    notes = [f"Warning: {warning}" for warning in export.warnings]
    notes += [f"{column}: {unit}" for column, unit in export.units().items()]
    return workbook({export.goods: export.rows, "notes": pd.DataFrame({NEVER_SUBMITTED: notes})})


FORMATS: dict[str, Callable[[Export], bytes]] = {
    "csv": _as_csv,
    "xlsx": _as_xlsx,
    "json": _as_json,
}
