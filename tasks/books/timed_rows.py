"""The reading that a desk's files share: whose each row is, and which interval it is for.

They go through the readers of `ingest`, but one faulty row refuses the whole file.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from schemas.errors import InputError
from schemas.inputs import ReadOptions
from schemas.markets import DeliveryDay, Market
from tasks.ingest.files import find_one_file
from tasks.ingest.layouts.own.intervals import IntervalReader
from tasks.ingest.layouts.own.time_cells import START_WORDS
from tasks.ingest.options import WatchedOptions
from tasks.ingest.reading import open_timed_table
from tasks.ingest.tables.content import Content
from tasks.ingest.tables.rows import Rows
from tasks.ingest.tables.strict import all_rows

_MOST_ROWS = 2_000_000


class DeskFile:
    """An open file of offers, awards or trades."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.options = options
        found = find_one_file(path)
        try:
            self.table, self.times = open_timed_table(found, options)
        except InputError:
            # Without a row, no column can be recognised as times, but that is not the cause.
            if len(Content(found, options.encoding).opening_text.strip().splitlines()) == 1:
                raise InputError(f"{found.name}: there are no rows below the header.") from None
            raise
        self.table.strict = True
        self.farm_column = self.table.header.find("farm", "battery")

    def rows(self, *columns: int | None) -> Rows:
        """All rows, with their times, their farm and these columns."""
        return all_rows(self.table, [*self.times.used, self.farm_column, *columns], _MOST_ROWS)

    def read_with(self, **changes: Any) -> None:
        """Give the readers the user's options with these changes, until the next call."""
        self.table.options = WatchedOptions(replace(self.options, **changes))

    def by_farm(self, rows: Rows, known: Collection[str]) -> Iterator[tuple[str, Rows]]:
        """The rows of each known name in the column `farm`. Other rows are refused."""
        assert self.farm_column is not None
        # The export puts an apostrophe before a name that a spreadsheet would run as a formula.
        spellings = {f"{mark}{name}".casefold(): name for name in known for mark in ("'", "")}
        written = rows.names(self.farm_column)
        names = np.array(
            [text if text in known else spellings.get(str(text).casefold()) for text in written]
        )
        unknown = pd.isna(names) & ~written.isna()
        rows.refuse(unknown, f"is none of the settings' ({', '.join(known)})", self.farm_column)
        for name in filter(None, dict.fromkeys(names.tolist())):
            yield name, rows.only(names == name)

    def intervals(
        self, rows: Rows, market: Market, usual_minutes: int, groups: Sequence[object]
    ) -> pd.DataFrame:
        """Each row's `interval_start`, `delivery_date`, `minute` within that day and `minutes`.

        A row lasts `usual_minutes` unless the file or --step says otherwise. `groups` are the
        columns within which a time occurs once. A row whose time was refused has nulls.
        """
        times, minutes = self.times, self.options.step or usual_minutes
        # Such files skip intervals, so their spacing says nothing. With a step of one minute the
        # reader takes each start as it stands, and the caller can name the line of a wrong one.
        as_written = times.marking == times.stamp and times.end is None
        as_written &= bool(self.table.header.words(times.marking) & START_WORDS)
        self.read_with(step=1 if as_written else minutes)
        read = IntervalReader(self.table, times).read(rows, groups, np.zeros(len(rows), bool))
        starts = pd.DatetimeIndex(read.start, tz="UTC")
        dates = pd.Series(starts.tz_convert(market.zone).date)
        midnights = {date: DeliveryDay(market, date).start for date in dates.dropna().unique()}
        elapsed = starts - pd.DatetimeIndex(pd.to_datetime(dates.map(midnights), utc=True))
        return pd.DataFrame(
            {
                "interval_start": starts,
                "delivery_date": dates,
                "minute": elapsed / pd.Timedelta(minutes=1),
                "minutes": float(minutes) if as_written else read.minutes,
            }
        )

    def column_with(self, words: Iterable[str], what: str, remedy: str) -> int:
        """The one column, other than those of times, whose name has one of the words."""
        header, wanted = self.table.header, set(words)
        others = [column for column in range(len(header.names)) if column not in self.times.used]
        found = [column for column in others if header.words(column) & wanted]
        if len(found) == 1:
            return found[0]
        if found:
            raise self.table.error(f"{header.listed(found)} could each be the {what}. {remedy}")
        everything = header.listed(range(len(header.names)))
        raise self.table.error(f"none of the columns ({everything}) is the {what}. {remedy}")
