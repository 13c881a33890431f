"""SPP's price files, the cheapest that hold the wanted hours.

A month's hourly file is tried first, then a file for each day that still lacks hours, then
five-minute files for the days whose real-time file is not out yet.
"""

import datetime as dt
import logging
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import pandas as pd

from schemas.markets import SPP, DeliveryDay
from tasks.download.client import Client
from tasks.download.errors import NotPublished, Refused
from tasks.download.feed import DAY, HOUR, Delivery, Download, Grain, Span, Wanted, days_of
from tasks.download.services import spp_names
from tasks.download.services.spp_monthly import (
    first_location,
    hourly_prices,
    matching_clock,
    with_clock,
)
from tasks.download.services.spp_names import FIVE_MINUTES
from tasks.download.services.spp_portal import Folder, file_name

_MONTH_MB, _SLOT_MB = 27, 0.13
_DAYS_WORTH_A_MONTH = 8
_DAYS_TO_COMPARE = 3
_MONTH_POSTED = 7 * DAY  # a guess, which only bears on the estimate
# A daily file comes after five days. If it is a month late, 288 requests will not find the day.
_FIVE_MINUTE_REACH = 30 * DAY
_log = logging.getLogger("offerflow.fetch")


@dataclass(frozen=True)
class Stage:
    day_path: Callable[[dt.date], str]
    month_paths: Callable[[dt.date], list[str]]
    day_mb: float
    day_posted: dt.timedelta
    """How long after a day starts its file is normally out."""
    has_five_minute_files: bool


DAY_AHEAD = Stage(spp_names.day_ahead_path, spp_names.day_ahead_month_paths, 3.5, -7 * HOUR, False)
REAL_TIME = Stage(spp_names.real_time_day_path, spp_names.real_time_month_paths, 45, 6 * DAY, True)


