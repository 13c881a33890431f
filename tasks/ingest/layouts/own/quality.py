"""Readings that a historian or a meter itself marks as bad."""

import numpy as np

from tasks.ingest.tables.header import Header
from tasks.ingest.tables.rows import Mask, Rows

_BAD = ["bad*", "invalid*"]
_MARKS = {"good": ["false"], "isgood": ["false"], "questionable": ["true"]}


def quality_columns(header: Header) -> list[int]:
    return [
        column
        for column, key in enumerate(header.keys)
        if (key in _MARKS or key.endswith("quality") or key == "status")
        and header.keys.count(key) == 1
    ]


def reject_bad_readings(rows: Rows, columns: list[int], blank: Mask) -> Mask:
    """Returns the rows that are now gaps. Numeric codes differ between systems, so get a note."""
    header, bad = rows.table.header, np.zeros(len(rows), dtype=bool)
    for column in columns:
        marked = rows.fitting(column, _MARKS.get(header.keys[column], _BAD))
        rows.refuse(marked & ~blank, "marks the reading as bad", column, is_gap=True)
        bad |= marked
        kept = rows.cells[column].texts.take(rows.cells[column].codes[~marked & ~blank])
        if header.keys[column].endswith("quality") and len(kept.unique()) > 1:
            rows.table.note(
                f"The column {header.names[column]} varies. If it marks readings as bad, leave "
                "them out with --where."
            )
    return bad
