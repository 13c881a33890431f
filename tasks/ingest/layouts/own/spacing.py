"""Whether stamps keep a regular step, and time-weighted means of readings that do not."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from schemas.scenarios import Floats
from tasks.ingest.tables.rows import Mask
from tasks.ingest.tables.stamps import DAY, HOUR, MINUTE, Times
from tasks.ingest.tables.steps import change_of_step, spacings_of, usual_step
from tasks.ingest.tables.table import Table

_LONGEST_GAP = HOUR
"""Historians record a value when it changes, so a steady one is silent for long."""
_NEARLY_ALL = 0.9
_MINUTE_US = 60_000_000


@dataclass(frozen=True)
class Spacing:
    step: np.timedelta64 | None
    """None for irregular stamps."""
    hold: np.timedelta64 | None = None
    """For readings to be weighted by time: the longest gap that one of them may fill."""


def find_spacing(table: Table, times: Times, series: object) -> Spacing:
    """From --step or --max-gap, or else from the commonest spacing and how many stamps keep it."""
    step, options = usual_step(times), table.options
    if options.step is not None:
        if step is not None and 2 * step <= options.step * MINUTE:
            raise table.error(
                f"the stamps are {step / MINUTE:g} minutes apart, so intervals of --step "
                f"{options.step} would overlap. Leave it out; finer values are averaged."
            )
        return Spacing(options.step * MINUTE)
    if step is None or step >= DAY:
        raise table.error(
            "the times do not show intervals shorter than a day. If the file lost its times of "
            "day, export it again; otherwise give the interval's minutes with --step."
        )
    steady = (spacings_of(times) == step).mean()
    if options.max_gap is not None:
        return Spacing(None, options.max_gap * MINUTE)
    if not step % MINUTE:
        refuse_other_steps(table, times, step, series)
        keeps_step = _grid(step) >= 5 or steady >= 0.5
        strays, known = off_step(times, step).sum(), (~np.isnat(times)).sum()
        if keeps_step and strays <= max((1 - _NEARLY_ALL) * known, known > 5):
            return Spacing(step)
    if steady >= _NEARLY_ALL:
        return Spacing(step, max(step + step // 2, MINUTE))
    return Spacing(None, _LONGEST_GAP)


def off_step(times: Times, step: np.timedelta64) -> Mask:
    """The stamps that fall between the others, so that their intervals would overlap."""
    known, phase = ~np.isnat(times), times.view(np.int64) % (_grid(step) * _MINUTE_US)
    phases, counts = np.unique(phase[known], return_counts=True)
    return known & (phase != phases[counts.argmax()]) if known.any() else known


def minute_means(
    times: Times, values: Floats, hold: np.timedelta64, backwards: bool
) -> tuple[Times, Floats, np.ndarray]:
    """Time-weighted means of one signal: each minute, its mean, and the position of a source.

    A reading holds until the next, or `backwards` since the last. Before a gap longer than `hold`
    it holds for the usual spacing, to the end of its minute at most. NaN holds as a gap. A minute
    has a mean if more than half of it is covered.
    """
    known = np.flatnonzero(~np.isnat(times))
    moments = times[known].view(np.int64) * (-1 if backwards else 1)
    begin, first = np.unique(moments, return_index=True)
    source, gaps = known[first], np.diff(begin)
    usual = int(np.median(gaps)) if len(gaps) else _MINUTE_US
    end = np.minimum(begin + usual, (begin // _MINUTE_US + 1) * _MINUTE_US)
    end[:-1] = np.where(gaps <= hold / np.timedelta64(1, "us"), begin[1:], end[:-1])
    counts = np.where(np.isnan(values[source]), 0, -(-end // _MINUTE_US) - begin // _MINUTE_US)
    reading = np.repeat(np.arange(len(begin)), counts)
    minute = begin[reading] // _MINUTE_US + np.arange(len(reading))
    minute -= (counts.cumsum() - counts)[reading]
    weight = np.minimum(end[reading], (minute + 1) * _MINUTE_US)
    weight -= np.maximum(begin[reading], minute * _MINUTE_US)
    minutes, opening, place = np.unique(minute, return_index=True, return_inverse=True)
    covered = np.bincount(place, weight)
    means = np.bincount(place, weight * values[source][reading]) / covered
    starts = (-minutes - 1 if backwards else minutes).astype("datetime64[m]").astype(times.dtype)
    full = covered > _MINUTE_US / 2
    return starts[full], means[full], source[reading[opening]][full]


def _grid(step: np.timedelta64) -> int:
    """Minutes of which every stamp is a multiple, whatever the clock changes do."""
    return int(np.gcd(int(step / MINUTE), 60))


def refuse_other_steps(table: Table, times: Times, step: np.timedelta64, series: object) -> None:
    by_series = pd.DataFrame({"time": times, "series": series}).groupby("series", observed=True)
    for name, own in by_series["time"]:
        change = change_of_step(own.to_numpy(), step)
        if change is not None:
            whose = f" for {name}" if by_series.ngroups > 1 else ""
            raise table.error(
                f"the step is {step / MINUTE:g} minutes but another one{whose} from "
                f"{pd.Timestamp(change):%Y-%m-%d %H:%M}. Split the file there, add a column "
                "interval_end, give --step if these are only gaps, or --max-gap if each reading "
                f"holds until the next.{' Or pick one with --where.' * bool(whose)}"
            )
