"""Reading the fleet's risk, each farm's share of its tail, and the backtest of its VaR."""

import datetime as dt
from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd

from warehouse.storage.connection import Connection


@dataclass(frozen=True, eq=False)
class FleetDay:
    """One market's farms on one delivery day. In each frame the offers to send come first."""

    market: str
    risk: pd.DataFrame
    """Rows of `fleet_risk`."""
    shares: pd.DataFrame
    """Rows of `fleet_tail_shares`, the largest share first; none where paths are not coherent."""
    notes: tuple[str, ...]
    """What the totals leave out or cannot say, in words for the trader."""


def fleet_day(
    connection: Connection, market: str, date: dt.date, farms: Collection[str]
) -> FleetDay | None:
    """The total risk of a market's day, or None if no farm has risk figures.

    `farms` are the market's assets in today's settings.
    """

    def rows(view: str, order: str) -> pd.DataFrame:
        return connection.execute(
            f"FROM {view} WHERE book = 'main' AND market = ? AND delivery_date = ?"
            f" ORDER BY to_send DESC, strategy, {order}",
            [market, date],
        ).df()

    risk = rows("book_fleet_risk", "currency")
    if risk.empty:
        return None
    shares = rows("fleet_tail_shares", "tail_share DESC, farm")
    return FleetDay(market, risk, shares, _notes(risk, set(farms)))


def fleet_var_tests(connection: Connection, market: str) -> pd.DataFrame:
    """The row of `fleet_var_tests` for the offers to send, one for each VaR level used."""
    return connection.execute(
        "FROM fleet_var_tests WHERE book = 'main' AND market = ? AND to_send"
        " AND strategy = 'to_send' ORDER BY var_level",  # only a test of equality reaches the scan
        [market],
    ).df()


def _notes(risk: pd.DataFrame, configured: set[str]) -> tuple[str, ...]:
    added = [set(names) for names in risk["farm_names"]]
    notes = []
    for farm in sorted(configured):
        lacking = risk["strategy"][[farm not in names for names in added]]
        if len(lacking):
            totals = "every total" if len(lacking) == len(risk) else ", ".join(lacking)
            notes.append(f"{farm} has no risk figures, and is left out of {totals}.")
    notes += [
        f"{farm} is counted, but is no longer in the settings. If it was renamed, it counts twice."
        for farm in sorted(set().union(*added) - configured)
    ]
    if not risk["coherent"].all():
        notes.append(
            "VaR and CVaR are blank where the farms' paths cannot be added: a farm has its own "
            "scenarios, or was run with another seed, number of paths, VaR level or release. "
            "Run the farms again with the same settings."
        )
    return tuple(notes)
