"""`offerflow fetch`: download what the settings need."""

import datetime as dt
from enum import StrEnum
from typing import Annotated

import typer

from flows.cli.options import Config, day_argument


class _Market(StrEnum):
    PJM = "pjm"
    SPP = "spp"
    RTE = "rte"


def fetch(
    start: Annotated[
        dt.date | None, day_argument("START", "First delivery day. Default: tomorrow.")
    ] = None,
    end: Annotated[dt.date | None, day_argument("END", "Last day. Default: START.")] = None,
    market: Annotated[
        _Market | None, typer.Option("--market", case_sensitive=False, help="Only this market.")
    ] = None,
    refresh: Annotated[
        bool, typer.Option("--refresh", help="Ask again for all of it, to catch late revisions.")
    ] = False,
    config: Config = None,
) -> None:
    """Download what the settings need and the warehouse lacks, history included."""
    from flows.cli.runtime import prefect_session
    from schemas.settings.load import load_settings, settings_path

    if start and end and end < start:
        raise typer.BadParameter(f"END ({end}) is before START ({start}); swap them.")
    load_settings(config)
    with prefect_session():
        from flows import fetch as fetching

        name = market.value if market else None
        try:
            summary = fetching.fetch(start, end, name, refresh, str(settings_path(config)))
        except fetching.FetchFailed as error:
            for line in error.summary.lines():
                print(line)
            raise
    nothing = "Nothing to fetch: for these days the settings need no series that a service offers."
    print("\n".join(summary.lines()) or nothing)
