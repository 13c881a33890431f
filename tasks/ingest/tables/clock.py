"""From times on a local clock to UTC, across the skipped and the repeated hour."""

import datetime as dt
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from tasks.ingest.tables.header import Header
from tasks.ingest.tables.rows import Mask, Rows
from tasks.ingest.tables.stamps import DAY, HOUR, MINUTE, NO_TIME, Stamps, Times, minutes_span


def both_readings(wall: Times, zone: dt.tzinfo) -> tuple[Times, Times]:
    """The earlier and the later UTC moment of each time: equal, except in the repeated hour.

    Both are NaT in the skipped hour.
    """
    codes, distinct = pd.factorize(wall, use_na_sentinel=False)
    first, second = (
        pd.DatetimeIndex(distinct)
        .tz_localize(zone, ambiguous=np.full(len(distinct), summer), nonexistent="NaT")
        .tz_convert(None)
        .to_numpy("datetime64[us]")
        for summer in (True, False)
    )
    return np.minimum(first, second)[codes], np.maximum(first, second)[codes]


def on_clock(utc: Times, zone: dt.tzinfo) -> Times:
    local = pd.DatetimeIndex(utc, tz="UTC").tz_convert(zone).tz_localize(None)
    return local.to_numpy("datetime64[us]")


def standard_time(zone: dt.tzinfo, year: int) -> np.timedelta64:
    """A zone's offset without daylight saving."""
    offsets = (dt.datetime(year, month, 1, tzinfo=zone).utcoffset() for month in (1, 7))
    return np.timedelta64(min(offset or dt.timedelta() for offset in offsets))


def time_of_day(rows: Rows, hour: np.ndarray, minute: np.ndarray) -> np.ndarray:
    wrong = (hour < 0) | (minute < 0) | (minute > 59) | (hour * 60 + minute > 1440) | (hour % 1 > 0)
    rows.refuse(wrong, "the hour and minute are not a time of day")
    return minutes_span(np.where(wrong, np.nan, hour * 60 + minute))


def with_closing_midnights(wall: Times, groups: Sequence[object]) -> Times:
    """Move to the next date each closing midnight that a meter wrote under the old date."""
    frame = _grouped(wall, groups)
    days = wall.astype("datetime64[D]")
    by_day = frame.assign(day=days).groupby([*frame.columns[1:], "day"], observed=True)["wall"]
    follows_evening = by_day.shift().to_numpy() - wall >= 22 * HOUR
    # A midnight that opens the same day again is followed by more of it.
    is_last = by_day.shift(-1).isna().to_numpy()
    return np.where((wall == days) & follows_evening & is_last, wall + DAY, wall)


def from_utc_column(stamps: Stamps) -> Times:
    """Stamps that are in UTC unless they carry an offset."""
    return stamps.wall - minutes_span(np.nan_to_num(stamps.offset_minutes))


def to_utc(
    rows: Rows,
    stamps: Stamps,
    zone: dt.tzinfo | None,
    groups: Sequence[object] = (),
    ends_after: np.timedelta64 | np.ndarray | None = None,
    blank: Mask | bool = False,
    hour_labels: bool = False,
) -> Times:
    """Each stamp in UTC, by its own offset or else on the clock of `zone`.

    A column such as DSTFlag tells the repeated hour's two passes apart, or else the file's order
    within each of `groups` (such as nodes).
    With `ends_after`, stamps end intervals of that length and the starts are returned.
    A `blank` row may lie in the skipped hour, for which some exports keep an empty place.
    With `hour_labels`, autumn repeats the hour ending 2 unless the file lists 1 twice.
    """
    utc = from_utc_column(stamps) - (0 * MINUTE if ends_after is None else ends_after)
    local = np.isnan(stamps.offset_minutes) & ~np.isnat(stamps.wall)
    if not local.any():
        return utc
    if zone is None:
        raise rows.table.ask(
            "the times have no UTC offset. Name their clock with --timezone, such as "
            "America/Chicago, UTC, or UTC-06:00 for standard time all year.",
            int(rows.lines[local.argmax()]),
            timezone="UTC",
        )
    rows.table.facts["clock"] = str(zone)
    wall = np.where(local, stamps.wall, NO_TIME)
    placed, skipped = _place(wall, zone, groups, rows if ends_after is None else None)
    if ends_after is not None:
        # Markets label an interval with its start on the clock plus its length, so that autumn has
        # 02:00 twice; meters note the clock at its end, and have 01:00 twice.
        placed -= ends_after
        labelled = (wall - ends_after).astype(wall.dtype)
        by_label, skipped_label = _place(labelled, zone, groups, rows)
        if hour_labels:
            twice = np.less(*both_readings(wall, zone))
            if np.isnat(placed[twice]).all():
                twice |= np.less(*both_readings(labelled, zone))
                placed[twice] = by_label[twice]
        filled = np.logical_not(blank)
        if (np.isnat(by_label) & filled).sum() < (np.isnat(placed) & filled).sum():
            placed, skipped = by_label, skipped_label
    local &= ~(skipped & blank)
    utc[skipped] = NO_TIME
    skipped &= local
    if skipped.any():
        moment = pd.Timestamp(wall[skipped][0])
        winter = dt.timezone(pd.Timedelta(standard_time(zone, moment.year)))
        raise rows.table.error(
            f"{moment:%Y-%m-%d %H:%M} does not exist in {zone}, where the "
            "clocks went forward. If the file keeps standard time all year, give --timezone "
            f"{winter}; otherwise remove that value.",
            int(rows.lines[skipped.argmax()]),
        )
    rows.refuse(
        local & np.isnat(placed),
        f"this time occurs twice in {zone} and the file does not show which is meant; add UTC "
        "offsets, or list both passes in order",
    )
    return np.where(local, placed, utc)


