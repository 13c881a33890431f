"""Choosing an export's runs, its marks and its warnings."""

import datetime as dt
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import pandas as pd

from flows._results.days import compared, day_statuses
from schemas.errors import InputError, ModelError, OfferflowError
from schemas.records.position import MANUAL
from schemas.records.results import DayStatus, Goods, Mark, StoredRun
from schemas.records.runs import HeldBack
from schemas.settings import Settings
from tasks.export.formats import Export
from tasks.report.notices import notices_for
from warehouse.reports.results import assets_run, day_status, edited_by_hand
from warehouse.reports.summaries import strategy_lines
from warehouse.runs.renames import renamed_farms
from warehouse.storage.connection import Connection


@dataclass(frozen=True)
class Request:
    """What to export. `date` None means the latest day with a run, even a failed one."""

    date: dt.date | None = None
    farm: str | None = None
    name: str | None = None
    """One strategy or one producer."""
    to_send: bool = False
    """Without a `name`, only each farm's strategy to send."""
    mark_sent: bool = False
    replace_sent: bool = False
    """After the gate too, take the newest run, even a partial one, and supersede what was sent."""
    market: str | None = None
    goods: Goods | None = None
    """None means offers, unless the settings hold nothing but bidders."""

    @property
    def is_for_one(self) -> bool:
        """Whether each asset gives one strategy's offer, and not all of them."""
        return self.name is not None or self.to_send or self.mark_sent


@dataclass(frozen=True, eq=False)
class _Part:
    """One strategy's or one producer's rows."""

    asset: str
    mark: Mark | None
    """None if they are recorded for good already."""
    rows: pd.DataFrame


