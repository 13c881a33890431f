"""`offerflow fetch`: download what the settings need."""

import datetime as dt
from typing import Annotated

import typer

from flows.cli.options import Config, MarketName, day_argument


def fetch(
    start: Annotated[
        dt.date | None, day_argument("START", "First delivery day. Default: tomorrow.")
    ] = None,
    end: Annotated[dt.date | None, day_argument("END", "Last day. Default: START.")] = None,
    market: MarketName = None,
    refresh: Annotated[
        bool, typer.Option("--refresh", help="Ask again for all of it, to catch late revisions.")
    ] = False,
    config: Config = None,
) -> None:
    """Download what the settings need and the warehouse lacks, history included."""
    from flows._runtime.session import prefect_session
    from schemas.arguments import check_range
    from schemas.settings.load import load_settings, settings_path

    check_range(start, end)
    load_settings(config)
    with prefect_session():
        from flows.fetch import fetch as fetch_flow

        path = str(settings_path(config))
        summary = fetch_flow(start, end, market=market, refresh=refresh, config=path)
        print(summary.text(), flush=True)
