"""Setting books side by side. It needs no Prefect."""

import json
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from flows._settle.summary import curtailment_note
from schemas.records.books import Comparison, Difference, Setup
from schemas.settings.outage import Outage
from schemas.wording import first_few
from tasks.books.differences import differing
from tasks.books.figures import figures, on_common_days
from warehouse.runs.books import settled_results, setups
from warehouse.runs.settlements import simulated_curtailment
from warehouse.storage.connection import Connection

_MOST_NAMED = 8


def compare_books(
    connection: Connection, books: Sequence[str], farm: str | None = None
) -> Comparison:
    """Each farm's and the producers' results on the days settled in all books that have them.

    Gains are over the first book.
    """
    rows: list[dict[str, object]] = []
    differences: list[Difference] = []
    notes = []
    for key, results in settled_results(connection, books, farm).groupby("farm", sort=False):
        name, common = str(key), on_common_days(results)
        if absent := [book for book in books if book not in set(results["book"])]:
            notes.append(f"{name} has no settled day in {', '.join(map(repr, absent))}.")
        if common.empty:
            notes.append(f"The books have no settled day of {name} in common.")
            continue
        if common["currency"].nunique() > 1:
            notes.append(f"{name} was run in several currencies, which are never added or paired.")
        known = {
            book: _with_outages(setups(connection, book, name), common[common["book"] == book])
            for book in books
            if book not in absent
        }
        used = {book: _used(common[common["book"] == book], known[book]) for book in known}
        rows += _rows(name, common, books, known)
        differences += _differences(name, used)
        notes += filter(
            None, (mixed_note(book, name, list(differing(used[book]))) for book in used)
        )
    notes += [
        curtailment_note(each)
        for each in simulated_curtailment(connection, None, None, None)
        if each.book in books and farm in (None, each.asset)
    ]
    return Comparison(pd.DataFrame(rows), tuple(differences), tuple(notes))


def mixed_settings(connection: Connection, book: str, name: str) -> list[str]:
    """The settings that are not the same on all of an asset's days in the book."""
    return list(differing(list(setups(connection, book, name).values())))


def mixed_note(book: str, name: str, settings: Sequence[str]) -> str:
    """The sentence that marks a book with mixed settings; empty if there are none."""
    if not settings:
        return ""
    listed = ", ".join(first_few(settings, "settings", _MOST_NAMED)).removesuffix(".")
    return f"Mixed settings: the days of {name} in the book {book!r} differ in {listed}."


def _with_outages(known: Mapping[str, Setup], days: pd.DataFrame) -> dict[str, Setup]:
    """Outages differ from day to day, so a book is described by all that its days foresaw."""
    outages = {
        _in_words(Outage.model_validate(each))
        for listed in days["outages"].dropna().unique()
        for each in json.loads(listed)
    }
    described = ", ".join(sorted(outages)) or None
    return {key: {**setup, "outages": described} for key, setup in known.items()}


def _in_words(outage: Outage) -> str:
    share = f"{outage.available_share:.0%}" * (outage.available_share < 1)
    cap = "" if outage.available_mw is None else f"{outage.available_mw:g} MW"
    left = " and ".join(filter(None, [share, cap]))
    return f"{outage.start:%Y-%m-%dT%H:%M} to {outage.end:%Y-%m-%dT%H:%M} at {left}"


def _used(days: pd.DataFrame, known: Mapping[str, Setup]) -> list[Setup]:
    return [known[setup] for setup in days["setup"].unique()]


def _rows(
    farm: str, common: pd.DataFrame, books: Sequence[str], known: Mapping[str, Mapping[str, Setup]]
) -> Iterator[dict[str, object]]:
    for (strategy, currency), rows in common.groupby(["strategy", "currency"]):
        by_book = dict(iter(rows.groupby("book")))
        first = by_book.get(books[0])
        for book in filter(by_book.__contains__, books):
            days = by_book[book]
            used, reference, differs = _used(days, known[book]), None, []
            if first is not None and book != books[0]:
                differs = list(differing([*_used(first, known[books[0]]), *used], str(strategy)))
                if days["delivery_date"].tolist() == first["delivery_date"].tolist():
                    reference = first
            yield {
                "book": book,
                "farm": farm,
                "strategy": strategy,
                "currency": currency,
                **figures(days, reference),
                "mixed": bool(differing(used, str(strategy))),
                "differs": ", ".join(differs),
            }


def _differences(farm: str, used: Mapping[str, list[Setup]]) -> Iterator[Difference]:
    owners = [book for book, each in used.items() for _ in each]
    for setting, values in differing([setup for each in used.values() for setup in each]).items():
        by_book: dict[str, dict[str, None]] = {book: {} for book in used}
        for book, value in zip(owners, values, strict=True):
            by_book[book][value or "-"] = None
        yield Difference(farm, setting, {book: " | ".join(each) for book, each in by_book.items()})
