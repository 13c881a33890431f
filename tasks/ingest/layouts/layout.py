"""What a layout is, and the draft rows that it produces."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from schemas.inputs import Kind
from schemas.markets import price_rule
from tasks.ingest.tables.header import Header
from tasks.ingest.tables.rows import Rows
from tasks.ingest.tables.stamps import NO_TIME, Times
from tasks.ingest.tables.steps import without_stray_seconds
from tasks.ingest.tables.table import Table

POINT_FORECAST = 0.5
PROVISIONAL = 0
"""The revision of a value that any ordinary one supersedes."""
_PRICE_LIMIT = 100_000
"""Or a multiple of the market's cap, for a currency of small units."""


@dataclass(frozen=True, eq=False)
class Draft:
    """A batch before validation. The frame's index is each row's position in `rows`."""

    kind: Kind
    rule: str
    frame: pd.DataFrame
    rows: Rows

    def at_nodes(self, nodes: tuple[str, ...]) -> "Draft":
        """Prices at the nodes with these ids or names; everything if none is given."""
        if not nodes:
            return self
        wanted = [node.strip().casefold() for node in nodes]
        keep = np.zeros(len(self.frame), dtype=bool)
        for column in (self.frame["node"].array, self.frame["node_name"].array):
            keep |= column.categories.str.casefold().isin(wanted)[column.codes]
        return replace(self, frame=self.frame[keep])


@dataclass(frozen=True)
class Layout:
    """One publisher's table. `recognises` sees each of a file's first rows as a possible header."""

    name: str
    recognises: Callable[[Header], bool]
    read: Callable[[Table], Iterator[Draft]]


def draft(
    rows: Rows,
    kind: Kind,
    rule: str,
    start: Times,
    minutes: int | np.ndarray,
    *,
    revision: int | np.ndarray = 1,
    issued_at: Times | np.datetime64 = NO_TIME,
    **columns: str | float | np.ndarray | pd.Categorical,
) -> Draft:
    """Rows of `kind` from arrays and constants, without those that lack a value."""
    count = len(rows)
    filled = {name: _column(values, count) for name, values in columns.items()}
    whole = {"minutes": _column(minutes, count), "revision": _column(revision, count)}
    complete = ~np.isnat(start)
    for values in (*filled.values(), *whole.values()):
        complete &= ~pd.isna(values)
    frame = pd.DataFrame(
        {
            "interval_start": _utc(start),
            **{
                name: np.nan_to_num(v).clip(-1, 1 << 31).astype(np.int64)
                for name, v in whole.items()
            },
            "issued_at": _utc(np.broadcast_to(issued_at, count)),
            **filled,
        },
        copy=False,
    )
    return Draft(kind, rule, frame if complete.all() else frame[complete], rows)


def price_draft(
    rows: Rows,
    market: str,
    stage: str,
    start: Times,
    minutes: int | np.ndarray,
    node: str | pd.Categorical,
    price: np.ndarray,
    *,
    name: pd.Categorical | None = None,
    revision: int | np.ndarray = 1,
) -> Draft:
    """Prices. A node without a name is named by its id."""
    rules = rows.table.context.markets[market]
    rows.table.facts.setdefault("unit", f"{rules.currency_code}/MWh")
    limit = max(_PRICE_LIMIT, 25 * rules.price_cap)
    if (beyond := np.abs(price) > limit).any():
        rows.refuse(beyond, f"the price is outside {-limit:,.0f} to {limit:,.0f} per MWh")
        price = np.where(beyond, np.nan, price)
    if name is not None and name.isna().any():
        name = pd.Categorical(np.where(name.isna(), np.asarray(node), np.asarray(name)))
    return draft(
        rows,
        Kind.PRICE,
        price_rule(market, stage),
        start,
        minutes,
        revision=revision,
        market=market,
        node=node,
        node_name=node if name is None else name,
        stage=stage,
        price=price,
    )


def on_grid(rows: Rows, start: Times, minutes: int) -> Times:
    """The starts that are multiples of a publisher's step; the others are refused."""
    start = without_stray_seconds(start)
    stray = ~np.isnat(start) & (start.view(np.int64) % (minutes * 60_000_000) != 0)
    rows.refuse(stray, f"the time is not on a step of {minutes} minutes")
    return np.where(stray, NO_TIME, start)


def is_five_minute(times: Times) -> bool:
    """Whether too many stamps are off the hour to be slips in an hourly file."""
    known = without_stray_seconds(times[~np.isnat(times)])
    return bool((known != known.astype("datetime64[h]")).sum() > 0.25 * len(known))


def constant(text: str, count: int) -> pd.Categorical:
    return pd.Categorical.from_codes(np.zeros(count, dtype=np.int8), [text], validate=False)


def _column(
    values: str | float | np.ndarray | pd.Categorical, count: int
) -> np.ndarray | pd.Categorical:
    if isinstance(values, str):
        return constant(values, count)
    return np.full(count, values) if isinstance(values, int | float) else values


def _utc(times: Times) -> pd.api.extensions.ExtensionArray:
    return pd.DatetimeIndex(times.astype("datetime64[us]"), tz="UTC").array
