"""Decides whether 01/02/2024 is in January or February, or says that the file does not tell."""

from dataclasses import dataclass

import numpy as np

from tasks.ingest.tables.stamps import DAY, Readings, Stamps, Times


class AmbiguousDate(Exception):
    """Carries the position of a stamp that could be either of two dates, and why."""

    def __init__(self, position: int, cause: str) -> None:
        self.position = position
        self.cause = cause


@dataclass
class DateOrder:
    """The order of day and month in one file. Once settled, it holds for every column."""

    settled: str | None = None
    stated: str | None = None
    usual: str | None = None
    """The publisher's order, which holds if it makes consecutive dates."""
    trusted: bool = True
    """Whether the publisher's order also holds where neither order makes consecutive dates."""
    assumed: str | None = None
    """The order that was taken on such trust."""
    near: np.datetime64 | None = None
    """A date in the file's name."""

    def choose(self, readings: Readings, from_sheet: bool) -> Stamps:
        both = {"mdy": readings.month_first, "dmy": readings.day_first}
        valid = {order: ~np.isnat(stamps.wall) for order, stamps in both.items()}
        only = {"mdy": valid["mdy"] & ~valid["dmy"], "dmy": valid["dmy"] & ~valid["mdy"]}
        shown = [order for order in both if only[order].any()]
        unsure = valid["mdy"] & valid["dmy"] & (both["mdy"].wall != both["dmy"].wall)
        if from_sheet and shown and not unsure.any():
            _refuse_half_converted(readings, int(only[shown[0]].argmax()))
        if self.settled is None and not shown and not unsure.any():
            return readings.month_first
        if self.settled is None:
            self.settled = shown[0] if len(shown) == 1 else self.stated
        if self.settled is None and not shown:
            self.settled = self._infer(both, readings.dotted)
        if self.settled is None and not shown:
            raise AmbiguousDate(int(unsure.argmax()), "could have its day or its month first")
        if self.stated is None and (others := [o for o in shown if o != (self.settled or "mdy")]):
            cause = "has day and month the other way round from other rows"
            raise AmbiguousDate(int(only[others[0]].argmax()), cause)
        return both[self.settled or "mdy"]

    def _infer(self, both: dict[str, Stamps], dotted: bool) -> str | None:
        if dotted:
            return "dmy"
        if self.near is not None:
            fitting = [o for o in both if (abs(both[o].wall - self.near) < 2 * DAY).any()]
            if len(fitting) == 1:
                return fitting[0]
        if self.usual is None:
            return None
        other = "dmy" if self.usual == "mdy" else "mdy"
        if _runs_on(both[self.usual].wall):
            return self.usual
        if self.trusted and not _runs_on(both[other].wall):
            self.assumed = self.usual
        return self.assumed


def _runs_on(wall: Times) -> bool:
    """Whether any date is followed by the next."""
    days = np.unique(wall[~np.isnat(wall)].astype("datetime64[D]"))
    return bool((np.diff(days) == DAY).any())


def _refuse_half_converted(readings: Readings, position: int) -> None:
    """Refuse a sheet in which a spreadsheet swapped day and month, and left the rest as text."""
    converted = readings.month_first.wall[~readings.either_order]
    converted = converted[~np.isnat(converted)]
    if len(converted) and (converted - converted.astype("datetime64[M]") < 12 * DAY).all():
        raise AmbiguousDate(
            position,
            "is text among real dates, whose day and month the spreadsheet has probably swapped; "
            "no option can undo that, so load the original file",
        )
