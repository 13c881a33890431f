"""The statement: each asset's result over a period, and the days that need a second look."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from typing import Any

import pandas as pd

from flows._assets import KINDS
from flows._runtime.text_table import text_table
from schemas.arguments import check_name, check_range
from schemas.errors import InputError
from schemas.settings import Settings
from schemas.settings.farm import Economics
from schemas.wording import amount, counted, first_few
from warehouse.runs.renames import renamed_farms
from warehouse.runs.statement import desk_results
from warehouse.storage.connection import Connection

_SUMS = ["market_value", "production_credit", "operating_cost", "sold_mwh", "traded_mwh"]
_HEADINGS = {
    "days": "days",
    "produced_mwh": "MWh",
    "capture_price": "capture price",
    "market_value": "at day-ahead",
    "imbalance_cost": "imbalance cost",
    "contract_payment": "contracts",
    "production_credit": "credit",
    "operating_cost": "operating cost",
    "profit": "profit",
}
_FLAGS = {
    "unsettled": "not counted, since not settled (`offerflow settle` says why)",
    "estimated": "counted, but partly estimated",
    "unsent": "never marked as sent; without awards, the offer to send is taken to have cleared",
    "simulated": "counted with simulated curtailment, not at the readings",
    "other_contracts": "settled under other contracts than today's (see `settle --restate`)",
}
"""What each list of days means."""
_MOST_STRETCHES = 8


@dataclass(frozen=True, eq=False)
class Statement:
    start: dt.date
    end: dt.date
    days: pd.DataFrame
    """A row for each asset and day, with a column for each flag. `counted` days make the totals."""
    sent_only: bool

    def rows(self) -> list[dict[str, Any]]:
        """One for each asset and currency. The figures are None if no day is counted."""
        return [
            {"farm": farm, "currency": currency, **_totals(days)}
            | {f"{flag}_days": [*days.loc[days[flag], "delivery_date"]] for flag in _FLAGS}
            for (farm, currency), days in self.days.groupby(["farm", "currency"])
        ]

    def notes(self) -> Iterator[str]:
        """A line for each asset's days with the same flag, and for each day with a note."""
        meanings = _FLAGS | ({"unsent": "not counted, since never sent"} if self.sent_only else {})
        for farm, days in self.days.groupby("farm"):
            has_run = days["run_id"].notna()
            days = days.assign(no_run=~has_run, unsettled=days["unsettled"] & has_run)
            for flag, meaning in ({"no_run": "not counted, for want of a run"} | meanings).items():
                if dates := days.loc[days[flag], "delivery_date"].tolist():
                    yield f"{farm}: {counted(len(dates), 'day')} {meaning}: {listed_days(dates)}."
            noted = days[days["note"].notna()]
            lines = [f"{farm} {day.delivery_date}: {day.note}." for day in noted.itertuples()]
            yield from first_few(lines, "days", _MOST_STRETCHES)

    def text(self) -> str:
        rows = self.rows()
        for currency, days in self.days.groupby("currency"):
            if days["farm"].nunique() > 1:
                rows.append({"farm": "total", "currency": currency, **_totals(days), "days": None})
        rare = ("production_credit", "operating_cost")
        shown = [name for name in _HEADINGS if name not in rare or any(row[name] for row in rows)]
        decimals = {"days": 0, "produced_mwh": 1}
        cells = [
            [row["farm"], row["currency"], *(amount(row[n], decimals.get(n, 2)) for n in shown)]
            for row in rows
        ]
        header = ["farm", "currency", *(_HEADINGS[name] for name in shown)]
        table = text_table(header, cells, right=range(2, len(header)))
        parts = f"Statement for {self.start} to {self.end}", table, "\n".join(self.notes())
        return "\n\n".join(filter(None, parts))


def statement_of(
    connection: Connection,
    settings: Settings,
    start: dt.date,
    end: dt.date,
    farm: str | None = None,
    *,
    sent_only: bool = False,
) -> Statement:
    """The record's results from `start` to `end`, both included, for every asset or for `farm`.

    A renamed farm's days are listed under its present name. With `sent_only`, a day counts only if
    it was marked as sent or has awards.
    """
    check_range(start, end)
    currencies = {
        member.name: settings.markets[member.market].currency_code
        for kind in KINDS.values()
        for member in kind.members(settings)
        if member.award_limits_mw
    }
    renamed = {old: now.name for old, now in renamed_farms(connection, settings.farms).items()}
    days = desk_results(connection, start, end).replace({"farm": renamed})
    keys, dates = ["farm", "delivery_date"], pd.date_range(start, end).date
    expected = pd.MultiIndex.from_product([currencies, dates], names=keys).to_frame(index=False)
    days = days.astype(dict.fromkeys(keys, object)).merge(expected.astype(object), how="outer")
    if farm is not None:
        farm = (renamed | {each.name: each.farm for each in settings.batteries}).get(farm) or farm
        check_name("farm", farm, days["farm"].unique())
        days = days[days["farm"] == farm]
    if days.empty:
        raise InputError("There is no farm or battery, in the settings or in those days' record.")
    is_settled, is_sent = days["profit"].notna(), days["is_sent"].isin([True])
    is_counted = is_settled & (is_sent | days["awarded"].isin([True]) | (not sent_only))
    days = days.assign(
        currency=days["currency"].fillna(days["farm"].map(currencies)),
        counted=is_counted,
        unsettled=~is_settled,
        estimated=is_counted & days["estimated"].isin([True]),
        unsent=days["run_id"].notna() & ~is_sent & ~(is_counted & sent_only),
        simulated=is_counted & (days["curtailed_mwh"] > 0),
        other_contracts=is_counted & pd.Series(_has_other_contracts(days, settings), days.index),
    )
    return Statement(start, end, days.drop(columns=["contracts", "is_sent"]), sent_only)


def listed_days(dates: Iterable[dt.date], most: int = _MOST_STRETCHES) -> str:
    """Rising dates as at `most` so many stretches, such as `2025-06-01 to 2025-06-03`."""
    runs = groupby(enumerate(dates), lambda item: item[1].toordinal() - item[0])
    spans = ([date for _, date in members] for _, members in runs)
    stretches = [f"{span[0]} to {span[-1]}" if span[1:] else str(span[0]) for span in spans]
    return ", ".join(first_few(stretches, "stretches", most)).removesuffix(".")


def _totals(days: pd.DataFrame) -> dict[str, float | None]:
    counted_days = days[days["counted"]]
    names = [
        "produced_mwh",
        "capture_price",
        "imbalance_cost",
        "contract_payment",
        "profit",
        *_SUMS,
    ]
    sums = counted_days.reindex(columns=names).sum(min_count=1)
    if sums["produced_mwh"] > 0:
        sums["capture_price"] = sums["market_value"] / sums["produced_mwh"]
    figures = {name: None if pd.isna(sum) else round(sum, 6) + 0.0 for name, sum in sums.items()}
    return {"days": len(counted_days), **figures}


def _has_other_contracts(days: pd.DataFrame, settings: Settings) -> list[bool]:
    farms = {farm.name: farm for farm in settings.farms}
    terms = cache(lambda text: Economics.model_validate_json(f'{{"contract": {text}}}'))
    return [
        isinstance(text, str)
        and name in farms
        and terms(text).on(date).contract != farms[name].on(date).contract
        for name, date, text in days[["farm", "delivery_date", "contracts"]].to_numpy()
    ]
