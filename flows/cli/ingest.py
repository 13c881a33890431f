"""`offerflow ingest`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from flows.cli.options import Config


def _hint(flag: str, metavar: str, help: str) -> Any:
    return typer.Option(
        flag, metavar=metavar, help=help, rich_help_panel="For files that do not say"
    )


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
    market: Annotated[str | None, _hint("--market", "pjm|spp", "The prices' market.")] = None,
    stage: Annotated[str | None, _hint("--stage", "da|rt", "Day-ahead or real-time.")] = None,
    unit: Annotated[str | None, _hint("--unit", "UNIT", "kW, MW, GW, kWh, MWh or GWh.")] = None,
    stamps: Annotated[
        str | None, _hint("--stamps", "start|end", "Which end of its interval a stamp marks.")
    ] = None,
    step: Annotated[int | None, _hint("--step", "MINUTES", "The length of an interval.")] = None,
    issued: Annotated[
        str | None,
        _hint("--issued", "TIME", "A forecast's issue time; 08:00 means on each day before."),
    ] = None,
    column: Annotated[str | None, _hint("--column", "NAME", "The column of values.")] = None,
    time_column: Annotated[
        str | None, _hint("--time-column", "NAME", "The column of stamps.")
    ] = None,
    sheet: Annotated[str | None, _hint("--sheet", "NAME", "The sheet of a workbook.")] = None,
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
    from flows._runtime.session import prefect_session
    from schemas.inputs import ReadOptions
    from schemas.settings.load import load_settings, settings_path
    from tasks.sources.files import find_files
    from tasks.sources.options import check_options

    options = ReadOptions(
        series=series,
        timezone=timezone,
        nodes=tuple(node or ()),
        market=market,
        stage=stage,
        unit=unit,
        stamps=stamps,
        step=step,
        issued=issued,
        column=column,
        time_column=time_column,
        sheet=sheet,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
    )
    # Mistakes should show at once, not after Prefect has started.
    check_options(options)
    load_settings(config)
    find_files(paths)
    with prefect_session():
        from flows.ingest import ingest as ingest_flow

        files = [str(path.absolute()) for path in paths]
        path = str(settings_path(config))
        print(ingest_flow(files, options=options, replace=replace, config=path).text(), flush=True)
