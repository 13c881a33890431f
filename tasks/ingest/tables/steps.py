"""The length of a file's intervals, from the spacing of its stamps."""

import numpy as np

from tasks.ingest.tables.stamps import Times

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


def change_of_step(times: Times, step: np.timedelta64) -> np.datetime64 | None:
    """The time from which the stamps keep another spacing than `step`, if they ever do."""
    distinct = _distinct(times)
    spacings = np.diff(distinct)
    if len(spacings) < _RUN:
        return None
    runs = np.lib.stride_tricks.sliding_window_view(spacings, _RUN)
    other = (runs == runs[:, :1]).all(axis=1) & (runs[:, 0] != step)
    # One value a day or a week is a sample of the intervals, not a longer interval.
    other &= runs[:, 0] < np.timedelta64(1, "D")
    return distinct[other.argmax()] if other.any() else None


def _distinct(times: Times) -> Times:
    """Sorting whole numbers is many times quicker than `np.unique` on times."""
    rising = np.sort(times[~np.isnat(times)].view(np.int64))
    return rising[np.diff(rising, prepend=rising[:1] - 1) > 0].view(times.dtype)
