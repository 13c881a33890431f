"""Spreadsheets: xlsx, xls, xlsb and ods."""

import datetime as dt
import io
import re
import zipfile
import zlib
from collections.abc import Iterable
from itertools import accumulate, pairwise, product
from string import ascii_uppercase
from typing import IO

from python_calamine import CalamineError, CalamineWorkbook

from schemas import limits
from schemas.errors import InputError
from tasks.ingest.files import ZIP_MARKS, NotData, check_size
from tasks.ingest.tables.content import Content
from tasks.ingest.tables.grid import CellGrid, Grid

_CELL = re.compile(rb' r="([A-Z]{0,3})(\d+)"')
_MANY_EMPTY_ROWS = re.compile(rb'number-rows-repeated="\d{4,}"')
_COLUMNS = [bytes(name) for n in range(4) for name in product(ascii_uppercase.encode(), repeat=n)]
"""The letters of each column, by its number from 1."""
_SPARE_CELLS = 1_000_000
_WIDEST_GAP = 100


def sheet_grids(content: Content, sheet: str | None) -> list[Grid]:
    """Every sheet of the workbook, or the one named."""
    check_size(content.found, content.size, limits.MAX_UNSTREAMED_BYTES)
    try:
        with (
            content.open() as stream,
            CalamineWorkbook.from_filelike(_compact(content, stream)) as book,
        ):
            names = [name for name in book.sheet_names if (sheet or name).lower() == name.lower()]
            if not names:
                raise InputError(
                    f"{content.name} has no sheet {sheet!r}. Give --sheet one of: "
                    f"{', '.join(book.sheet_names)}."
                )
            return [
                CellGrid(book.get_sheet_by_name(name).to_python(False), _as_text, sheet=name)
                for name in names
            ]
    except (CalamineError, zipfile.BadZipFile, zlib.error) as error:
        suffixes = content.found.base_name.lower().split(".")[1:]
        meant = content.found.named or {"xls", "xlsx", "xlsm", "xlsb", "ods"} & set(suffixes)
        raise (InputError if meant else NotData)(
            f"{content.name} does not open as a workbook ({error}). Save it again as xlsx or CSV, "
            "without a password."
        ) from error


def _compact(content: Content, stream: IO[bytes]) -> IO[bytes]:
    """The workbook with its far cells moved close, since a sheet is read as a full rectangle."""
    if not content.start.startswith(ZIP_MARKS):
        return stream
    with zipfile.ZipFile(stream) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    compact = io.BytesIO()
    with zipfile.ZipFile(compact, "w") as book:
        for name, part in parts.items():
            if name == "content.xml":  # ods
                part = _MANY_EMPTY_ROWS.sub(b'number-rows-repeated="1"', part)
            elif re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                part = _without_wide_gaps(content, part)
            book.writestr(name, part)
    compact.seek(0)
    return compact


def _without_wide_gaps(content: Content, sheet: bytes) -> bytes:
    """An xlsx sheet, with its rows and columns renumbered if nearly all of its area is empty."""
    letters = set(re.findall(rb' r="([A-Z]{1,3})\d', sheet))
    numbers = {int(number) for number in re.findall(rb'row [^>]*?r="(\d+)"', sheet)}
    most = _SPARE_CELLS + len(sheet)
    if max(map(_COLUMNS.index, letters), default=0) * max(numbers, default=0) <= most:
        return sheet
    rows, columns = _closer(numbers), _closer(map(_COLUMNS.index, letters))
    if max(rows.values()) * max(columns.values()) > 10 * most:
        raise InputError(f"{content.name}: its cells are scattered too widely. Save it as CSV.")
    names = {_COLUMNS[old]: _COLUMNS[new] for old, new in (columns | {0: 0}).items()}
    return _CELL.sub(lambda at: b' r="%s%d"' % (names[at[1]], rows.get(int(at[2]), 1)), sheet)


def _closer(places: Iterable[int]) -> dict[int, int]:
    """Each place's new number, once no gap is wider than `_WIDEST_GAP`."""
    ordered = sorted(places)
    gaps = (min(after - before, _WIDEST_GAP) for before, after in pairwise([0, *ordered]))
    return dict(zip(ordered, accumulate(gaps), strict=True))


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
