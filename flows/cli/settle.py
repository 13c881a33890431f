"""`offerflow settle`."""

import datetime as dt
from typing import Annotated

import typer

from flows.cli.options import Config, day_argument


def settle(
    start: Annotated[dt.date | None, day_argument("[START]", "First day. Default: all.")] = None,
    end: Annotated[dt.date | None, day_argument("[END]", "Last day, included.")] = None,
    fetch: Annotated[bool, typer.Option("--fetch", help="Download the actuals first.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Settle unchanged days again.")] = False,
    restate: Annotated[
        bool, typer.Option("--restate", help="Apply today's contracts to the record's past days.")
    ] = False,
    config: Config = None,
) -> None:
    """Settle and score stored days whose actuals have arrived or been revised."""
    from flows._runtime.session import prefect_session
    from schemas.arguments import check_range
    from schemas.settings.load import load_settings, settings_path
    from warehouse.storage.connection import require_warehouse

    check_range(start, end)
    settings = load_settings(config)
    if not settings.inboxes:
        require_warehouse(settings.warehouse)
    with prefect_session():
        from flows.settle import settle as settle_flow

        path = str(settings_path(config))
        summary = settle_flow(start, end, config=path, fetch=fetch, force=force, restate=restate)
        print(summary.text(), flush=True)
