"""Keeping users' text as text in a CSV file that a spreadsheet will open."""

import csv
import re
from collections.abc import Iterable
from itertools import chain
from typing import TextIO

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?\d+([.,]\d+)?")


def write_csv(file: TextIO, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """The header is guarded too: a PIVOT puts users' names there."""
    csv.writer(file, lineterminator="\n").writerows(
        [_as_text(cell) if isinstance(cell, str) else cell for cell in row]
        for row in chain([header], rows)
    )


def _as_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text
