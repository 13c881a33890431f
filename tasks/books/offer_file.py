"""Reading an export back after a person has edited it."""

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from schemas.errors import InputError
from schemas.inputs import ReadOptions
from schemas.markets import DeliveryDay, Market
from schemas.offers import Offer, Step
from tasks.books.timed_rows import DeskFile
from tasks.ingest.layouts.own.time_columns import TimeColumns
from tasks.ingest.tables.rows import Rows
from tasks.ingest.tables.strict import finish
from tasks.ingest.tables.table import Table

_NOTHING = (Step(None, 0.0),)


@dataclass(frozen=True, eq=False)
class OfferRows:
    """A file's rows for one farm or battery, day and strategy."""

    table: Table
    farm: str
    date: dt.date
    strategy: str
    """The strategy that was exported; empty if the file does not say."""
    rows: pd.DataFrame
    """`line`, `interval_start`, `price`, `offer_price` and `mw`."""

    def error(self, message: str, line: int | None = None) -> InputError:
        """An error that names a line of the file, by default the first of these rows."""
        return self.table.error(message, line or int(self.rows["line"].min()))

    def offer(self, day: DeliveryDay, exported: Offer | None) -> Offer:
        """The offer that the rows spell. `exported` is the stored one that they came from.

        Raises InputError unless they cover exactly the intervals of the day's auction.
        """
        count, by_start = day.market.intervals_per_offer, self._by_start(day)
        periods = []
        for first in range(0, len(day.intervals), count):
            before = [step.price for step in exported.periods[first]] if exported else []
            periods += [self._curve(by_start[day.intervals[first]], day, before)] * count
        return Offer(tuple(periods[: len(day.intervals)]))

    def schedule(self, day: DeliveryDay) -> tuple[float, ...]:
        """A battery's MW in each of the day's intervals. It buys and sells at any price."""
        self._by_start(day)
        priced = self.rows[self.rows["price"].notna() | self.rows.duplicated("interval_start")]
        if len(priced):
            why = "a battery's schedule has one row for each interval, and no price."
            raise self.error(why, int(priced["line"].iloc[0]))
        mw = self.rows.set_index("interval_start")["mw"].sort_index()
        return tuple(mw.reindex(day.intervals, method="ffill").tolist())

    def check(self, offer: Offer, day: DeliveryDay, fault: Callable[[Offer], str | None]) -> None:
        """Raise InputError at the first interval of the offer in which `fault` finds one."""
        if not (found := fault(offer)):
            return
        count, by_start = day.market.intervals_per_offer, self._by_start(day)
        for first in range(0, len(offer.periods), count):
            alone = (
                steps if first <= number < first + count else _NOTHING
                for number, steps in enumerate(offer.periods)
            )
            if own := fault(Offer(tuple(alone))):
                raise self.error(own, int(by_start[day.intervals[first]]["line"].min()))
        raise self.error(found)

    def _by_start(self, day: DeliveryDay) -> dict[object, pd.DataFrame]:
        starts = day.intervals[:: day.market.intervals_per_offer]
        if len(stray := self.rows[~self.rows["interval_start"].isin(starts)]):
            why = f"no interval of {day.market.name}'s auction starts at this time."
            raise self.error(why, int(stray["line"].iloc[0]))
        if len(
            twice := self.rows[self.rows.duplicated(["interval_start", "price", "offer_price"])]
        ):
            why = "an earlier row has the same interval and price."
            raise self.error(why, int(twice["line"].iloc[0]))
        if len(missing := starts.difference(self.rows["interval_start"])):
            raise self.error(
                f"the offer of {self.farm} for {day.date} lacks {len(missing)} of the day's "
                f"{len(starts)} intervals, the first at "
                f"{missing[0].tz_convert(day.market.zone):%H:%M %Z}. Give each a row, with 0 MW "
                "to offer nothing."
            )
        return dict(iter(self.rows.groupby("interval_start")))

    def _curve(
        self, rows: pd.DataFrame, day: DeliveryDay, exported: list[float | None]
    ) -> tuple[Step, ...]:
        """One interval's steps in order of price, without those that add no MW."""
        unedited, steps = {day.price_floor, *exported}, []
        for line, price, entered, mw in rows[["line", "price", "offer_price", "mw"]].to_numpy():
            # The export shows each price twice, and a person may have changed either.
            if not np.isnan(entered) and entered != price and entered not in unedited:
                if not np.isnan(price) and price not in unedited:
                    raise self.error("price and offer_price differ. Make them agree.", int(line))
                price = entered
            if np.isnan(price) and len(rows) > 1:
                price = day.price_floor
            steps.append(Step(None if np.isnan(price) else float(price), float(mw)))
        curve = sorted(steps, key=lambda step: step.price or 0)
        return curve[0], *(step for before, step in pairwise(curve) if step.mw != before.mw)


def read_offers(
    path: Path, markets: Mapping[str, Market], farm: str | None, options: ReadOptions
) -> list[OfferRows]:
    """The rows of each farm, day and strategy in the file. `farm` is for one that names none.

    `markets` has each farm's market. Times that have lost their offset are on the market's clock,
    as the export wrote them. Raises InputError, with the line, at a row that cannot be read.
    """
    file = DeskFile(path, options)
    table, header = file.table, file.table.header
    if not options.time_column and (start := header.find("interval_start")) is not None:
        file.times = TimeColumns(start)
    mw = table.column("mw")
    strategy, step, *prices = map(header.find, ("strategy", "step", "price", "offer_price"))
    rows = file.rows(mw, strategy, step, *prices)
    if file.farm_column is None and farm is None:
        raise table.error("it has no column farm. Add one, or give --farm.")
    owned = {str(farm): rows} if file.farm_column is None else dict(file.by_farm(rows, markets))
    found = []
    for name, own in owned.items():
        market = markets[name]
        file.options = replace(options, timezone=options.timezone or market.zone.key)
        labels = [_texts(own, strategy), _texts(own, step)]
        frame = file.intervals(own, market, market.interval_minutes, labels).assign(
            line=own.lines,
            strategy=labels[0],
            price=_numbers(own, prices[0]),
            offer_price=_numbers(own, prices[1]),
            mw=own.numbers(mw).round(9),
        )
        for (date, exported), part in frame.groupby(["delivery_date", "strategy"]):
            found.append(OfferRows(table, name, date, exported, part))
    finish(table)
    return found


def _texts(rows: Rows, column: int | None) -> list[str]:
    return ["" if column is None else rows.text(column, row) for row in range(len(rows))]


def _numbers(rows: Rows, column: int | None) -> np.ndarray | float:
    return np.nan if column is None else rows.numbers(column, required=False).round(9)
