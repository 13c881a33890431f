"""Finds the column, such as a turbine's name, that tells rows with the same time apart."""

import re

import numpy as np
import pandas as pd

from tasks.ingest.files import Question
from tasks.ingest.layouts.own.units import units_in
from tasks.ingest.tables.clock import repeat_flag_column
from tasks.ingest.tables.header import Header
from tasks.ingest.tables.numbers import is_number, whole_number_or_text
from tasks.ingest.tables.rows import Rows

TURBINE_WORDS = {"turbine", "turb", "wtg", "wt", "wec", "wea", "inverter", "station", "duid"}
_SOURCE_WORDS = {"name", "unit", "site", "plant", "asset", "device", "tag", "point", "meter"}
_ID_WORDS = {"id", "no", "nr", "number", *_SOURCE_WORDS, *TURBINE_WORDS}
_MANY_ROWS = 0.2
"""Fewer repeats than this share are slips or a clock change, unless the column names turbines."""


def label_columns(header: Header, used: set[int]) -> list[int]:
    """The other columns that hold text, or whole numbers that recur or are named like an id."""
    found = []
    for column, name in enumerate(header.names):
        sample = header.sample(column)
        if column in used or not name or not sample or header.keys.count(header.keys[column]) > 1:
            continue
        if column == repeat_flag_column(header):
            continue  # it marks autumn's second pass, which is another interval
        numbers = [whole_number_or_text(cell) for cell in sample[:20] if is_number(cell)]
        are_whole = all(map(str.isdecimal, numbers)) and not units_in(header.label(column))
        is_id = header.words(column) & _ID_WORDS or 2 * len(set(sample)) <= len(sample)
        if 2 * len(numbers) < len(sample[:20]) or (are_whole and is_id):
            found.append(column)
    return found


def names_source(header: Header, column: int, words: set[str] = TURBINE_WORDS) -> bool:
    """Whether the column says which turbine or tag a row is of, unlike `Turbine status`."""
    known = "|".join(sorted({"wind", *_ID_WORDS}))
    key = header.keys[column]
    return bool(re.fullmatch(f"(?:{known})+", key)) and any(word in key for word in words)


def source_column(rows: Rows, labels: list[int]) -> int | None:
    """A column that names several turbines or tags, whose irregular stamps may never coincide."""
    for column in labels:
        named = names_source(rows.table.header, column, TURBINE_WORDS | _SOURCE_WORDS)
        texts = set(rows.cells[column].texts.to_pylist()) - {""} if named else set()
        if 1 < len({text.casefold() for text in texts}) <= len(rows) / 2:
            return column
    return None


def splitting_column(rows: Rows, key: list[int | None], labels: list[int]) -> int | None:
    """The one of `labels` that explains the most rows whose cells in `key` are the same."""
    mixed = np.zeros(len(rows), dtype=np.int64)
    for column in (column for column in key if column is not None and labels):
        mixed = mixed * 1_000_003 + rows.cells[column].codes
    distinct, ranks = len(pd.unique(mixed)), {}
    for column in labels if distinct < len(rows) else ():
        cells = rows.cells[column]
        explained = len(pd.unique(mixed * 1_000_003 + cells.codes)) - distinct
        names_turbines = names_source(rows.table.header, column)
        is_row_id = len(cells.texts) == len(rows) and distinct > 1
        if explained and (
            names_turbines or (explained >= _MANY_ROWS * len(rows) and not is_row_id)
        ):
            ranks[column] = (explained, names_turbines, -len(cells.texts))
    return max(ranks, key=ranks.__getitem__, default=None)


def ask_which_rows(rows: Rows, column: int, alternative: str = "") -> Question:
    """A refusal that shows the kinds of row in a column, and how --where picks one."""
    table, texts = rows.table, rows.cells[column].texts
    shown = ", ".join(texts[:4].to_pylist()) + ", …" * (len(texts) > 4)
    name = table.header.shown(column)
    condition = f"{name}={texts[0].as_py()}"
    return table.ask(
        f"it has rows for every {name} ({shown}). Pick one with "
        f'--where "{condition}"{alternative}.',
        where=(*table.options.where, condition),
    )
