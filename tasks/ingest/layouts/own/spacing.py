"""The step that stamps keep, and time-weighted means of readings that keep none."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from schemas.scenarios import Floats
from tasks.ingest.tables.rows import Mask
from tasks.ingest.tables.stamps import DAY, HOUR, MINUTE, Times
from tasks.ingest.tables.steps import spacings_of, steady_runs, usual_step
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


def find_spacing(table: Table, times: Times, series: object, ends: bool) -> Spacing:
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
        raise table.ask(
            "the times do not show intervals shorter than a day. If the file lost its times of "
            "day, export it again; otherwise give the interval's minutes with --step.",
            step=60,
        )
    steady = (spacings_of(times) == step).mean()
    if options.max_gap is not None:
        return Spacing(None, options.max_gap * MINUTE)
    if not step % MINUTE:
        steps = own_steps(table, times, series, step, ends)
        keeps_step = _grid(step) >= 5 or steady >= 0.5
        strays, known = off_step(times, steps).sum(), (~np.isnat(times)).sum()
        if keeps_step and strays <= max((1 - _NEARLY_ALL) * known, known > 5):
            return Spacing(step)
    if steady >= _NEARLY_ALL:
        return Spacing(step, max(step + step // 2, MINUTE))
    return Spacing(None, _LONGEST_GAP)


def own_steps(
    table: Table, times: Times, series: object, usual: np.timedelta64, ends: bool
) -> np.ndarray:
    """Each stamp's step, where that may change midway or differ between series.

    A series that shows no step of its own has the `usual` one. `ends` says that stamps close their
    intervals. Raises InputError if a wider spacing could as well be gaps.
    """
    steps = np.full(len(times), usual).astype("timedelta64[us]")
    by_series = pd.DataFrame({"series": series}, index=range(len(times)))
    for name, own in by_series.groupby("series", observed=True).indices.items():
        runs = steady_runs(times[own])
        others = [(first, step) for first, _, step in runs if step != usual]
        if not others:
            continue
        firsts, lasts, spacings = map(np.array, zip(*runs, strict=True))
        changes = np.flatnonzero(spacings[1:] != spacings[:-1]) + 1
        # A step that changes more than once is more likely a pattern of gaps.
        if len(changes) > 1 or (HOUR % spacings).any() or (spacings % MINUTE).any():
            whose = f" for {name}" * (by_series["series"].nunique() > 1)
            raise table.ask(
                f"the stamps are mostly {usual / MINUTE:g} minutes apart, but "
                f"{others[0][1] / MINUTE:g}{whose} from "
                f"{pd.Timestamp(others[0][0]).round('min'):%F %R}. Give "
                "--step if these are only gaps, or --max-gap if each value holds until the next.",
                max_gap=60,
            )
        # A stamp between two stretches takes the shorter of their steps, so that none overlap.
        before = np.searchsorted(firsts, times[own], "left" if ends else "right") - 1
        after = np.searchsorted(lasts, times[own], "left" if ends else "right")
        steps[own] = spacings[np.clip([before, after], 0, len(runs) - 1)].min(axis=0)
        for change in changes:
            table.note(
                f"The step changes from {spacings[change - 1] / MINUTE:g} to "
                f"{spacings[change] / MINUTE:g} minutes at "
                f"{pd.Timestamp(firsts[change]).round('min'):%F %R}; if the wider spacing is only "
                "gaps, load again with --step."
            )
    return steps


def off_step(times: Times, steps: np.ndarray) -> Mask:
    """The stamps that fall between the others, so that their intervals would overlap."""
    stray = np.zeros(len(times), dtype=bool)
    for step in pd.unique(steps):
        own = np.flatnonzero((steps == step) & ~np.isnat(times))
        phase = times[own].view(np.int64) % (_grid(step) * _MINUTE_US)
        if len(own):
            stray[own] = phase != pd.Series(phase).mode()[0]
    return stray


def minutes_until_next(start: Times, series: object) -> Floats:
    """The minutes from each start to the next one of its series; NaN for the last."""
    frame = pd.DataFrame({"start": start, "series": series}).sort_values("start", kind="stable")
    following = frame.groupby("series", observed=True)["start"].shift(-1).sort_index()
    return (following.to_numpy() - start) / MINUTE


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
