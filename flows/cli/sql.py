"""`offerflow sql`."""

import csv
import datetime as dt
import json
import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Annotated, Any, Literal

import typer

from flows._runtime.text_table import text_table
from flows.cli.options import Config

_Rows = Iterable[Sequence[Any]]


def sql(
    query: Annotated[str, typer.Argument(help="DuckDB SQL; - reads it from standard input.")],
    format: Annotated[
        Literal["table", "csv", "json"], typer.Option(help="json is a list of row objects.")
    ] = "table",
    config: Config = None,
) -> None:
    """Query the warehouse, read-only. Times are UTC."""
    import duckdb

    from schemas.errors import InputError
    from schemas.settings import load_settings
    from warehouse.connection import reading
    from warehouse.publication import rules_are_stored
    from warehouse.query import run_query

    settings = load_settings(config)
    with reading(settings.warehouse) as connection:
        if not rules_are_stored(connection, settings.publication):
            print(
                "Warning: available_at follows the earlier [publication] rules until the next "
                "ingest or run.",
                file=sys.stderr,
            )
        result = run_query(connection, sys.stdin.read() if query == "-" else query)

        def rows() -> Iterator[Sequence[Any]]:
            while chunk := result.fetchmany(10_000):
                yield from chunk

        printer = {"table": _print_table, "csv": _print_csv, "json": _print_json}[format]
        try:
            printer([column[0] for column in result.description], rows())
        except duckdb.Error as error:
            raise InputError(str(error)) from None


def _print_table(names: list[str], rows: _Rows) -> None:
    numeric: set[int] = set()
    cells = []
    for row in rows:
        numeric.update(i for i, value in enumerate(row) if type(value) in (int, float, Decimal))
        cells.append([_shown(value) for value in row])
    print(text_table(names, cells, right=numeric))
    print(f"({len(cells):,} row{'s' * (len(cells) != 1)})", file=sys.stderr)


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    return "NULL" if value is None else str(value)


def _print_csv(names: list[str], rows: _Rows) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(names)
    writer.writerows([_csv_cell(value) for value in row] for row in rows)


def _csv_cell(value: Any) -> Any:
    from schemas.spreadsheets import as_spreadsheet_text

    return as_spreadsheet_text(value) if isinstance(value, str) else value


def _print_json(names: list[str], rows: _Rows) -> None:
    keys: list[str] = []
    for name in names:
        while name in keys:  # a join can repeat a name, and an object would drop one of them
            name += "_1"
        keys.append(name)
    objects = [json.dumps(dict(zip(keys, map(_plain, row), strict=True))) for row in rows]
    print("[" + ",\n ".join(objects) + "]")


def _plain(value: Any) -> Any:
    """The value in JSON's types. JSON has no NaN or infinity, so those become null."""
    match value:
        case None | str() | int():
            return value
        case float() | Decimal():
            return float(value) if math.isfinite(value) else None
        case dt.date() | dt.time():
            return value.isoformat()
        case list() | tuple():
            return [_plain(item) for item in value]
        case dict():
            return {str(key): _plain(item) for key, item in value.items()}
    return str(value)
