"""Finding the clock of SPP's monthly price files, by comparison with a daily file.

The monthly files number their hours without saying whether in GMT or Central time, and public
sources disagree. The wrong choice would shift every price by five or six hours.
"""

import csv
from collections.abc import Sequence

import numpy as np
import pandas as pd

from schemas.errors import InputError
from schemas.inputs import ReadOptions
from tasks.download.check import parse_reply
from tasks.ingest.layouts.spp_prices import MONTHLY_CLOCKS

_LEAST_HOURS = 12
_AGREEING_SHARE = 0.75


def with_clock(name: str, clock: str) -> str:
    """A monthly file's name with the mark by which the reader knows its clock."""
    return f"{name.removesuffix('.csv')}_{clock}.csv"


def first_location(content: bytes) -> list[str]:
    """The settlement location of a file's first row, if it has one."""
    rows = csv.DictReader(content[:10_000].decode("utf-8", "replace").splitlines())
    return [
        cell for name, cell in next(rows, {}).items() if cell and "location" in str(name).lower()
    ][:1]


def hourly_prices(name: str, content: bytes, nodes: Sequence[str]) -> pd.DataFrame:
    """A price file's hourly means with a column for each of `nodes` that it has."""
    header, *lines = content.splitlines()
    spellings = [node.strip().upper().encode() for node in nodes]
    kept = [line for line in lines if any(node in line.upper() for node in spellings)]
    try:
        _, rows = parse_reply(name, b"\n".join([header, *kept, b""]), ReadOptions(nodes=(*nodes,)))
    except InputError:
        return pd.DataFrame()
    if rows.empty:
        return rows
    hours, names = rows["interval_start"].dt.floor("h"), rows["node"].astype(str)
    return rows["price"].groupby([hours, names]).mean().unstack()


def matching_clock(
    name: str, content: bytes, daily: pd.DataFrame, nodes: Sequence[str]
) -> str | None:
    """The one clock on which a monthly file repeats the `daily` hourly prices, if there is one."""
    matches = [
        clock
        for clock in MONTHLY_CLOCKS
        if _agree(hourly_prices(with_clock(name, clock), content, nodes), daily)
    ]
    return matches[0] if len(matches) == 1 else None


def _agree(monthly: pd.DataFrame, daily: pd.DataFrame) -> bool:
    ours, theirs = (table.to_numpy(float) for table in monthly.align(daily, join="inner"))
    both = ~np.isnan(ours + theirs)
    close = np.isclose(ours[both], theirs[both], rtol=0.005, atol=0.02)
    return len(close) >= _LEAST_HOURS and bool(close.mean() >= _AGREEING_SHARE)
