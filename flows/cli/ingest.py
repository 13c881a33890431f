"""`offerflow ingest`."""

from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

import typer

from flows.cli.options import Config
from schemas.errors import InputError, OfferflowError


def _hint(flag: str, metavar: str, help: str) -> Any:
    return typer.Option(
        flag, metavar=metavar, help=help, rich_help_panel="For files that do not say"
    )


def _choice(flag: str, metavar: str | None, help: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=help, rich_help_panel="Which values to read")


def ingest(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH...", help="Files, folders, zip or gz archives.")
    ],
    series: Annotated[
        str | None,
        typer.Option("--series", metavar="NAME", help="The name for a meter or forecast file."),
    ] = None,
    timezone: Annotated[
        str | None,
        typer.Option(
            "--timezone",
            metavar="ZONE",
            help="The clock of stamps without an offset: America/Chicago, UTC or -06:00.",
        ),
    ] = None,
    node: Annotated[
        list[str] | None,
        typer.Option(
            "--node",
            metavar="NODE",
            help="Keep only this node; repeat for more. Names the node of a file without one.",
        ),
    ] = None,
    replace: Annotated[
        bool,
        typer.Option(
            "--replace", help="Forget what these files gave before, and prefer them to others."
        ),
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show how each file would be read; store nothing.")
    ] = False,
    column: Annotated[
        str | None,
        _choice(
            "--column", "NAME", "The values: a column, a pattern 'T* kW' or a sum 'a + b - c'."
        ),
    ] = None,
    where: Annotated[
        list[str] | None,
        _choice("--where", "COLUMN=VALUE", "Keep only these rows, or with != the others; repeat."),
    ] = None,
    sum: Annotated[
        bool, _choice("--sum", None, "Add up turbines that have a row, a column or a file each.")
    ] = False,
    sheet: Annotated[str | None, _choice("--sheet", "NAME", "The sheet of a workbook.")] = None,
    market: Annotated[str | None, _hint("--market", "NAME", "The prices' market.")] = None,
    stage: Annotated[str | None, _hint("--stage", "da|rt", "Day-ahead or real-time.")] = None,
    unit: Annotated[str | None, _hint("--unit", "UNIT", "Such as kW, MW, kWh or MWh.")] = None,
    stamps: Annotated[
        str | None, _hint("--stamps", "start|end", "Which end of its interval a stamp marks.")
    ] = None,
    step: Annotated[int | None, _hint("--step", "MINUTES", "The length of an interval.")] = None,
    issued: Annotated[
        str | None,
        _hint("--issued", "TIME", "A forecast's issue time; 08:00 means on each day before."),
    ] = None,
    time_column: Annotated[
        str | None, _hint("--time-column", "NAME", "The column of stamps.")
    ] = None,
    issue_column: Annotated[
        str | None, _hint("--issue-column", "NAME", "The column of a forecast's issue times.")
    ] = None,
    kind: Annotated[str | None, _hint("--kind", "output|forecast", "What the values are.")] = None,
    missing: Annotated[
        float | None, _hint("--missing", "NUMBER", "A number that marks a gap, such as 0.")
    ] = None,
    max_gap: Annotated[
        int | None, _hint("--max-gap", "MINUTES", "How long an irregular reading may hold.")
    ] = None,
    date_order: Annotated[
        str | None, _hint("--date-order", "dmy|mdy", "How to read 01/02/2024.")
    ] = None,
    decimal: Annotated[str | None, _hint("--decimal", "point|comma", "How to read 1.234.")] = None,
    encoding: Annotated[
        str | None, _hint("--encoding", "NAME", "A code page, such as cp1251.")
    ] = None,
    config: Config = None,
) -> None:
    """Load downloaded or your own files, recognising each layout by its content."""
    given: dict[str, Any] = locals() | {"nodes": tuple(node or ()), "where": tuple(where or ())}
    from flows._runtime.session import prefect_session
    from schemas.inputs import ReadOptions
    from schemas.settings.load import load_settings, settings_path
    from tasks.ingest.files import find_files
    from tasks.ingest.options import check_options

    given["market"] = market and market.lower()
    options = ReadOptions(**{option.name: given[option.name] for option in fields(ReadOptions)})
    # Mistakes should show at once, not after Prefect has started.
    find_files(paths)
    settings = load_settings(config)
    check_options(options, settings.markets)
    if dry_run:
        from flows._ingest.dry_run import dry_run_text

        text, summary = dry_run_text(settings, paths, options, replace=replace)
        print(text, flush=True)
        if summary.exit_code:
            raise (InputError if summary.exit_code == 2 else OfferflowError)(summary.problem())
        return
    with prefect_session():
        from flows.ingest import ingest as ingest_flow

        files = [str(path.absolute()) for path in paths]
        path = str(settings_path(config))
        print(ingest_flow(files, options=options, replace=replace, config=path).text(), flush=True)
