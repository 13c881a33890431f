"""Choosing among the versions of one series, as the views do, but on arrays.

A backfill asks for a year of history on every day, and the same choice in SQL takes several
times as long. Times are microseconds since 1970, in UTC.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from schemas.scenarios import Floats

Integers: TypeAlias = NDArray[np.int64]

MINUTE = 60_000_000
NEVER = -(2**62)
"""The issue time of a value that has none. It sorts before any other."""


class Versions(NamedTuple):
    start: Integers
    minutes: Integers
    level: Floats
    value: Floats
    issued: Integers
    precedence: Integers
    """Of two versions of a value, the higher counts."""

    def take(self, which: np.ndarray) -> "Versions":
        return Versions._make(column[which] for column in self)


def by_hour(versions: Versions) -> Versions:
    """Hourly means in time order, each from the one step that covers most of its hour."""
    rows = _best(versions)
    hour = rows.start - rows.start % (60 * MINUTE)
    order = np.lexsort((rows.minutes, rows.level, hour))
    rows, hour = rows.take(order), hour[order]
    first = np.flatnonzero(_begins_group(hour, rows.level, rows.minutes))
    covered = np.add.reduceat(rows.minutes, first)
    steps = Versions(
        hour[first],
        covered,
        rows.level[first],
        np.add.reduceat(rows.value, first) / (covered // rows.minutes[first]),
        np.maximum.reduceat(rows.issued, first),
        np.maximum.reduceat(rows.precedence, first),
    )
    merit = (steps.minutes, steps.precedence, rows.minutes[first])
    return steps.take(_highest((steps.start, steps.level), merit))


def by_interval(versions: Versions) -> Versions:
    """The source's own intervals in time order. A half hour hides quarters that it supersedes."""
    rows = _best(versions)
    half = np.unique(rows.start // (30 * MINUTE), return_inverse=True)[1]
    step = rows.minutes[_highest((half,), (rows.precedence, rows.minutes))]
    return rows.take(rows.minutes == step[half])


def ranks(keys: tuple[np.ndarray, ...]) -> Integers:
    """One number for each row that sorts as `keys` do, the first key weighing most."""
    order = np.lexsort(keys[::-1])
    numbers = np.empty(len(order), np.int64)
    numbers[order] = _begins_group(*(key[order] for key in keys)).cumsum()
    return numbers


def instants(microseconds: Integers) -> pd.DatetimeIndex:
    times = microseconds.astype("datetime64[us]")
    times[microseconds == NEVER] = np.datetime64("NaT", "us")
    return pd.DatetimeIndex(times, tz="UTC")


def _best(versions: Versions) -> Versions:
    slot = (versions.start, versions.level, versions.minutes)
    return versions.take(_highest(slot, (versions.precedence,)))


def _highest(group: tuple[np.ndarray, ...], merit: tuple[np.ndarray, ...]) -> Integers:
    """The position of each group's best row, in the order of the groups."""
    order = np.lexsort((*group, *merit)[::-1])
    ends_group = np.roll(_begins_group(*(key[order] for key in group)), -1)
    return order[ends_group]


def _begins_group(*sorted_keys: np.ndarray) -> NDArray[np.bool_]:
    begins = np.ones(len(sorted_keys[0]), dtype=bool)
    begins[1:] = np.any([key[1:] != key[:-1] for key in sorted_keys], axis=0)
    return begins
