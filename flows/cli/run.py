"""`offerflow run`."""

import datetime as dt
from typing import Annotated

import typer

from flows.cli.options import Config, FarmName, MarketName, day_option


def run(
    date: Annotated[
        dt.date | None, day_option("--date", "Delivery day. Default: tomorrow, in market time.")
    ] = None,
    fetch: Annotated[bool, typer.Option("--fetch", help="Download first.")] = False,
    market: MarketName = None,
    farm: FarmName = None,
    workers: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Processes for several farms. Default: one a core."),
    ] = None,
    replace_sent: Annotated[
        bool, typer.Option("--replace-sent", help="Let this run displace a day marked as sent.")
    ] = False,
    only_changed: Annotated[
        bool, typer.Option("--only-changed", help="Only where inputs changed since the last run.")
    ] = False,
    config: Config = None,
) -> None:
    """Make one delivery day's offers, schedules and bids from what the warehouse holds."""
    from flows._assets import require_assets
    from flows._runtime.session import prefect_session
    from schemas.settings.load import load_settings, settings_path
    from warehouse.storage.connection import require_warehouse

    settings = load_settings(config)
    due = require_assets(settings, date or dt.datetime.now(dt.UTC), market, farm)
    if not (fetch or settings.inboxes):
        require_warehouse(settings.warehouse)
    with prefect_session():
        from flows._daily.pool import default_workers, start_ahead
        from flows.daily import daily_offers

        if (processes := min(len(due), workers or default_workers())) > 1:
            start_ahead(processes)
        path = str(settings_path(config))
        summary = daily_offers(
            date,
            config=path,
            market=market,
            fetch=fetch,
            farm=farm,
            workers=workers,
            replace_sent=replace_sent,
            only_changed=only_changed,
        )
        print(summary.text(), flush=True)
