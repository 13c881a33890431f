"""Checks of meter readings: those that the file marks as bad, and running totals of energy."""

import numpy as np
import pandas as pd

from schemas.scenarios import Floats
from tasks.ingest.layouts.own.lengths import Intervals
from tasks.ingest.tables.header import Header
from tasks.ingest.tables.rows import Mask, Rows
from tasks.ingest.tables.table import Table

_COUNTER_AGE = 1000
"""A value so many times its largest rise, which never falls, is no interval's energy."""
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
    """Reject the readings that a column of quality marks as bad, and return which they are.

    Numeric codes differ between systems, so they only get a note.
    """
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


def check_energy(table: Table, energy: Floats, intervals: Intervals, meters: np.ndarray) -> None:
    """Raise InputError if a column of energy is a running total, not each interval's own.

    `meters` tells the rows of one turbine or series from another's.
    """
    if intervals.hold is not None and np.isnan(intervals.minutes).all():
        raise table.error(
            "the stamps are irregular, so energy cannot be turned into power. Export power, add a "
            "column interval_end, or give the intervals' length with --step."
        )
    frame = pd.DataFrame({"start": intervals.start, "energy": energy, "meter": meters}).dropna()
    for _, own in frame.sort_values("start", kind="stable").groupby("meter")["energy"]:
        changes = np.diff(own)
        rises, falls = (changes > 0).sum(), (changes < 0).sum()
        if rises >= 6 and not falls and own.iloc[0] > _COUNTER_AGE * changes.max():
            raise table.error(
                f"the energy only creeps up, from {own.iloc[0]:,.0f} to {own.iloc[-1]:,.0f}, so it "
                "is a running total. Take differences, or choose the power with --column."
            )
        if _restarts(own.to_numpy()):
            raise table.error(
                "the energy only rises, and starts again from nothing, so it is a running total. "
                "Take differences, or choose the power with --column."
            )
        if len(changes) >= 24 and rises > 10 * falls:
            table.note(
                f"The energy {'seldom' if falls else 'never'} falls. It was read as energy per "
                "interval; if it is a running total, take differences and load it again."
            )


def _restarts(energy: Floats) -> bool:
    """Whether long, uneven climbs end in a drop to nothing, as a day's yield does at midnight."""
    changes = np.diff(energy)
    rises, falls = changes[changes > 0], changes < 0
    drops = (energy[1:] < energy[:-1] / 10)[falls]
    is_uneven = len(np.unique(rises.round(6))) > 10
    return len(drops) >= 2 and bool(drops.all()) and len(rises) > 8 * len(drops) and is_uneven
