"""What settlement asks of each kind of asset, in the `settle` module of its package."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import pandas as pd

from schemas.markets import DeliveryDay
from schemas.records.position import Position
from schemas.settings.farm import Farm
from schemas.settings.root import Settings
from schemas.wording import first_few
from warehouse.runs.settlements import RunToSettle
from warehouse.storage.connection import Connection

_WORDS = {
    "da_price": "day-ahead price",
    "rt_price": "real-time price",
    "wind_mw": "output",
    "demand_mw": "actual demand",
}
_MOST_NAMED = 3


@dataclass(frozen=True, eq=False)
class Context:
    """What all the days of one command share. The connection is only read."""

    connection: Connection
    settings: Settings
    farms: Mapping[str, Farm]
    """Today's farms, under their present and their former names."""
    force: bool = False
    restate: bool = False
    """Whether today's contracts take the place of those that the record's days have."""


@dataclass(frozen=True, eq=False)
class Actuals:
    """What happened on one day."""

    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A row for each interval, with NaN for what is unknown, and the column `estimated`."""
    note: str | None = None
    """Which readings were estimated, and why."""
    fault: str | None = None
    """Why the day's data cannot be true, so that it must not be settled on them."""

    @property
    def lacking(self) -> str:
        """What the day waits for; empty if it can be settled."""
        return self.fault or ", ".join(
            f"no {_WORDS[str(name)]} for {missing} of {len(self.table)} intervals"
            for name, missing in self.table.isna().sum().items()
            if missing
        )


@dataclass(frozen=True, eq=False)
class Due:
    """A run whose day has all of its actuals."""

    run: RunToSettle
    actuals: pd.DataFrame
    position: Position | None
    """None unless the run is the one that `interval_pnl` shows for its day."""


class AssetSettlement(Protocol):
    """Settles the runs of one asset that share their settings and a month."""

    @property
    def terms(self) -> str | None:
        """As text, all but inputs and code that can change a result; None to read them anyway."""

    @property
    def kept(self) -> Mapping[str, str]:
        """The `trips` and `contracts` that were applied, in JSON, to store with a settlement."""

    def actuals(self, days: Sequence[DeliveryDay]) -> list[Actuals]:
        """Each day's actuals. Raises InputError if a whole series has not been loaded."""

    def results(self, due: Sequence[Due]) -> dict[str, pd.DataFrame]:
        """Validated rows with `run_id`, by table. Raises OfferflowError if one day fails."""


class Settle(Protocol):
    """The `settle` module of a kind of asset."""

    def settlement(self, context: Context, run: RunToSettle) -> AssetSettlement:
        """For the runs that are like this one. Raises InputError if their terms are lost."""


def named_intervals(day: DeliveryDay, which: np.ndarray) -> str:
    """The first few of the marked intervals' starts on the market's clock."""
    starts = day.intervals[which].tz_convert(day.market.zone)
    times = [f"{start:%H:%M %Z}" for start in starts]
    return ", ".join(first_few(times, "intervals", _MOST_NAMED)).removesuffix(".")
