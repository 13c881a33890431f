"""`offerflow export`."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from flows.cli.options import Config, FarmName, MarketName, StoredDate, output_format
from schemas.errors import InputError


def export(
    date: StoredDate = None,
    farm: FarmName = None,
    market: MarketName = None,
    strategy: Annotated[
        str | None, typer.Option(metavar="NAME", help="This strategy only.")
    ] = None,
    bids: Annotated[
        bool, typer.Option("--bids", help="The producers' bids instead of the farms' offers.")
    ] = False,
    producer: Annotated[
        str | None, typer.Option(metavar="NAME", help="This producer's bids only.")
    ] = None,
    format: Annotated[
        Literal["csv", "xlsx", "json"] | None,
        typer.Option(help="Default: from the name of --out, else csv."),
    ] = None,
    layout: Annotated[
        Literal["rows", "nordpool"],
        typer.Option(help="nordpool: the offers to send as Nord Pool's curve orders, in JSON."),
    ] = "rows",
    auction: Annotated[
        str | None, typer.Option(metavar="ID", help="Nord Pool's id of the day's auction.")
    ] = None,
    portfolio: Annotated[
        str | None, typer.Option(metavar="NAME", help="Your portfolio at Nord Pool.")
    ] = None,
    area: Annotated[
        str | None, typer.Option(metavar="CODE", help="Nord Pool's area. Default: the node.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: standard output.")
    ] = None,
    to_send: Annotated[
        bool, typer.Option("--to-send", help="Only each farm's strategy to send; see `send`.")
    ] = False,
    mark_sent: Annotated[
        bool, typer.Option("--mark-sent", help="Write the offers to send, and record them as sent.")
    ] = False,
    replace_sent: Annotated[
        bool,
        typer.Option("--replace-sent", help="After the gate too, supersede with the newest run."),
    ] = False,
    config: Config = None,
) -> None:
    """Write a day's offers or bids for you to send. offerflow never submits to a market."""
    from schemas.settings import load_settings

    as_orders = layout == "nordpool"
    chosen = output_format(format, out, "json" if as_orders else "csv")
    if as_orders and (chosen != "json" or bids or producer):
        raise InputError("--layout nordpool writes offers, and only as JSON: --out orders.json.")
    if (auction or portfolio or area) and not as_orders:
        raise InputError("--auction, --portfolio and --area need --layout nordpool.")
    if (bids or producer) and (farm or strategy):
        raise InputError("--farm and --strategy choose offers, not bids. Export each on its own.")
    settings = load_settings(config)

    from flows._results import export as exporting
    from flows._results.export_draft import Request
    from flows._results.files import write_whole
    from schemas.records.results import Goods
    from tasks.export.formats import FORMATS, NEVER_SUBMITTED
    from tasks.export.nordpool import Account, curve_orders

    name = producer if strategy is None else strategy
    offers = farm or strategy or as_orders
    goods: Goods | None = "bids" if bids or producer else "offers" if offers else None
    request = Request(
        date, farm, name, to_send or as_orders, mark_sent, replace_sent, market, goods
    )
    result, account = exporting.export_day(settings, request), Account(auction, portfolio, area)
    # Warnings come first, so that a reader who closes the pipe early has still seen them.
    for warning in result.warnings + (account.warning,) * as_orders:
        print(f"Warning: {warning}", file=sys.stderr)
    if as_orders:
        content = curve_orders(result.rows, settings.markets, account)
    else:
        content = FORMATS[chosen](result)
    if out:
        write_whole(out, content)
    else:
        sys.stdout.buffer.write(content)
        sys.stdout.flush()
    if mark_sent:
        exporting.mark_sent(settings, result, content, out)
    if out:
        print(out)
    marked = ", marked as sent" * mark_sent
    day = result.rows["delivery_date"].iloc[0]
    done = f"{len(result.rows):,} rows of {result.goods} for {day}{marked}."
    print(done, NEVER_SUBMITTED, file=sys.stderr)
    raise typer.Exit(0 if result.complete else 1)
