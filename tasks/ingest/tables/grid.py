"""What every container (CSV, workbook, JSON, Parquet) offers: its first rows, then the rest."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

HEAD_ROWS = 200
BLOCK_ROWS = 250_000


@dataclass(frozen=True)
class Misfit:
    """A line that does not split into the header's columns."""

    line: int
    cells: list[str]
    reason: str


@dataclass(frozen=True, eq=False)
class Block:
    """Consecutive rows. Every cell is text, and an empty one is the empty string."""

    columns: dict[int, pa.Array]
    lines: NDArray[np.int64]
    row: Callable[[int], list[str]]
    """All cells of the row at a position, wanted or not."""
    misfits: list[Misfit] = field(default_factory=list)
    unfinished: bool = False
    """Whether the last row ends the file without a line end."""


class Grid(ABC):
    """One way to see a file as rows: a separator of a text file, or a sheet of a workbook."""

    head: list[list[str]]
    sheet: str | None = None
    separator = ""
    """What divides the fields of a text file, which hints at its decimal mark."""
    notes: Sequence[str] = ()

    @abstractmethod
    def blocks(self, first_row: int, width: int, wanted: Sequence[int]) -> Iterator[Block]:
        """The rows from `head[first_row]` on, under a header of `width` cells."""


class CellGrid(Grid):
    """Rows of typed cells that are held in memory. The first `unnumbered` have no line number."""

    def __init__(
        self,
        rows: Sequence[Sequence[object]],
        as_text: Callable[[object], str],
        unnumbered: int = 0,
        sheet: str | None = None,
    ) -> None:
        self._rows, self._as_text, self._unnumbered, self.sheet = rows, as_text, unnumbered, sheet
        self.head = [[*map(as_text, row)] for row in rows[: HEAD_ROWS + unnumbered]]

    def blocks(self, first_row: int, width: int, wanted: Sequence[int]) -> Iterator[Block]:
        for start in range(max(first_row, self._unnumbered), len(self._rows), BLOCK_ROWS):
            yield self._block(start, wanted)

    def _block(self, start: int, wanted: Sequence[int]) -> Block:
        rows, as_text = self._rows[start : start + BLOCK_ROWS], self._as_text
        return Block(
            {c: pa.array([as_text(row[c]) for row in rows], pa.string()) for c in wanted},
            np.arange(len(rows)) + start + 1 - self._unnumbered,
            lambda position: [*map(as_text, rows[position])],
        )
