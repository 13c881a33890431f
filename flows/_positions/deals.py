"""Importing awards and trades as revisions of their days. It needs no Prefect."""

import datetime as dt
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from flows._assets import KINDS
from flows._positions.statement import listed_days
from flows._settle.settling import settle_again
from schemas.arguments import check_name
from schemas.errors import InputError
from schemas.inputs import ReadOptions
from schemas.markets import DeliveryDay
from schemas.settings import Settings
from schemas.wording import counted, first_few
from tasks.books.position_files import Deals, Seller, read_deals
from tasks.ingest.options import check_options
from warehouse.runs.positions import dates_run, deal_history, store_revisions
from warehouse.runs.renames import renamed_farms
from warehouse.storage.connection import Connection, reading, writing

_MOST_LISTED = 20
_FIGURES = ["interval_start", "minutes", "mw", "price"]


@dataclass
class ImportSummary:
    """What an import did, for each asset and day of the file."""

    changed: list[str] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def text(self) -> str:
        listed = (first_few(days, "days", _MOST_LISTED) for days in (self.changed, self.unchanged))
        return "\n".join(line for lines in (*listed, self.notes) for line in lines)

    def settle(self, settings: Settings, dates: set[dt.date]) -> None:
        """Settle the days that have changed, if their actuals are in, and say so."""
        done = settle_again(settings, dates)
        if done.settled:
            self.notes.append(f"Days settled with this change: {done.settled}.")
        self.notes += [f"Not settled again: {line}" for line in (*done.failed, *done.kept)]


def import_deals(
    settings: Settings,
    deals: Deals,
    path: Path,
    farm: str | None = None,
    options: ReadOptions | None = None,
    *,
    add: bool = False,
    replace: bool = False,
) -> ImportSummary:
    """Store a file of `awards` or `trades`, and settle the days that it changes.

    `farm` names a farm or a battery; the file's column `farm`, or the only asset, will do instead.
    On each day that it covers, the file replaces its own earlier rows. Awards also replace those
    of the same intervals. Trades replace every other file that has an interval in common with
    them, unless `add` is set. A file that is as it was last time changes nothing, unless `replace`
    is set. Raises InputError, and stores nothing, if any row is faulty.
    """
    options = options or ReadOptions()
    check_options(options, settings.markets)
    sellers = {
        member.name: Seller(settings.markets[member.market], *member.award_limits_mw)
        for kind in KINDS.values()
        for member in kind.members(settings)
        if member.award_limits_mw
    }
    for battery in settings.batteries:  # one beside a farm is no asset, but trades on its own
        limits = -battery.limit_mw, battery.limit_mw
        sellers[battery.name] = Seller(settings.markets[battery.market], *limits)
    if not sellers:
        raise InputError(f"The settings hold no [[farm]] or [[battery]] that could have {deals}.")
    if farm is not None:
        check_name("farm", farm, sellers)
    given = read_deals(path, deals, sellers, farm, options)
    importing = _Import(deals, source_name(path), sellers, add, replace)
    if settings.warehouse.exists():
        with reading(settings.warehouse) as connection:
            summary, revisions = importing.plan(connection, given)
        if not revisions:
            return summary
    with writing(settings.warehouse) as connection:
        summary, revisions = importing.plan(connection, given)  # again, now that nobody else writes
        store_revisions(connection, deals, revisions)
        renamed = renamed_farms(connection, settings.farms)
        for name, rows in given.items():
            names = [name, *(old for old, now in renamed.items() if now.name == name)]
            if dates := sorted(set(rows["delivery_date"]) - dates_run(connection, names)):
                summary.notes.append(
                    f"{name} has no run for {listed_days(dates)}, so the {deals} there do not "
                    "count yet. Check the dates, or make the runs with `offerflow backfill`."
                )
    summary.settle(settings, {rows["delivery_date"].iloc[0] for rows in revisions})
    return summary


def source_name(path: Path) -> str:
    """The name by which a file is known when it is imported again."""
    return str(path.resolve()).encode(errors="replace").decode()


