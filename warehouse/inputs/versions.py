"""Reading every version of one series and choosing among them, as the views do, but on arrays.

A backfill asks for a year of history on every day, and the same choice in SQL takes several
times as long. Times are microseconds since 1970, in UTC.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from schemas.scenarios import Floats
from schemas.series import SeriesKey
from warehouse.inputs.series import KEY_MATCHES, key_parameters
from warehouse.storage.connection import Connection

Integers: TypeAlias = NDArray[np.int64]

MINUTE = 60_000_000
NEVER = -(2**62)
"""The issue time of a value that has none. It sorts before any other."""
_FILE_BITS = 32

_STORED = f"""
SELECT
    epoch_us(interval_start) AS start, minutes, minutes_to_end, level, value, revision,
    coalesce(epoch_us(issued_at), {NEVER}) AS issued, epoch_us(received_at) AS received,
    coalesce(list_position($rules::VARCHAR[], rule), 0) - 1 AS rule, file_rank,
    issued_at IS NOT NULL OR rule = 'meter' OR (layout = 'own_table' AND kind <> 'forecast')
        AS correctable
FROM input_rows JOIN input_series USING (series_id) JOIN ranked_files USING (file_id)
WHERE {KEY_MATCHES} AND hour_start BETWEEN $first AND $last
"""


class Rows(NamedTuple):
    """Stored values, each once for every asked interval that it overlaps."""

    interval: Integers
    """The position of that interval."""
    overlap: Integers
    """The minutes that the value and the interval share."""
    start: Integers
    minutes: Integers
    source_end: Integers
    level: Floats
    value: Floats
    revision: Integers
    issued: Integers
    received: Integers
    rule: Integers
    """The position of the publication rule, or -1."""
    file_rank: Integers
    correctable: NDArray[np.bool_]
    """Whether a later file corrects the value in hindsight: a meter reading, or the same issue."""

    def take(self, which: np.ndarray) -> "Rows":
        if which.dtype == bool and which.all():
            return self
        return Rows._make(column[which] for column in self)


def stored_rows(
    connection: Connection,
    key: SeriesKey,
    starts: pd.DatetimeIndex,
    minutes: int,
    sources: pd.DatetimeIndex | None = None,
    rules: Sequence[str] = (),
) -> Rows:
    """Every stored version of the intervals at `starts`, or of their `sources` moved in time."""
    sources = (starts if sources is None else sources).as_unit("us")
    span = dict.fromkeys(("first", "last"))
    if len(sources):
        last = sources.max() + pd.Timedelta(minutes=minutes - 1)
        span = {"first": sources.min().floor("h"), "last": last}
    fetched = connection.execute(_STORED, key_parameters(key) | span | {"rules": list(rules)})
    stored = {name: np.asarray(column) for name, column in fetched.fetchnumpy().items()}
    end = stored["start"] + stored["minutes"].astype(np.int64) * MINUTE
    row, interval = _overlapping(stored["start"], end, sources.asi8, minutes)
    rows = {name: column[row] for name, column in stored.items()}

    begins = sources.asi8[interval]
    overlap = np.minimum(end[row], begins + minutes * MINUTE) - np.maximum(rows["start"], begins)
    shift = starts.as_unit("us").asi8[interval] - begins
    rows["start"] += shift
    rows["received"] += shift
    rows["issued"] += np.where(rows["issued"] == NEVER, 0, shift)
    source_end = rows["start"] + rows.pop("minutes_to_end").astype(np.int64) * MINUTE
    return Rows(interval=interval, overlap=overlap // MINUTE, source_end=source_end, **rows)


def precedence(rows: Rows, *keys: np.ndarray) -> Integers:
    """A rank for each row. Rows sort by the first of `keys`, then the next, and last by file."""
    order = np.lexsort(keys[::-1])
    numbers = np.empty(len(order), np.int64)
    numbers[order] = _begins_group(*(key[order] for key in keys)).cumsum()
    return (numbers << _FILE_BITS) + rows.file_rank


def interval_means(
    rows: Rows, ranks: Integers, starts: pd.DatetimeIndex, minutes: int
) -> pd.DataFrame:
    """The time-weighted mean in each interval of the rows with the highest `ranks`.

    A series may be held at several steps, such as 5 and 60 minutes. Each interval uses only the
    step that covers most of it. Ties go to the higher version, then to a step no longer than the
    interval, and then to the newer file. The value of a longer step is repeated.

    The columns are `interval_start`, `level`, `value`, `minutes` (those covered), `revision` (the
    lowest), `issued` (the latest) and `rule`.
    """
    best = _highest((rows.interval, rows.level, rows.minutes, rows.start), (ranks,))
    interval, level, step = rows.interval[best], rows.level[best], rows.minutes[best]
    first = np.flatnonzero(_begins_group(interval, level, step))

    def each_step(combine: np.ufunc, values: np.ndarray) -> np.ndarray:
        return combine.reduceat(values[best], first) if len(first) < len(best) else values[best]

    covered, rank, step = each_step(np.add, rows.overlap), each_step(np.maximum, ranks), step[first]
    merit = (covered, rank >> _FILE_BITS, step <= minutes, rank, step)
    chosen = _highest((interval[first], level[first]), merit)
    # Weights of exactly 1 leave the last digit of a lone value as it is.
    weight = rows.overlap / rows.minutes.clip(max=minutes)
    value = each_step(np.add, rows.value * weight) / each_step(np.add, weight)
    return pd.DataFrame(
        {
            "interval_start": starts[interval[first[chosen]]],
            "level": level[first[chosen]],
            "value": value[chosen],
            "minutes": covered[chosen],
            "revision": each_step(np.minimum, rows.revision)[chosen],
            "issued": each_step(np.maximum, rows.issued)[chosen],
            "rule": rows.rule[best[first[chosen]]],
        },
        copy=False,
    )


def at_source_step(rows: Rows, ranks: Integers) -> pd.DataFrame:
    """`interval_start`, `value` and `minutes` of the source's own intervals, in time order.

    A half hour hides the quarters that it supersedes.
    """
    best = _highest((rows.start, rows.level, rows.minutes), (ranks,))
    rows, ranks = rows.take(best), ranks[best]
    half = np.unique(rows.start // (30 * MINUTE), return_inverse=True)[1]
    step = rows.minutes[_highest((half,), (ranks, rows.minutes))]
    rows = rows.take(rows.minutes == step[half])
    starts = pd.DatetimeIndex(rows.start.astype("datetime64[us]"), tz="UTC")
    return pd.DataFrame({"interval_start": starts, "value": rows.value, "minutes": rows.minutes})


def by_interval(means: pd.DataFrame) -> pd.Series:
    """The values of `interval_means`, for a series with one level."""
    return pd.Series(means["value"].to_numpy(), pd.DatetimeIndex(means["interval_start"]))


def by_level(means: pd.DataFrame, column: str = "value") -> pd.DataFrame:
    """A column of `interval_means` with a row for each interval and a column for each level."""
    starts = pd.DatetimeIndex(means["interval_start"])
    begins = _begins_group(starts.asi8)
    position, levels = pd.factorize(means["level"].to_numpy(), sort=True)
    table = np.full((begins.sum(), len(levels)), np.nan)
    table[begins.cumsum() - 1, position] = means[column].to_numpy()
    return pd.DataFrame(table, starts[begins], levels)


def _overlapping(
    start: Integers, end: Integers, asked: Integers, minutes: int
) -> tuple[Integers, Integers]:
    """The positions of every row and asked interval that share some time."""
    order = np.argsort(asked, kind="stable")
    left = np.searchsorted(asked[order], start - minutes * MINUTE, "right")
    count = np.searchsorted(asked[order], end, "left") - left
    row = np.repeat(np.arange(len(start)), count)
    return row, order[np.arange(len(row)) + (left - count.cumsum() + count)[row]]


def _highest(group: tuple[np.ndarray, ...], merit: tuple[np.ndarray, ...]) -> Integers:
    """The position of each group's best row, in the order of the groups."""
    order = np.lexsort((*group, *merit)[::-1])
    ends_group = np.roll(_begins_group(*(key[order] for key in group)), -1)
    return order[ends_group]


def _begins_group(*sorted_keys: np.ndarray) -> NDArray[np.bool_]:
    begins = np.ones(len(sorted_keys[0]), dtype=bool)
    begins[1:] = np.any([key[1:] != key[:-1] for key in sorted_keys], axis=0)
    return begins
