"""What a source offers, and the downloads that it turns wanted hours into."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import reduce
from itertools import pairwise

import pandas as pd

from schemas.inputs import ReadOptions
from schemas.markets import DeliveryDay, Market
from schemas.series import SeriesKey
from tasks.download.client import Client

HOUR = dt.timedelta(hours=1)
DAY = dt.timedelta(days=1)

Needs = Mapping[SeriesKey, pd.DatetimeIndex]
"""The UTC hours that the settings need of each series."""


@dataclass(frozen=True)
class Span:
    """From `start` up to, but without, `end`."""

    start: dt.datetime
    end: dt.datetime

    @classmethod
    def of_days(cls, market: Market, first: dt.date, last: dt.date | None = None) -> "Span":
        return cls(DeliveryDay(market, first).start, DeliveryDay(market, last or first).end)

    @classmethod
    def of_year(cls, year: int) -> "Span":
        return cls(*(dt.datetime(each, 1, 1, tzinfo=dt.UTC) for each in (year, year + 1)))

    def hours(self) -> pd.DatetimeIndex:
        """The start of every whole UTC hour within."""
        start, end = pd.Timestamp(self.start).ceil("h"), pd.Timestamp(self.end).floor("h")
        return pd.date_range(start, periods=max((end - start) // HOUR, 0), freq="h", unit="us")

    def pieces(self, longest: dt.timedelta) -> list["Span"]:
        """The span in parts no longer than `longest`, newest first."""
        count = -((self.start - self.end) // longest)
        edges = [*(self.end - index * longest for index in range(count)), self.start]
        return [Span(start, end) for end, start in pairwise(edges)]


@dataclass(frozen=True)
class Delivery:
    """Everything the publisher has for `span`: files' contents, by the publisher's names."""

    span: Span
    files: Mapping[str, bytes] = field(repr=False)
    originals: Mapping[str, bytes] = field(default_factory=dict, repr=False)
    """What `files` were cut from, if they are excerpts: kept, but not loaded."""


class Grain(Enum):
    """How much time a download covers, which bears on when its turn comes."""

    MONTH = auto()
    """Much history for its size, so it goes first."""
    USUAL = auto()
    INTERVAL = auto()
    """One of hundreds that only make the history fresher, so no offer waits for it."""


@dataclass(frozen=True, eq=False)
class Download:
    """A step that succeeds or fails apart from the others."""

    label: str
    end: dt.datetime
    """Orders the steps: the newest go first, as a forecast needs them most."""
    run: Callable[[Client], Iterable[Delivery]]
    megabytes: float
    requests: int = 1
    """With `megabytes`, a rough guess made in advance."""
    grain: Grain = Grain.USUAL
    after: tuple["Download", ...] = field(default=(), repr=False)
    """Steps that must end first, since they may make this one needless."""
    expected: bool = True
    """False if it will probably be needless, or find nothing published yet."""


@dataclass(frozen=True)
class Probe:
    """A small request for a feed's latest data, which a working service always answers."""

    get: Callable[[Client], tuple[str, bytes]]
    """Gives a file's name and content."""
    layout: str
    max_age: dt.timedelta | None
    """How old the newest value or issue may be; None for a feed of past years."""
    has_every_series: bool = True


@dataclass(frozen=True, eq=False)
class Wanted:
    """The hours to ask for. Those not in `lacking` are held, and may have been revised."""

    hours: pd.DatetimeIndex
    lacking: pd.DatetimeIndex
    kept: frozenset[Span] = frozenset()
    """The spans of the deliveries that are already on disk."""


@dataclass(frozen=True, eq=False)
class Feed:
    """Series that arrive in the same files."""

    title: str
    folder: str
    """Under the download folder. Requests with different answers must not share one."""
    needs: Needs
    plan: Callable[[Wanted], list[Download]]
    probe: Probe
    delay: dt.timedelta = dt.timedelta(0)
    """How long after an hour starts its absence is still normal."""
    revised: bool = True
    """Whether the publisher corrects recent values, so that they are asked for again."""
    by_receipt: bool = False
    """An hour counts as fetched only with a receipt, as a held one may be another issue's."""
    provisional: bool = False
    """Provisional prices count as delivered. If the feed is `revised`, they are asked for again."""
    optional: bool = False
    """Offers can be made without it, so its failures are warnings."""
    options: ReadOptions = field(default_factory=ReadOptions)


def union(indexes: Iterable[pd.DatetimeIndex]) -> pd.DatetimeIndex:
    return reduce(pd.DatetimeIndex.union, indexes, pd.DatetimeIndex([], dtype="M8[us, UTC]"))


def spans_of(hours: pd.DatetimeIndex, longest: dt.timedelta, gap: dt.timedelta) -> list[Span]:
    """Few spans that cover the hours and bridge any break up to `gap`, newest first."""
    starts = hours.to_series()
    runs = [run for _, run in starts.groupby((starts.diff() > gap).cumsum())]
    whole = (Span(run.iloc[0], run.iloc[-1] + HOUR) for run in reversed(runs))
    return [piece for span in whole for piece in span.pieces(longest)]


def days_of(hours: pd.DatetimeIndex, market: Market) -> list[dt.date]:
    """The market's dates on which the hours fall, newest first."""
    return sorted(set(hours.tz_convert(market.zone).date), reverse=True)


def since(needs: Needs, start: dt.datetime) -> Needs:
    return {key: hours[hours >= start] for key, hours in needs.items()}


def node_needs(needs: Needs, market: Market, stage: str) -> Needs:
    return {k: hours for k, hours in needs.items() if (k.market, k.stage) == (market.name, stage)}
