"""`offerflow backfill`."""

import datetime as dt
import sys
from typing import Annotated

import typer

from flows.cli.options import Config, FarmName, MarketName, day_argument


def backfill(
    start: Annotated[dt.date, day_argument("START", "First delivery day, YYYY-MM-DD.")],
    end: Annotated[dt.date, day_argument("END", "Last delivery day, included.")],
    workers: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Local processes. Default: one a core, up to 8."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use this Dask cluster instead.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Compute unchanged days again.")] = False,
    book: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="Store a named backtest beside the record, which is main."
        ),
    ] = "main",
    replace_sent: Annotated[
        bool, typer.Option("--replace-sent", help="Displace days that were marked as sent.")
    ] = False,
    market: MarketName = None,
    farm: FarmName = None,
    config: Config = None,
) -> None:
    """Replay past days from what was known at each gate closure, then settle and score them."""
    from flows._assets import require_assets
    from flows._runtime.session import prefect_session
    from schemas.arguments import check_range
    from schemas.records.books import check_book_name
    from schemas.settings.load import load_settings, settings_path
    from warehouse.storage.connection import require_warehouse

    check_range(start, end)
    check_book_name(book)
    path = settings_path(config)
    settings = load_settings(path)
    require_assets(settings, start, market, farm)
    if not settings.inboxes:
        require_warehouse(settings.warehouse)
    with prefect_session():
        from flows.backfill import backfill as backfill_flow

        try:
            summary = backfill_flow(
                start,
                end,
                config=str(path),
                market=market,
                farm=farm,
                workers=workers,
                scheduler=scheduler,
                force=force,
                book=book,
                replace_sent=replace_sent,
            )
        except KeyboardInterrupt:
            print(
                "Stopped. Finished days are stored; repeat the command to go on.", file=sys.stderr
            )
            raise typer.Exit(130) from None
        print(summary.text(), flush=True)
