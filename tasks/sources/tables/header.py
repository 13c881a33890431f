"""A row of column names, matched without regard to case, spaces, accents or punctuation."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property, lru_cache

from tasks.sources.tables.numbers import MISSING

_NUMERAL = re.compile(r"\s*[-+−(]?[$€]?\s*[.,]?\d(?!\d?\s?%)")


def _plain(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


@lru_cache(maxsize=4096)
def key_of(name: str) -> str:
    """`Prévision J-1 (MW)` as `previsionj1mw`."""
    return re.sub(r"[\W_]", "", _plain(name).casefold())


def words_of(name: str) -> frozenset[str]:
    """The lower-case words of `ActivePower_kW` or `Interval End (UTC)`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", _plain(name))
    unsplit = re.findall(r"[^\W_]+", _plain(name).casefold())
    return frozenset([*re.findall(r"[^\W_]+", spaced.casefold()), *unsplit])


def is_wordy(cells: list[str]) -> bool:
    """Whether a row has no cell that starts like a number or a date."""
    return not any(_NUMERAL.match(cell) for cell in cells)


@dataclass(frozen=True)
class Header:
    """Row `position` of a file's first rows, taken as the names of its columns."""

    head: list[list[str]]
    position: int

    @cached_property
    def names(self) -> list[str]:
        return [name.strip() for name in self.head[self.position]]

    @cached_property
    def keys(self) -> list[str]:
        return [key_of(name) for name in self.names]

    @property
    def above(self) -> list[list[str]]:
        return self.head[: self.position]

    @cached_property
    def units(self) -> list[str]:
        """The cells of a row of units just below the names; empty where there is none."""
        row = self.head[self.position + 1] if self.position + 1 < len(self.head) else []
        # A name followed by nothing is a row of data that lacks its values.
        filled = [cell.strip().lower() not in MISSING for cell in row]
        units = any(filled[1:]) or ("-" in row and not any(filled))
        return row if units and is_wordy(row) and len(row) <= len(self.names) else []

    @property
    def first_row(self) -> int:
        return self.position + 1 + bool(self.units)

    def find(self, *names: str) -> int | None:
        """The position of the first of `names` that is a column."""
        return next((self.keys.index(key) for key in map(key_of, names) if key in self.keys), None)

    def has(self, *names: str) -> bool:
        return all(key_of(name) in self.keys for name in names)

    def label(self, column: int) -> str:
        """A column's name with its unit, if that stands in a row of its own."""
        return " ".join([self.names[column], *self.units[column : column + 1]]).strip()

    def words(self, column: int) -> frozenset[str]:
        return words_of(self.label(column))

    def sample(self, column: int) -> list[str]:
        """The column's first cells that hold something."""
        cells = (row[column].strip() for row in self.head[self.first_row :] if column < len(row))
        return [cell for cell in cells if cell.lower() not in MISSING]
