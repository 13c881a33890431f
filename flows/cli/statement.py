"""`offerflow statement`."""

import datetime as dt
import io
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from flows.cli.options import Config, FarmName, day_argument, output_format
from flows.cli.streams import write_utf8
from schemas.spreadsheets import write_csv

if TYPE_CHECKING:
    from flows._positions.statement import Statement
    from warehouse.storage.connection import Connection


def statement(
    start: Annotated[dt.date, day_argument("START", "First delivery day.")],
    end: Annotated[dt.date, day_argument("END", "Last delivery day, included.")],
    farm: FarmName = None,
    format: Annotated[
        Literal["table", "csv", "json", "xlsx"] | None,
        typer.Option(help="Default: from the name of --out, else table."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A name in .xlsx adds the days and the intervals."),
    ] = None,
    sent_only: Annotated[
        bool, typer.Option("--sent-only", help="Count only days that were sent or have awards.")
    ] = False,
    config: Config = None,
) -> None:
    """Add up each farm's output, capture price, imbalance cost, contract payments and profit."""
    from flows._positions.statement import statement_of
    from flows._results.files import write_whole
    from schemas.settings import load_settings
    from warehouse.storage.connection import reading

    chosen, settings = output_format(format, out, "table"), load_settings(config)
    with reading(settings.warehouse) as connection:
        made = statement_of(connection, settings, start, end, farm, sent_only=sent_only)
        content = _as_workbook(connection, made) if chosen == "xlsx" else _as_text(made, chosen)
    if out:
        # Excel misreads UTF-8 without a byte-order mark.
        encoding = "utf-8-sig" if chosen == "csv" and not content.isascii() else "utf-8"
        write_whole(out, content if isinstance(content, bytes) else content.encode(encoding))
        print(out)
    else:
        if chosen != "table":
            write_utf8()
        print(content, end="")
    for note in made.notes() if out or chosen != "table" else ():
        print(f"Warning: {note}", file=sys.stderr)


def _as_text(made: "Statement", format: str) -> str:
    if format == "table":
        return f"{made.text()}\n"
    if format == "json":
        return f"{json.dumps(made.rows(), indent=1, default=str)}\n"
    rows, buffer = _flat_rows(made), io.StringIO()
    write_csv(buffer, rows[0], (row.values() for row in rows))
    return buffer.getvalue()


def _as_workbook(connection: "Connection", made: "Statement") -> bytes:
    import pandas as pd

    from tasks.books.workbook import workbook
    from warehouse.runs.statement import desk_intervals

    counted = made.days.loc[made.days["counted"], "run_id"].tolist()
    notes = [f"Statement for {made.start} to {made.end}.", *made.notes()]
    return workbook(
        {
            "statement": pd.DataFrame(_flat_rows(made)),
            "days": made.days.drop(columns="run_id"),
            "intervals": desk_intervals(connection, counted),
            "notes": pd.DataFrame({"notes": notes}),
        },
        number_format="#,##0.00",
    )


def _flat_rows(made: "Statement") -> list[dict[str, object]]:
    """With each list of days in one cell."""
    from flows._positions.statement import listed_days

    return [
        {
            name: listed_days(value, len(value)) if isinstance(value, list) else value
            for name, value in row.items()
        }
        for row in made.rows()
    ]
