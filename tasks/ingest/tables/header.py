"""A row of column names, matched without regard to case, spaces, accents or punctuation."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import takewhile, zip_longest

from tasks.ingest.tables.numbers import MISSING

_NUMERAL = re.compile(r"\s*[-+−(]?[$€£]?\s*[.,]?\d(?!\d?\s?%)")
_WORD_BREAK = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})|(?<=\d)(?=UTC)")
_ONLY_A_UNIT = re.compile(r"[kmg]?wh?|\[.*\]|\(.*\)", re.IGNORECASE)
_NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}
"""East Asian text has full-width forms of brackets and Latin letters."""
_RUN_TOGETHER = re.compile(
    "interval|period|hour|time|stamp|date|zone|local|utc|gmt|start(?:ing)?|begin(?:ning)?"
    "|end(?:ing)?|settlement|delivery|issue|valid|turbine|name|id|price|spot|imbalance"
    "|eur|gbp|usd|dkk|nok|sek"
)


def _plain(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


@lru_cache(maxsize=4096)
def key_of(name: str) -> str:
    """`Prévision J-1 (MW)` as `previsionj1mw`."""
    return re.sub(r"[\W_]", "", _plain(name).casefold())


@lru_cache(maxsize=4096)
def words_of(name: str) -> frozenset[str]:
    """The lower-case words of `ActivePower_kW`, `Interval End (UTC)` or `INTERVALENDTIME`."""
    spaced, words = _WORD_BREAK.sub(" ", _plain(name)), set()
    for word in re.findall(r"[^\W_]+", f"{spaced} {_plain(name)}".casefold()):
        parts = _RUN_TOGETHER.findall(word)
        words |= {word, *parts} if "".join(parts) == word else {word}
    return frozenset(words)


def wildcards(*patterns: str) -> re.Pattern[str]:
    """Matches any of `patterns` in any case, where `*` stands for any text."""
    options = (".*".join(map(re.escape, pattern.split("*"))) for pattern in patterns)
    return re.compile("|".join(options), re.IGNORECASE)


def is_wordy(cells: list[str]) -> bool:
    """Whether a row has no cell that starts like a number or a date."""
    return not any(_NUMERAL.match(cell) for cell in cells)


def _has_clock(cells: list[str]) -> bool:
    return any(re.search(r"\d:\d\d", cell) for cell in cells)


@dataclass(frozen=True)
class Header:
    """Row `position` of a file's first rows, taken as the names of its columns."""

    head: list[list[str]]
    position: int
    is_stated: bool = False
    """Whether --header-row chose the row, so that its cells need not look like names."""
    has_names: bool = True
    """If not, `position` is the first row of data, and the columns go by their numbers."""
    _samples: dict[int, list[str]] = field(default_factory=dict, compare=False)

    @cached_property
    def names(self) -> list[str]:
        names = [name.strip().translate(_NARROW) for name in self.head[self.position]]
        if not self.has_names:
            return [f"column {number}" for number, _ in enumerate(names, 1)]
        # ENTSO-E closes its header with the bidding zone, and gives the rows no cell for it.
        width = max(map(len, self.head[self.position + 1 : self.position + 3]), default=len(names))
        is_spare = all(name[:4].upper() == "BZN|" or not name for name in names[width:])
        return names[:width] if is_spare and width > 1 else names

    @cached_property
    def keys(self) -> list[str]:
        return [key_of(name) for name in self.names]

    @property
    def above(self) -> list[list[str]]:
        return self.head[: self.position]

    @cached_property
    def units(self) -> list[str]:
        """The cells of a row of units just below the names; empty where there is none."""
        if self.is_stated:
            rows = self.head[self.position + 1 : self.first_row]
            return [" ".join(cells).strip() for cells in zip_longest(*rows, fillvalue="")]
        row = self.head[self.position + 1] if self.position + 1 < len(self.head) else []
        # A name followed by nothing is a row of data that lacks its values.
        filled = [cell.strip().lower() not in MISSING for cell in row]
        units = any(filled[1:]) or ("-" in row and not any(filled))
        return row if units and is_wordy(row) and len(row) <= len(self.names) else []

    @property
    def first_row(self) -> int:
        if self.is_stated:  # any number of rows of text may follow the names
            below = self.head[self.position + 1 :]
            text = takewhile(lambda row: is_wordy(row) and not _has_clock(row), below)
            return self.position + self.has_names * (1 + len([*text]))
        return self.position + 1 + bool(self.units)

    def find(self, *names: str) -> int | None:
        """The position of the first of `names` that is a column."""
        return next((self.keys.index(key) for key in map(key_of, names) if key in self.keys), None)

    def named(self, text: str) -> list[int]:
        """The columns with this name; failing that, with it but for spaces and punctuation."""
        for spelling in (str.casefold, key_of):
            wanted = spelling(text.strip())
            if found := [
                column
                for column, name in enumerate(self.names)
                if wanted
                and wanted in map(spelling, (name, self.label(column), self.title(column)))
            ]:
                return found
        return [c for c in range(len(self.names)) if key_of(text) == f"column{c + 1}"]

    def resembling(self, text: str) -> list[int]:
        """The columns whose names hold this text; failing that, all of its words."""
        labels = {column: self.title(column) for column in range(len(self.names))}
        part = re.compile(rf"(?<![^\W_]){re.escape(text.strip())}(?![^\W_])", re.IGNORECASE)
        if found := [column for column, label in labels.items() if part.search(label)]:
            return found if key_of(text) else []
        words = {key_of(word) for word in text.split()}
        return [column for column in labels if words and words <= self.words(column)]

    def listed(self, columns: Iterable[int]) -> str:
        names = [self.shown(column) for column in columns if self.names[column]]
        return ", ".join(names[:12]) + f" and {len(names) - 12} more" * (len(names) > 12)

    def shown(self, column: int) -> str:
        """The shortest text by which a flag can name the column."""
        name = self.names[column]
        for text in (name, self.title(column)):
            if self.named(text) == [column]:
                return text
        return f"column {column + 1}"

    def has(self, *names: str) -> bool:
        return all(key_of(name) in self.keys for name in names)

    def label(self, column: int) -> str:
        """A column's name with its unit, if that stands in a row of its own."""
        return " ".join([self.names[column], *self.units[column : column + 1]]).strip()

    def title(self, column: int) -> str:
        """A column's label. One that is repeated, or only a unit, follows the cells above it."""
        name = self.names[column]
        if self.names.count(name) == 1 and not _ONLY_A_UNIT.fullmatch(name):
            return self.label(column)
        rows = takewhile(lambda row: column < len(row) and any(row), reversed(self.above))
        return " ".join(
            [*(row[column].strip() for row in [*rows][::-1]), self.label(column)]
        ).strip()

    def words(self, column: int) -> frozenset[str]:
        return words_of(self.label(column))

    def cells(self, column: int) -> list[str]:
        """The column's cell in each of the first rows; empty where a row has none."""
        rows = self.head[self.first_row :]
        return [" ".join(row[column].split()) if column < len(row) else "" for row in rows]

    def sample(self, column: int) -> list[str]:
        """The column's first cells that hold something."""
        if column not in self._samples:
            cells = self.cells(column)
            self._samples[column] = [cell for cell in cells if cell.lower() not in MISSING]
        return self._samples[column]