@dataclass(frozen=True)
class _Import:
    deals: Deals
    source: str
    sellers: dict[str, Seller]
    add: bool
    replace: bool

    def plan(
        self, connection: Connection, given: dict[str, pd.DataFrame]
    ) -> tuple[ImportSummary, list[pd.DataFrame]]:
        """What the file does, and all the rows of each day that gets a new revision."""
        summary, revisions, now = ImportSummary(), [], dt.datetime.now(dt.UTC)
        for name, rows in given.items():
            stored = deal_history(connection, self.deals, name, set(rows["delivery_date"]))
            rows = rows.assign(subject=name, source_file=self.source, imported_at=now)
            for date, new in rows.groupby("delivery_date"):
                history = stored[stored["delivery_date"] == date]
                current = history[history["revision"] == history["revision"].max()]
                kept = self._kept(current, new)
                whole = pd.concat([kept, new]) if len(kept) else new
                if _counted(whole) == _counted(current):
                    summary.unchanged.append(f"{name} {date}: these {self.deals} are in already.")
                elif not self.replace and _counted(new) == _counted(self._given_last(history)):
                    summary.unchanged.append(
                        f"{name} {date}: another file has corrected these {self.deals} since they "
                        "were loaded. Give --replace to go back to them."
                    )
                else:
                    revision = 1 + max(history["revision"], default=0)
                    revisions.append(whole.assign(revision=revision))
                    day = DeliveryDay(self.sellers[name].market, date)
                    change = self._in_words(day, new, current.drop(kept.index), kept)
                    summary.changed.append(f"{name} {date}, revision {revision}: {change}")
        return summary, revisions

    def _kept(self, current: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
        """Those of the day's rows that the file does not replace."""
        others = current[current["source_file"] != self.source]
        starts, ends = _spans(others)
        new_starts, new_ends = _spans(new)
        overlaps = ((starts[:, None] < new_ends) & (ends[:, None] > new_starts)).any(axis=1)
        if self.deals == "awards":
            return others[~overlaps]
        corrected = set(others.loc[overlaps, "source_file"])
        if self.add:  # a file whose every trade is repeated is an earlier state of the same list
            by_file = others.groupby("source_file")
            corrected = {source for source, rows in by_file if _counted(rows) <= _counted(new)}
        return others[~others["source_file"].isin(corrected)]

    def _given_last(self, history: pd.DataFrame) -> pd.DataFrame:
        """The rows that a file of this name gave for the day when it was last stored."""
        own = history[history["source_file"] == self.source]
        own = own[own["imported_at"] == own["imported_at"].max()]
        return own[own["revision"] == own["revision"].min()]

    def _in_words(
        self, day: DeliveryDay, new: pd.DataFrame, replaced: pd.DataFrame, kept: pd.DataFrame
    ) -> str:
        energy = (new["mw"] * new["minutes"] / 60).sum()
        text = f"{counted(len(new), self.deals[:-1])}, {energy:z,.1f} MWh net"
        for words, rows in (("in place of", replaced), ("beside", kept)):
            if len(rows):
                files = ", ".join(Path(source).name for source in rows["source_file"].unique())
                text += f", {words} {len(rows)} from {files}"
        if self.deals == "trades" and (replaced["source_file"] != self.source).any():
            return f"{text}. If both files count, import the other again with --add --replace."
        if self.deals == "awards" and (lacking := len(day.intervals) - len(new) - len(kept)):
            return (
                f"{text}. No award covers {counted(lacking, 'interval')}, where the offer's "
                "clearing is simulated; write 0 if nothing cleared."
            )
        return f"{text}."


def _spans(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    starts = rows["interval_start"].to_numpy("datetime64[m]").astype(int)
    return starts, starts + rows["minutes"].to_numpy()


def _counted(rows: pd.DataFrame) -> Counter[tuple[object, ...]]:
    """How often each combination of time, volume and price occurs, whatever the rows' order."""
    return Counter(rows.filter(_FIGURES).itertuples(index=False, name=None))
