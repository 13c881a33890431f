"""`offerflow compare`."""

import json
import sys
from collections.abc import Iterator, Sequence
from textwrap import shorten
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from flows._runtime.text_table import text_table
from flows.cli.options import Config, FarmName
from flows.cli.streams import write_utf8
from schemas.arguments import check_name
from schemas.errors import InputError
from schemas.spreadsheets import write_csv
from schemas.wording import amount, level

if TYPE_CHECKING:
    from schemas.records.books import Comparison

_WIDEST_VALUE = 48


def compare(
    books: Annotated[
        list[str],
        typer.Argument(
            metavar="BOOK BOOK...", help="Gains are over the first; main is the record."
        ),
    ],
    format: Annotated[
        Literal["table", "csv", "json"], typer.Option(help="json is a list of row objects.")
    ] = "table",
    farm: FarmName = None,
    config: Config = None,
) -> None:
    """Set books side by side on their common settled days: settings, profit, tails and gain."""
    from flows._results.books import compare_books
    from schemas.settings import load_settings
    from warehouse.runs.books import book_lines, book_names
    from warehouse.storage.connection import reading

    books = list(dict.fromkeys(books))
    with reading(load_settings(config).warehouse) as connection:
        for book in books:
            check_name("book", book, book_names(connection))
        if len(books) < 2:
            raise InputError("Name at least two different books. `offerflow books` lists them.")
        if farm is not None:
            check_name("farm", farm, (line.asset for line in book_lines(connection)))
        comparison = compare_books(connection, books, farm)
    table = comparison.rows
    if table.empty or table["book"].nunique() < 2:
        raise InputError(" ".join(["There is nothing to compare.", *comparison.notes]))
    rows: list[Any] = table.astype(object).where(table.notna(), None).to_dict("records")
    if format == "table":
        print("\n\n".join(_sections(comparison, rows, books)))
        return
    write_utf8()
    if format == "csv":
        write_csv(sys.stdout, table.columns, (row.values() for row in rows))
    else:
        print(json.dumps(rows, indent=1, default=str))
    for note in comparison.notes:
        print(f"Warning: {note}", file=sys.stderr)


def _sections(
    comparison: "Comparison", rows: Sequence[dict[str, Any]], books: Sequence[str]
) -> Iterator[str]:
    from tasks.books.figures import FEWEST_DAYS_FOR_INTERVAL

    settings = [
        [each.farm, each.setting, *(_short(each.values.get(book, "-")) for book in books)]
        for each in comparison.differences
    ]
    yield text_table(["farm", "setting", *books], settings) if settings else "No setting differs."
    header = ["farm", "strategy", "book", "currency", "days", "realised", "expected", "worst day"]
    header += ["worst 10%", "below VaR", "in 90% band", "gain", "95% interval"]
    yield text_table(header, map(_cells, rows), right=range(4, 13))
    legend = (
        f"Amounts are for one day, on the books' common days. The gain is over {books[0]!r}; "
        f"its interval needs {FEWEST_DAYS_FOR_INTERVAL} days."
    )
    estimated = ["Some days are settled as estimated."] * any(r["estimated_days"] for r in rows)
    yield "\n".join([legend, *comparison.notes, *estimated])


def _cells(row: dict[str, Any]) -> list[str]:
    money = ("days", "mean_profit", "expected_profit", "worst_day", "realised_cvar")
    stated = f" of {level(1 - row['var_level'])}" if row["var_level"] else ""
    return [
        *(row["farm"], row["strategy"], row["book"] + " (mixed)" * row["mixed"], row["currency"]),
        *(amount(row[name]) for name in money),
        "-" if row["breach_rate"] is None else f"{row['breach_rate']:.0%}{stated}",
        "-" if row["coverage_90"] is None else f"{row['coverage_90']:.0%}",
        amount(row["gain"]),
        "-"
        if row["gain_low"] is None
        else f"{amount(row['gain_low'])} to {amount(row['gain_high'])}",
    ]


def _short(value: str) -> str:
    return (
        value if len(value) <= _WIDEST_VALUE else shorten(value, _WIDEST_VALUE, placeholder="...")
    )