@dataclass
class PriceFiles:
    folder: Folder
    stage: Stage
    nodes: Sequence[str]
    _found: set[pd.Timestamp] = field(default_factory=set)
    """The hours of the monthly and daily files that have come."""
    _clocks: dict[int, str | None] = field(default_factory=dict)
    """For each year that has been compared, the clock of its monthly files."""
    _comparing: threading.Lock = field(default_factory=threading.Lock)
    _node_seen: bool = False

    def plan(self, wanted: Wanted) -> list[Download]:
        now, lacking_days = self.folder.now, days_of(wanted.lacking, SPP)
        months = {
            first: self._month(first, [day for day in lacking_days if day.replace(day=1) == first])
            for first, days in Counter(day.replace(day=1) for day in lacking_days).items()
            if days >= _DAYS_WORTH_A_MONTH and first < SPP.date_at(now).replace(day=1)
        }
        downloads = list(months.values())
        dates = wanted.hours.tz_convert(SPP.zone).date
        for day, hours in wanted.hours.groupby(dates).items():
            # If the months are GMT's, a month's last evening is in the next one's file.
            firsts = dict.fromkeys(each.replace(day=1) for each in (day, day + DAY))
            before = tuple(months[first] for first in firsts if first in months)
            if day < SPP.date_at(now) or not self.stage.has_five_minute_files:
                covered = sum(month.expected for month in before) == len(firsts)
                before = (self._day(day, hours, before, covered),)
                downloads += before
            if self.stage.has_five_minute_files and hours[-1] >= now - _FIVE_MINUTE_REACH:
                downloads += self._slots(day, hours.intersection(wanted.lacking), wanted, before)
        return downloads

    def _month(self, first: dt.date, days: Sequence[dt.date]) -> Download:
        paths, last = self.stage.month_paths(first), (first + 31 * DAY).replace(day=1) - DAY
        end = Span.of_days(SPP, last).end
        return Download(
            file_name(paths[0]),
            end,
            partial(self._get_month, paths, days),
            _MONTH_MB,
            grain=Grain.MONTH,
            expected=end + _MONTH_POSTED <= self.folder.now,
        )

    def _day(
        self, day: dt.date, hours: pd.DatetimeIndex, after: tuple[Download, ...], covered: bool
    ) -> Download:
        def run(client: Client) -> Iterator[Delivery]:
            if not self._found.issuperset(hours):
                yield self._get_day(day, client)

        return Download(
            file_name(self.stage.day_path(day)),
            Span.of_days(SPP, day).end,
            run,
            self.stage.day_mb,
            after=after,
            expected=self._is_posted(day) and not covered,
        )

    def _slots(
        self, day: dt.date, hours: pd.DatetimeIndex, wanted: Wanted, after: tuple[Download, ...]
    ) -> Iterator[Download]:
        expected = not self._is_posted(day)
        for hour in hours.to_pydatetime():
            for start in (hour + index * FIVE_MINUTES for index in range(12)):
                if (slot := Span(start, start + FIVE_MINUTES)) not in wanted.kept:
                    paths = spp_names.five_minute_paths(start)
                    yield Download(
                        file_name(paths[0]),
                        slot.end,
                        partial(self._get_slot, paths, slot, day),
                        _SLOT_MB,
                        grain=Grain.INTERVAL,
                        after=after,
                        expected=expected,
                    )

    def _get_month(
        self, paths: Sequence[str], days: Sequence[dt.date], client: Client
    ) -> Iterator[Delivery]:
        year = days[0].year
        if year in self._clocks and self._clocks[year] is None:
            return
        name, content = self.folder.get(paths, client, b"price type")
        self._check_nodes(content, days[0])
        # Before a node existed, the daily files would not have it either.
        nodes = self.nodes if self._has_a_node(content) else first_location(content)
        with self._comparing:
            if year not in self._clocks:
                yield from self._compare(name, content, nodes, days, client)
        if clock := self._clocks.get(year):
            name = with_clock(name, clock)
            hours = hourly_prices(name, content, nodes).dropna().index
            if len(hours):
                yield Delivery(Span(hours[0], hours[-1] + HOUR), {name: content})
                self._found.update(hours if clock == "HE_GMT" else _on_ordinary_days(hours))

    def _compare(
        self,
        name: str,
        content: bytes,
        nodes: Sequence[str],
        days: Sequence[dt.date],
        client: Client,
    ) -> Iterator[Delivery]:
        """Settle the year's clock by the first of the month's daily files that matches one."""
        for day in days[:_DAYS_TO_COMPARE]:
            try:
                delivery = self._get_day(day, client)
            except NotPublished:
                continue
            yield delivery
            daily = hourly_prices(*next(iter(delivery.files.items())), nodes)
            if clock := matching_clock(name, content, daily, nodes):
                self._clocks[day.year] = clock
                return
        self._clocks[days[0].year] = None
        _log.warning(
            "%s matches no daily file in GMT or in Central time. That year is taken from daily "
            "files instead, at %g MB a day.",
            name,
            self.stage.day_mb,
        )

    def _get_day(self, day: dt.date, client: Client) -> Delivery:
        name, content = self.folder.get([self.stage.day_path(day)], client)
        self._check_nodes(content, day)
        span = Span.of_days(SPP, day)
        self._found.update(span.hours())
        return Delivery(span, {name: content})

    def _get_slot(
        self, paths: Sequence[str], slot: Span, day: dt.date, client: Client
    ) -> Iterator[Delivery]:
        if pd.Timestamp(slot.start).floor("h") not in self._found:
            name, content = self.folder.get(paths, client)
            self._check_nodes(content, day)
            yield Delivery(slot, {name: content})

    def _is_posted(self, day: dt.date) -> bool:
        return DeliveryDay(SPP, day).start + self.stage.day_posted <= self.folder.now

    def _check_nodes(self, content: bytes, day: dt.date) -> None:
        """A misspelt node should not cost gigabytes of files that lack it."""
        if not (self._node_seen or self._has_a_node(content)):
            raise Refused(
                f"no settlement location is named {' or '.join(map(repr, self.nodes))} "
                f"on {day}. Check the farm's `node`"
            )
        self._node_seen = True

    def _has_a_node(self, content: bytes) -> bool:
        text = content.lower().translate(None, b'" ')
        return any(f",{node},".lower().replace(" ", "").encode() in text for node in self.nodes)


def _on_ordinary_days(hours: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Without the days of clock changes, whose numbering no comparison has shown."""
    odd = [day for day in days_of(hours, SPP) if len(Span.of_days(SPP, day).hours()) != 24]
    return hours[~pd.Index(hours.tz_convert(SPP.zone).date).isin(odd)]