class Draft:
    """An export in the making. Each kind of asset adds its rows, or says why it leaves them out."""

    def __init__(self, connection: Connection, settings: Settings, request: Request) -> None:
        self.connection, self.settings, self.request = connection, settings, request
        self.now = dt.datetime.now(dt.UTC)
        self.goods: Goods = request.goods or "offers"
        self._sends_one = self.goods == "offers"
        self.name_column = "strategy" if self._sends_one else "producer"
        self.parts: list[_Part] = []
        self._warnings: list[tuple[tuple[str, ...], str]] = []
        found = day_statuses(
            connection, settings, request.date, self.goods, farm=request.farm, market=request.market
        )
        self.statuses = [self._with_run_to_export(status) for status in found]
        self._complete = all(each.current or not each.configured for each in self.statuses)
        renamed = renamed_farms(connection, settings.farms) if self._sends_one else {}
        date = found[0].asset.day.date
        self._edited = edited_by_hand(connection, date)
        self._before_renaming = {
            renamed[asset.name].name: status
            for asset in assets_run(connection, date)
            if asset.name in renamed and (status := day_status(connection, asset)).sent
        }

    def _with_run_to_export(self, status: DayStatus) -> DayStatus:
        """While the gate is open, a run made since the day was sent is the one to send next.

        A renamed farm whose day counts under its former name has only held-back runs to offer.
        """
        run, newest = status.unsent, status.newest
        if not status.current and newest and newest.held_back:
            return compared(self.connection, self.settings, replace(status, current=run or newest))
        if self.request.replace_sent and newest and newest.held_back is HeldBack.PARTIAL:
            run = newest
        if run and (self.now <= status.asset.day.gate_closure or self.request.replace_sent):
            return compared(self.connection, self.settings, replace(status, current=run))
        return status

    def warn(self, asset: str | None, text: str) -> None:
        self._warnings.append(((asset,), f"{asset}: {text}") if asset else ((), text))

    def leave_out(self, asset: str, why: str) -> None:
        """Warn that rows which were asked for are missing. The command then fails."""
        self._complete = False
        self.warn(asset, why)

    def add_strategies(
        self,
        status: DayStatus,
        run: StoredRun,
        send: str,
        offered: Collection[str],
        rows_of: Callable[[str], pd.DataFrame],
    ) -> list[str]:
        """Add the rows of the strategies that were asked for, and return all strategies' names.

        `send` is the strategy to send, and `offered` are those with an offer. `rows_of` gives a
        strategy's rows. It raises ModelError if they break the rules of their own run, and
        InputError if they do not suit today's settings.
        """
        asset, request = status.asset, self.request
        stored = {
            each.strategy: each.status for each in strategy_lines(self.connection, run.run_id)
        }
        chosen = [send if request.name is None else request.name] if request.is_for_one else stored
        if not status.configured and (request.farm is None or request.mark_sent):
            twice = " It was sent: see that the plant is not offered twice." * bool(status.sent)
            self.warn(asset.name, f"Left out, since the settings name no such {asset.kind}.{twice}")
            chosen = []
        elif request.is_for_one and asset.name in self._edited and MANUAL not in chosen:
            advice = f"To send it, use --strategy {MANUAL}; after a new run, import it again first."
            self.warn(asset.name, f"This is not the offer that was imported. {advice}")
        is_final = status.sent and self.now > asset.day.gate_closure
        again = "Run the day again" + (", and export with --replace-sent." if is_final else ".")
        for name in chosen:
            if name not in offered:
                self.leave_out(asset.name, f"strategy {name!r} has no offer.")
                continue
            try:
                rows = rows_of(name).assign(
                    strategy=name, status=stored[name], to_send=name == send
                )
            except ModelError as fault:
                raise ModelError(
                    f"{asset}, strategy {name!r}: {fault} Run the day again."
                ) from None
            except InputError as fault:
                why = f"it does not suit today's settings or outages. {fault} {again}"
                self.leave_out(asset.name, f"strategy {name!r} is left out: {why}")
            else:
                self.add(status, run, name, rows)
        return [*(strategy.name for strategy in self.settings.strategies), *stored]

    def add(self, status: DayStatus, run: StoredRun, name: str, rows: pd.DataFrame) -> None:
        """Take the rows, unless marking them would rewrite what was sent in time."""
        asset = status.asset
        former = None if status.sent else self._before_renaming.get(asset.name)
        sendings = (former or status).sendings
        earlier = [each for each in sendings if self._sends_one or each.name == name]
        mark = Mark(run.run_id, name, former.asset.name if former else None)
        if self.request.mark_sent and self.now > asset.day.gate_closure:
            if any((each.run_id, each.name) == (run.run_id, name) for each in earlier):
                self.warn(asset.name, f"{name!r} is marked as sent already; that record stays.")
                self.parts.append(_Part(asset.name, None, rows))
                return
            if any(not each.after_gate for each in earlier) and not self.request.replace_sent:
                why = "differs from what was sent before the gate closed. See --replace-sent."
                self.leave_out(asset.name, f"{name!r} is left out: it {why}")
                return
            self.warn(asset.name, "Marked as sent after gate closure.")
        if self.request.mark_sent and earlier:
            whose = f" as {mark.former_name!r}" if former else ""
            self.warn(asset.name, f"This supersedes what was marked as sent{whose}.")
        self.parts.append(_Part(asset.name, mark, rows))

    def _without_superseded(self, status: DayStatus) -> DayStatus:
        """The status without the sendings that this export replaces, which need no warning."""
        asset = status.asset
        marked = {part.mark.name for part in self.parts if part.mark and part.asset == asset.name}
        if not (self.request.mark_sent and marked):
            return status
        left = [each for each in status.sendings if not self._sends_one and each.name not in marked]
        return replace(status, sendings=tuple(left))

    def finished(self) -> Export:
        """The export, in which every row carries the warnings that bear on it."""
        exported, column = {part.asset for part in self.parts}, self.name_column
        if self._sends_one and len(exported) < len(self.parts):
            advice = "Use --to-send or --strategy."
            self.warn(None, f"The strategies are alternatives: send one. {advice}")
        statuses = map(self._without_superseded, self.statuses)
        notices = [(each.assets, str(each)) for each in notices_for(statuses, self.now)]
        if not self.parts:
            reasons = (text for _, text in (*self._warnings, *notices))
            raise OfferflowError("\n".join(["There is nothing to export.", *reasons]))
        rows = pd.concat([part.rows for part in self.parts], ignore_index=True)
        if len(fallbacks := rows.loc[rows["status"] == "fallback", column].unique()):
            names = ", ".join(map(repr, fallbacks))
            self.warn(None, f"Rows with status fallback were not optimised: {column} {names}.")
        warnings = sorted(dict.fromkeys((*self._warnings, *notices)), key=lambda each: not each[0])
        cells: list[str] = []
        to_record = {}
        for part in self.parts:
            # A row carries its own asset's warnings, and those that no other row would.
            others = exported - {part.asset}
            own = (text for who, text in warnings if not (who and others.issuperset(who)))
            if part.mark:
                to_record[part.mark] = slice(len(cells), len(cells) + len(part.rows))
            cells += [" ".join(own)] * len(part.rows)
        texts = tuple(text for _, text in warnings)
        return Export(self.goods, rows.assign(warnings=cells), texts, self._complete, to_record)
