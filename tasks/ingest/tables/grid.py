"""What every container (CSV, workbook, JSON, Parquet) offers: its first rows, then the rest."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol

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


class Grid(Protocol):
    """One way to see a file as rows: a separator of a text file, or a sheet of a workbook."""

    head: list[list[str]]
    sheet: str | None
    point_decimal: bool
    """Whether 1.234 is a fraction unless the file shows otherwise."""
    notes: list[str]

    def blocks(self, first_row: int, width: int, wanted: Sequence[int]) -> Iterator[Block]:
        """The rows from `head[first_row]` on, under a header of `width` cells."""
        ...


def block_of_rows(
    rows: Sequence[Sequence[object]],
    first_line: int,
    wanted: Sequence[int],
    as_text: Callable[[object], str],
) -> Block:
    """Rows of equal length and typed cells as a block."""
    return Block(
        {
            column: pa.array([as_text(row[column]) for row in rows], pa.string())
            for column in wanted
        },
        np.arange(first_line, first_line + len(rows)),
        lambda position: [as_text(cell) for cell in rows[position]],
    )
