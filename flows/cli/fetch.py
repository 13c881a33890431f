"""`offerflow fetch`: download what the settings need."""

import datetime as dt
from contextlib import ExitStack
from typing import TYPE_CHECKING, Annotated

import typer

from flows.cli.options import Config, MarketName, day_argument

if TYPE_CHECKING:
    from schemas.settings import Settings


def fetch(
    start: Annotated[
        dt.date | None, day_argument("START", "First delivery day. Default: tomorrow.")
    ] = None,
    end: Annotated[dt.date | None, day_argument("END", "Last day. Default: START.")] = None,
    market: MarketName = None,
    refresh: Annotated[
        bool, typer.Option("--refresh", help="Ask again for all of it, to catch late revisions.")
    ] = False,
    check: Annotated[
        bool,
        typer.Option("--check", help="Test each feed with one small request, and store nothing."),
    ] = False,
    config: Config = None,
) -> None:
    """Download what the settings need and the warehouse lacks, history included."""
    from schemas.arguments import check_range
    from schemas.settings.load import load_settings, settings_path

    check_range(start, end)
    settings = load_settings(config)
    if check:
        _check(settings, start, end, market)
        return
    from flows._runtime.session import prefect_session

    with prefect_session():
        from flows.fetch import fetch as fetch_flow

        path = str(settings_path(config))
        summary = fetch_flow(start, end, market=market, refresh=refresh, config=path)
        print(summary.text(), flush=True)


def _check(
    settings: "Settings", start: dt.date | None, end: dt.date | None, market: str | None
) -> None:
    from flows._fetch.api_keys import may_be_in_a_secret
    from flows._fetch.checking import check
    from flows._fetch.planning import job_for
    from tasks.download.sources import SOURCES

    job, failed = job_for(settings, start, end, market), False
    with ExitStack() as stack:
        if any(may_be_in_a_secret(SOURCES[name].service(settings.fetch)) for name in job.sources()):
            from flows._runtime.session import prefect_session

            stack.enter_context(prefect_session())
        for line in check(job):
            print(line.text, flush=True)
            failed |= line.failed
    if failed:
        raise typer.Exit(1)
