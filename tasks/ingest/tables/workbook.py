"""Spreadsheets: xlsx, xls, xlsb and ods."""

import datetime as dt
from collections.abc import Iterator, Sequence

from python_calamine import CalamineError, CalamineWorkbook

from schemas import limits
from schemas.errors import InputError
from tasks.ingest.files import NotData, check_size
from tasks.ingest.tables.content import Content
from tasks.ingest.tables.grid import HEAD_ROWS, Block, Grid, block_of_rows


def sheet_grids(content: Content, sheet: str | None) -> list[Grid]:
    """Every sheet of the workbook, or the one named."""
    check_size(content.found, content.size, limits.MAX_UNSTREAMED_BYTES)
    try:
        with content.open() as stream, CalamineWorkbook.from_filelike(stream) as book:
            names = [name for name in book.sheet_names if (sheet or name).lower() == name.lower()]
            if not names:
                raise InputError(
                    f"{content.name} has no sheet {sheet!r}. Give --sheet one of: "
                    f"{', '.join(book.sheet_names)}."
                )
            return [
                _Sheet(name, book.get_sheet_by_name(name).to_python(skip_empty_area=False))
                for name in names
            ]
    except CalamineError as error:
        suffixes = content.found.base_name.lower().split(".")[1:]
        meant = content.found.named or {"xls", "xlsx", "xlsm", "xlsb", "ods"} & set(suffixes)
        raise (InputError if meant else NotData)(
            f"{content.name} does not open as a workbook ({error}). Save it again as xlsx or CSV, "
            "without a password."
        ) from error


class _Sheet:
    point_decimal = True

    def __init__(self, name: str, rows: Sequence[Sequence[object]]) -> None:
        self.sheet: str | None = name
        self.notes: list[str] = []
        self.head = [[_as_text(cell) for cell in row] for row in rows[:HEAD_ROWS]]
        self._rows = rows

    def blocks(self, first_row: int, width: int, wanted: Sequence[int]) -> Iterator[Block]:
        yield block_of_rows(self._rows[first_row:], first_row + 1, wanted, _as_text)


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        if cell.is_integer():
            return str(int(cell))
        # A fourth decimal keeps a true number from ever passing for thousands, as 1.234 could.
        return f"{cell!r}0" if repr(cell)[-4:-3] == "." else repr(cell)
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(cell)
