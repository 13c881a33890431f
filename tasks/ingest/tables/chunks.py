"""Reads a table in chunks, passing over the lines that are not data."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pyarrow.compute as pc

from schemas import limits
from tasks.ingest.options import MEGAWATTS, conditions_of
from tasks.ingest.tables.grid import Block
from tasks.ingest.tables.header import is_wordy, key_of
from tasks.ingest.tables.rows import Cells, Rows, refusal
from tasks.ingest.tables.table import Table


def read_chunks(table: Table, *columns: int | None) -> Iterator[Rows]:
    """The rows that --where keeps, with the given columns. Name one of stamps or numbers first."""
    conditions: dict[tuple[int, bool], list[str]] = defaultdict(list)
    for name, equals, value in conditions_of(table.options):
        conditions[table.chosen(name, "--where"), equals].append(value)
    wanted = [column for column in (*columns, *(c for c, _ in conditions)) if column is not None]
    passed_over, any_kept = None, False
    for rows in _all_chunks(table, list(dict.fromkeys(wanted))):
        keep = np.ones(len(rows), dtype=bool)
        for (column, equals), values in conditions.items():
            keep &= rows.fitting(column, values) == equals
        table.rows_seen += int(keep.sum())
        if keep.any():
            any_kept = True
            yield rows if keep.all() else rows.only(keep)
        else:
            passed_over = rows
    if passed_over and not any_kept:
        texts = {column: passed_over.cells[column].texts[:12] for column, _ in conditions}
        held = (f"{table.header.names[c]} holds {', '.join(texts[c].to_pylist())}" for c in texts)
        raise table.unsuitable(f"no row meets --where; {'; '.join(held)}.")


def _all_chunks(table: Table, wanted: list[int]) -> Iterator[Rows]:
    _refuse_repeated_names(table, wanted)
    header = table.header
    for block in table.grid.blocks(header.first_row, len(header.names), wanted):
        for misfit in block.misfits:
            if _is_data(table, misfit.line, misfit.cells):
                table.rows_seen += 1
                table.refusals.append(refusal(misfit.line, misfit.reason, misfit.cells))
        if len(table.refusals) > limits.MAX_FAULTY_ROWS_IN_A_RUN:
            first = table.refusals[0]
            raise table.error(f"{first.reason}, like most rows after it. Correct it.", first.line)
        if block.unfinished and (last := table.last_column) in wanted:
            table.note(
                "The last line has no line end. If the file was cut off, its last value "
                f"({block.columns[last][-1].as_py()[:40]}) is incomplete."
            )
        rows = _rows_of(table, block, wanted[0])
        if len(rows):
            yield rows


def read_whole(table: Table, *columns: int | None) -> Rows | None:
    """All rows at once, for a layout that needs them together; None if there are none."""
    chunks = list(read_chunks(table, *columns))
    return Rows.joined(chunks) if chunks else None


def _rows_of(table: Table, block: Block, lead: int) -> Rows:
    cells = {column: Cells.of(texts) for column, texts in block.columns.items()}
    positions = np.arange(len(block.lines))
    unfinished = int(block.lines[-1]) if block.unfinished else None
    rows = Rows(table, cells, block.lines, positions, block.row, unfinished)
    data = np.asarray(pc.match_substring_regex(cells[lead].texts, r"^[-+(]?\d"))[cells[lead].codes]
    for position in np.flatnonzero(~data).tolist():
        data[position] = _is_data(table, int(block.lines[position]), block.row(position))
    return rows if data.all() else rows.only(data)


def _is_data(table: Table, line: int, cells: list[str]) -> bool:
    """False for an empty line, a repeated header or a remark."""
    text = " ".join(" ".join(cells).split()).strip("\x1a\0`")
    if not text or (table.footer and text.startswith(table.footer)):
        return False
    if not is_wordy(cells) or any(letter.isdigit() for letter in cells[0]):
        return True
    keys, own = [key_of(cell) for cell in cells if cell], [key for key in table.header.keys if key]
    if keys == own or cells == table.header.head[table.header.position]:
        return False
    opens_alike = keys[:1] == own[:1] and len(keys) > 2 and cells not in table.header.above
    if opens_alike or len(set(keys) & set(own)) >= len(own) / 2:
        raise table.error("a second, different header. Save each table as its own file.", line)
    if not table.strict and len(table.notes) < 10:
        table.note(f"Line {line} holds no data and was skipped: {text[:80]!r}.")
        return False
    return True


def _refuse_repeated_names(table: Table, wanted: list[int]) -> None:
    names = table.header.names
    labels = [table.header.title(column).lower() for column in range(len(names))]
    for column in wanted:
        if labels[column] in MEGAWATTS and table.options.sum:
            continue  # turbines that have no names
        is_chosen = any(
            f"column {column + 1}" in str(flag) for flag in table.options.given().values()
        )
        if is_wordy(names) and names[column] and labels.count(labels[column]) > 1 and not is_chosen:
            raise table.error(
                f"two columns are named {names[column]!r}. Rename or remove one, or choose by its "
                f'place, as in --column "column {column + 1}".'
            )
