"""Intervals, and the right lengths for those of a file that mixes hours with shorter ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tasks.ingest.tables.rows import Mask, Rows
from tasks.ingest.tables.stamps import MINUTE, NO_TIME, Times


@dataclass(frozen=True, eq=False)
class Intervals:
    start: Times
    minutes: np.ndarray
    """Fractions where the step is shorter than a minute, and NaN where there is none."""
    hold: np.timedelta64 | None = None
    """If given, `start` holds the moments of readings that are still to be weighted by time."""
    backwards: bool = False
    """Whether such a reading stands for the time before it."""


def _frame(intervals: Intervals, groups: Sequence[object]) -> tuple[pd.DataFrame, list[str]]:
    """The intervals beside their groups, and the names of the groups' columns."""
    names = {f"group {number}": group for number, group in enumerate(groups)}
    return pd.DataFrame({"start": intervals.start, "minutes": intervals.minutes, **names}), [*names]


def of_one_length(rows: Rows, intervals: Intervals, groups: Sequence[object]) -> Intervals:
    """Where hours and their own quarters are both listed, only those that --step chooses."""
    if pd.Series(intervals.minutes).nunique() < 2:
        return intervals
    frame, key = _frame(intervals, groups)
    frame = frame.dropna(subset=["start", "minutes"]).drop_duplicates()
    shared = frame["minutes"][frame.duplicated([*key, "start"], keep=False)]
    if len(shared) <= 2:  # one pair is a slip, which costs only its rows
        return intervals
    if (step := rows.table.options.step) not in set(shared):
        lengths = [f"{length:g}" for length in sorted(set(shared))]
        raise rows.table.ask(
            f"it has intervals of {' and of '.join(lengths)} minutes for the same times. Keep one "
            f"length with --step {' or --step '.join(lengths)}.",
            step=int(shared.min()),
        )
    rows.table.note(f"Only the intervals of {step} minutes were read.")
    return replace(intervals, start=np.where(intervals.minutes == step, intervals.start, NO_TIME))


def over_blank_rows(
    rows: Rows, intervals: Intervals, groups: Sequence[object], blank: Mask
) -> Intervals:
    """Give an hour's value the whole hour, where it stands alone among the hour's shorter rows.

    One such hour could be a gap, so the hour before or after must have the same form.
    """
    if not (blank & (intervals.minutes < 60)).any():
        return intervals
    stated = rows.table.options.given().get("step")
    frame, key = _frame(intervals, groups)
    start, minutes = intervals.start, intervals.minutes
    for length in (60, 30) if stated is None else {60, 30} & {stated}:
        frame = frame.assign(whole=frame["start"].dt.floor(f"{length}min"), filled=~blank)
        within = frame.groupby([*key, "whole"], observed=True, dropna=False, sort=False)
        alone = (within["filled"].transform("sum") == 1) & (frame["minutes"] < length)
        alone &= within["minutes"].transform("sum") == length
        lone = frame[alone & ~blank].sort_values("start")
        spacing = lone.groupby(key, observed=True, dropna=False)["start"]
        steady = (spacing.diff() == length * MINUTE) | (spacing.diff(-1) == -length * MINUTE)
        if len(widened := lone.index[steady]):
            own = frame.index.isin(widened)
            start, minutes = np.where(own, frame["whole"], start), np.where(own, length, minutes)
            rows.table.spare_lines.update(rows.lines[within.ngroup().isin(within.ngroup()[own])])
            rows.table.options.consulted.add("step")
            rows.table.note(
                f"A value followed by empty rows was read as holding for {length} minutes; if "
                f"those rows are gaps, load again with --step {lone['minutes'].min():g}."
            )
    return Intervals(start, minutes)
