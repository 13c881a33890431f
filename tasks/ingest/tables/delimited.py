"""Text files whose fields are separated by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from itertools import islice

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from schemas import limits
from schemas.errors import InputError
from tasks.ingest.tables.content import Content
from tasks.ingest.tables.grid import HEAD_ROWS, Block, Grid, Misfit

_SEPARATORS = "\t;|,"
_WRAPPED_LINE = re.compile(rb'^"((?:[^"\n]|"")*)"$', re.MULTILINE)
"""A spreadsheet that expects another separator saves each whole line as one quoted cell."""


def delimited_grids(content: Content) -> list[Grid]:
    """The file under each separator that it contains, the most regular first."""
    opening = content.opening_text
    lines = opening.split("\n", HEAD_ROWS)
    if len(lines) > HEAD_ROWS or content.size > len(content.start):
        unfinished = lines.pop()
        if len(lines) < HEAD_ROWS and 2 * len(unfinished) > len(opening):
            raise InputError(
                f"{content.name}, line {len(lines) + 1}: the line is longer than the top of a "
                "table allows. Remove it, or restore its line ends."
            )
    head = "\n".join(lines)
    if wrapped := all(_WRAPPED_LINE.fullmatch(line.encode()) for line in lines if line):
        head = _unwrapped(head.encode()).decode()
    grids = [_Delimited(content, mark, head, wrapped) for mark in _SEPARATORS if mark in head]
    grids.sort(key=lambda grid: -grid.regular_rows)
    grids = grids or [_Delimited(content, ",", head, wrapped)]
    spaced = _Delimited(content, " ", head, wrapped)
    return [*grids, *[spaced] * (spaced.regular_rows > 2 * grids[0].regular_rows + 2)]


def _unwrapped(text: bytes) -> bytes:
    return _WRAPPED_LINE.sub(lambda line: line[1].replace(b'""', b'"'), text)


def _checked_blocks(content: Content) -> Iterator[bytes]:
    """The file's blocks, up to a line that is too long to be a row."""
    most, unfinished = limits.MAX_LINE_BYTES, 0
    for number, block in enumerate(content.utf8_blocks()):
        start = -unfinished
        while start + most < len(block):
            if (end := block.rfind(b"\n", max(start, 0), start + most + 1)) < 0:
                before = [*islice(content.utf8_blocks(), number), block[: max(start, 0)]]
                line = 1 + sum(text.count(b"\n") for text in before)
                raise InputError(
                    f"{content.name}, line {line}: the line is longer than the limit of "
                    f"{limits.size_in_words(most)}. Check that the file is a table with line ends."
                )
            start = end + 1
        unfinished = len(block) - (block.rfind(b"\n") + 1 or -unfinished)
        yield block


class _Delimited(Grid):
    def __init__(self, content: Content, separator: str, head: str, wrapped: bool) -> None:
        self._content = content
        self._wrapped = wrapped
        self.separator = separator
        self.head: list[list[str]] = []
        self._lines_before = [0]
        for last_line, cells in islice(self._records(head, 0), HEAD_ROWS):
            self.head.append(cells)
            self._lines_before.append(last_line)

    @cached_property
    def regular_rows(self) -> int:
        widths = Counter(len(row) for row in self.head if len(row) > 1)
        return max(widths.values(), default=0)

    def blocks(self, first_row: int, width: int, wanted: Sequence[int]) -> Iterator[Block]:
        skip = done = self._lines_before[first_row]
        for text in self._whole_lines():
            text = _unwrapped(text) if self._wrapped else text
            if skip:
                *skipped, text = text.split(b"\n", skip)
                skip -= len(skipped)
            if text and not skip:
                count = text.count(b"\n") + (not text.endswith(b"\n"))
                block = self._regular(text, done, count, width, wanted)
                yield block or self._irregular(text, done, width, wanted)
                done += count

    def _whole_lines(self) -> Iterator[bytes]:
        ready = b""
        for block in _checked_blocks(self._content):
            if not block:
                continue
            end = ready.rfind(b"\n") + 1
            if ready.count(b'"', 0, end) % 2:
                # The cut would fall inside a quoted field, so make it before that field's line.
                end = ready.rfind(b"\n", 0, ready.rfind(b'"', 0, end)) + 1 or end
            if end:
                yield ready[:end]
            ready = ready[end:] + block
        yield ready

    def _regular(
        self, text: bytes, done: int, count: int, width: int, wanted: Sequence[int]
    ) -> Block | None:
        """The quick way, which holds only if each line is one row of the header's width."""
        if self.separator == " ":
            return None
        if b'"' in text and (f'{self.separator} "'.encode() in text or text.count(b'"') % 2):
            return None
        names = [str(column) for column in range(width)]
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(text),
                arrow_csv.ReadOptions(
                    column_names=names, use_threads=False, block_size=len(text) + 1
                ),
                arrow_csv.ParseOptions(delimiter=self.separator, ignore_empty_lines=False),
                arrow_csv.ConvertOptions(
                    check_utf8=False,
                    column_types=dict.fromkeys(names, pa.string()),
                    include_columns=[names[column] for column in wanted],
                ),
            )
        except pa.ArrowInvalid:
            return None
        if table.num_rows != count:
            return None
        lines = cache(lambda: text.split(b"\n"))
        return Block(
            {column: table[names[column]].combine_chunks() for column in wanted},
            np.arange(done + 1, done + 1 + count),
            lambda position: next(self._records(lines()[position].decode(), 0), (0, []))[1],
            unfinished=not text.endswith(b"\n"),
        )

    def _irregular(self, text: bytes, done: int, width: int, wanted: Sequence[int]) -> Block:
        rows, lines, misfits = [], [], []
        line = done + 1
        for last_line, cells in self._records(text.decode(), done):
            if last_line > line and any(cell.count(self.separator) >= width - 1 for cell in cells):
                raise InputError(
                    f"{self._content.name}, line {line}: a quotation mark is never closed, so it "
                    "swallows the next lines. Remove it or close it."
                )
            if len(cells) >= width and not "".join(cells[width:]).strip():
                rows.append(cells)
                lines.append(line)
            else:
                cause = "cut off" if len(cells) < width else "a stray separator or decimal comma"
                reason = f"has {len(cells)} fields where the header has {width}: {cause}?"
                misfits.append(Misfit(line, cells, reason))
            line = last_line + 1
        return Block(
            {column: pa.array([row[column] for row in rows], pa.string()) for column in wanted},
            np.array(lines, dtype=np.int64),
            rows.__getitem__,
            misfits,
            unfinished=not text.endswith(b"\n") and lines[-1:] == [line - 1],
        )

    def _records(self, text: str, done: int) -> Iterator[tuple[int, list[str]]]:
        """Each record, after the number of the line on which it ends."""
        reader = csv.reader(io.StringIO(text), delimiter=self.separator, skipinitialspace=True)
        try:
            for cells in reader:
                yield done + reader.line_num, cells
        except csv.Error as error:
            raise InputError(
                f"{self._content.name}, near line {done + reader.line_num}: a line or a field is "
                "too long. Look there for lost line ends, or a quotation mark that is never closed."
            ) from error