def hour_numbers_to_utc(
    rows: Rows,
    days: Times,
    numbers: np.ndarray,
    zone: dt.tzinfo | None,
    groups: Sequence[object],
    minutes: int = 60,
    blank: Mask | bool = False,
) -> Times:
    """The starts of hours, or of periods of `minutes`, numbered from 1 within their date.

    A clock-change day numbered straight through, such as 1 to 23 or 1 to 25, is counted from
    midnight. So are shorter periods, unless the day ends on an ordinary day's last number.
    """
    usual, step = 1440 // minutes, minutes * MINUTE
    wall = days + minutes_span(np.clip(numbers, 0, 2 * usual) * float(minutes))
    counted, most = np.zeros(len(days), dtype=bool), np.full(len(days), float(usual))
    midnight = days
    if zone is not None:
        rows.table.facts["clock"] = str(zone)
        midnight = both_readings(days, zone)[0]
        length = (both_readings(days + DAY, zone)[0] - midnight) / step
        for day in np.unique(days[(length != usual) & ~np.isnan(length)]):
            today = days == day
            count, seen = int(length[today][0]), set(numbers[today & np.logical_not(blank)])
            straight = count in seen if count > usual else seen == set(range(1, count + 1))
            if straight or (minutes < 60 and usual not in seen):
                counted[today], most[today] = True, count
            if straight and count == 25:
                rows.table.note("The hours of a 25-hour day were counted on from midnight.")
    beyond = (numbers < 1) | (numbers > most) | (numbers % 1 > 0)
    rows.refuse(beyond & np.logical_not(blank), "the day has no such hour or period")
    stamps = Stamps(np.where(counted | beyond, NO_TIME, wall), np.full(len(days), np.nan))
    labelled = to_utc(rows, stamps, zone, groups, step, blank, hour_labels=True)
    return np.where(counted & ~beyond, midnight + (wall - days) - step, labelled)


def repeat_flag_column(header: Header) -> int | None:
    """The column that marks summer time, or the second pass of autumn's repeated hour."""
    named = re.compile("^(is)?(dst|summertime|sommerzeit|daylightsaving)|repeated")
    return next((column for column, key in enumerate(header.keys) if named.search(key)), None)


def _flagged_second_pass(rows: Rows, repeated: Mask) -> Mask | None:
    """Which rows the file's own flag puts in the second pass; None if it has no such flag."""
    column = repeat_flag_column(rows.table.header)
    if column is None or column not in rows.cells:
        return None
    flagged = rows.among(column, "y", "yes", "true", "t", "1", "10", "x", "j", "ja")
    if flagged[~repeated].any():
        return ~flagged  # it marks all of summer time
    # ERCOT flags only the second pass. Under any other name, a lone flag could mean either.
    return flagged if re.search("^dstflag|repeated", rows.table.header.keys[column]) else None


def _place(
    wall: Times, zone: dt.tzinfo, groups: Sequence[object], rows: Rows | None
) -> tuple[Times, Mask]:
    """UTC moments (NaT where unknown), and which times the clock skipped.

    `rows` are given if their flag of the repeated hour applies to these times.
    """
    earlier, later = both_readings(wall, zone)
    skipped = np.isnat(earlier) & ~np.isnat(wall)
    repeated = earlier < later
    if not repeated.any():
        return earlier, skipped
    frame = _grouped(wall, groups).assign(day=wall.astype("datetime64[D]"), repeated=repeated)
    frame = frame[frame["day"].isin(frame["day"][repeated].unique())]
    placed = np.where(repeated, NO_TIME, earlier)
    flagged = None if rows is None else _flagged_second_pass(rows, repeated)
    for _, day in frame.groupby(list(frame.columns[1:-1]), observed=True):
        second = _second_pass(day["wall"].to_numpy(), day["repeated"].to_numpy())
        at = day.index[day["repeated"]].to_numpy()
        # A flag that is the same for both passes was never filled in.
        if flagged is not None and (second is None or len(set(flagged[at])) > 1):
            second = flagged[at]
        if second is not None:
            placed[at] = np.where(second, later[at], earlier[at])
    return placed, skipped


def _grouped(wall: Times, groups: Sequence[object]) -> pd.DataFrame:
    """The times, then a column for each of `groups`."""
    return pd.DataFrame({"wall": wall, **{f"group{n}": group for n, group in enumerate(groups)}})


def _second_pass(wall: Times, repeated: Mask) -> Mask | None:
    """Which of one day's repeated times are in the second pass, if the order shows it."""
    for direction in (1, -1):
        times, twice = wall[::direction], repeated[::direction]
        turns = np.flatnonzero(np.diff(times) <= np.timedelta64(0, "m"))
        # The clock must go back exactly once, within the repeated hour.
        if len(turns) == 1 and twice[turns[0]] and twice[turns[0] + 1] and len(set(times)) > 1:
            return (np.arange(len(times)) > turns[0])[::direction][repeated]
    return None
