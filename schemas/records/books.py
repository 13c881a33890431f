"""Books: named backtests beside the record, and comparisons between them."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from schemas.errors import InputError
from schemas.records.runs import MAIN_BOOK

if TYPE_CHECKING:
    import pandas as pd

_LONGEST_NAME = 80

Setup: TypeAlias = Mapping[str, Any]
"""A run's recorded settings, with its `market` and its `code`."""


class BookLine(NamedTuple):
    """One asset's current runs in one book."""

    book: str
    asset: str
    first_day: dt.date
    last_day: dt.date
    days: int
    settled: int


@dataclass(frozen=True)
class Difference:
    """A setting on which books differ for one farm."""

    farm: str
    setting: str
    values: Mapping[str, str]
    """By book. A book whose days differ has all its values, joined by ` | `."""


@dataclass(frozen=True, eq=False)
class Comparison:
    rows: "pd.DataFrame"
    """One for each book, farm and strategy, over the days that the books share."""
    differences: tuple[Difference, ...]
    notes: tuple[str, ...]


def check_book_name(name: str) -> None:
    if not (0 < len(name) <= _LONGEST_NAME and name.isprintable() and name == name.strip()):
        raise InputError(
            f"{name!r} cannot name a book. Use 1 to {_LONGEST_NAME} printable characters, "
            "with no space at either end."
        )
    if name != MAIN_BOOK and name.lower() == MAIN_BOOK:
        raise InputError(f"{name!r} looks like {MAIN_BOOK!r}, the record. Choose another name.")
