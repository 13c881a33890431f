"""The length of a file's intervals, from the spacing of its stamps."""

import numpy as np

from tasks.ingest.tables.stamps import DAY, HOUR, MINUTE, Times

_RUN = 6
"""So many equal spacings in a row are a step, not a coincidence of gaps."""


def without_stray_seconds(times: Times, seconds: int = 5) -> Times:
    """Stamps within so many seconds of a whole minute, moved onto it."""
    stray = np.timedelta64(seconds, "s")
    minute = (times + stray).astype("datetime64[m]").astype(times.dtype)
    return np.where(times - minute <= stray, minute, times)


def spacings_of(times: Times) -> np.ndarray:
    return np.diff(_distinct(times))


def usual_step(times: Times) -> np.timedelta64 | None:
    """The commonest spacing, the shortest if several are; None for fewer than two times."""
    spacings, counts = np.unique(spacings_of(times), return_counts=True)
    return spacings[counts.argmax()] if len(spacings) else None


def steady_runs(times: Times) -> list[tuple[np.datetime64, np.datetime64, np.timedelta64]]:
    """The two bounds and the spacing of each evenly spaced stretch, in order."""
    distinct = _distinct(times)
    spacings = np.diff(distinct)
    if not len(spacings):
        return []
    first = np.flatnonzero(np.r_[True, spacings[1:] != spacings[:-1]])
    last, spacing = np.r_[first[1:], len(spacings)], spacings[first]
    is_hour_of_quarters = (spacing == 15 * MINUTE) & (last - first >= 3)
    # One value a day or a week is a sample of the intervals, not a longer interval.
    steady = ((last - first >= _RUN) | is_hour_of_quarters) & (spacing < DAY)
    # A stamp beside a long gap belongs to its stretch alone, so the bound lies just beyond it.
    margin = np.r_[False, spacings > HOUR, False] * np.timedelta64(1, "s")
    bounds = (distinct - margin[:-1])[first[steady]], (distinct + margin[1:])[last[steady]]
    return [*zip(*bounds, spacing[steady], strict=True)]


def _distinct(times: Times) -> Times:
    """The distinct times in order. Sorting them as integers is much quicker than `np.unique`."""
    rising = np.sort(times[~np.isnat(times)].view(np.int64))
    return rising[np.diff(rising, prepend=rising[:1] - 1) > 0].view(times.dtype)
