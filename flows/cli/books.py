"""`offerflow books`."""

from typing import Annotated

import typer

from flows._runtime.text_table import text_table
from flows.cli.options import Config
from schemas.arguments import check_name
from schemas.errors import InputError
from schemas.wording import counted


def books(
    delete: Annotated[
        str | None, typer.Option(metavar="NAME", help="Delete this book and all its results.")
    ] = None,
    config: Config = None,
) -> None:
    """List the record and the backtests that `backfill --book` has stored, or delete one."""
    from flows._results.books import mixed_note, mixed_settings
    from schemas.records.runs import MAIN_BOOK
    from schemas.settings import load_settings
    from warehouse.runs.books import book_lines, book_names, delete_book
    from warehouse.storage.connection import reading, writing

    if delete == MAIN_BOOK:
        raise InputError(f"The book {MAIN_BOOK!r} is the record, which cannot be deleted.")
    warehouse = load_settings(config).warehouse
    if delete is not None:
        with reading(warehouse) as connection:
            check_name("book", delete, book_names(connection)[1:])
        with writing(warehouse) as connection:
            runs = delete_book(connection, delete)
        print(f"Deleted the book {delete!r}, with {counted(runs, 'run')}.")
        return
    with reading(warehouse) as connection:
        mixed = {
            line: mixed_settings(connection, line.book, line.asset)
            for line in book_lines(connection)
        }
    header = ["book", "asset", "first day", "last day", "days", "settled", "settings"]
    rows = [[*map(str, line), "mixed" if keys else "uniform"] for line, keys in mixed.items()]
    print(text_table(header, rows, right={4, 5}))
    for line, keys in mixed.items():
        if keys:
            print(mixed_note(line.book, line.asset, keys))
