"""`offerflow sql`."""

import datetime as dt
import json
import math
import signal
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import Annotated, Any, Literal

import typer

from flows._runtime.text_table import text_table
from flows.cli.options import Config
from flows.cli.streams import write_utf8
from schemas.errors import InputError
from schemas.spreadsheets import write_csv
from schemas.wording import counted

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

    from schemas.settings import load_settings
    from warehouse.inputs.publication import rules_are_stored
    from warehouse.storage.connection import reading
    from warehouse.storage.query import run_query

    settings = load_settings(config)
    with reading(settings.warehouse) as connection, _ended_by_ctrl_c():
        if not rules_are_stored(connection, settings):
            print(
                "Warning: available_at follows the earlier [publication] rules until the next "
                "ingest or run.",
                file=sys.stderr,
            )
        result = run_query(connection, _text_of(query))

        def rows() -> Iterator[Sequence[Any]]:
            while chunk := result.fetchmany(10_000):
                yield from chunk

        printer = {"table": _print_table, "csv": _print_csv, "json": _print_json}[format]
        try:
            printer([column[0] for column in result.description], rows())
        except duckdb.Error as error:
            raise InputError(str(error)) from None


@contextmanager
def _ended_by_ctrl_c() -> Iterator[None]:
    """Left to itself, DuckDB waits for its threads to finish a runaway query."""
    before = signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _text_of(query: str) -> str:
    raw = sys.stdin.buffer.read() if query == "-" else query.encode(errors="surrogateescape")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        raise InputError("The query is not UTF-8 text. Save it as UTF-8.") from None


def _print_table(names: list[str], rows: _Rows) -> None:
    numeric: set[int] = set()
    cells = []
    for row in rows:
        numeric.update(i for i, value in enumerate(row) if type(value) in (int, float, Decimal))
        cells.append([_shown(value) for value in row])
    print(text_table(names, cells, right=numeric))
    print(f"({counted(len(cells), 'row')})", file=sys.stderr)


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    return "NULL" if value is None else str(value)


def _print_csv(names: list[str], rows: _Rows) -> None:
    write_utf8()
    write_csv(sys.stdout, names, rows)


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
