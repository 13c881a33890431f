"""`offerflow import`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flows.cli.options import Config
from flows.cli.read_flags import with_read_flags

if TYPE_CHECKING:
    from schemas.inputs import ReadOptions

import_app = typer.Typer(
    name="import",
    no_args_is_help=True,
    help="Record what the desk really did: edited offers, awards and trades.",
)

_OF_MARKET_DATA = (
    *("series", "kind", "market", "stage", "node", "sum", "silent_turbines", "missing"),
    *("max_gap", "issued", "issue_column"),
)
_File = Annotated[Path, typer.Argument(metavar="FILE", help="CSV, a workbook, JSON or Parquet.")]
_Whose = Annotated[
    str | None,
    typer.Option("--farm", metavar="NAME", help="Whose rows they are, if there is a choice."),
]
_Replace = Annotated[
    bool, typer.Option("--replace", help="Go back to this file after another has corrected it.")
]


@import_app.command()
@with_read_flags(without=(*_OF_MARKET_DATA, "column", "unit", "step", "stamps"))
def offers(
    file: _File,
    mark_sent: Annotated[
        bool, typer.Option("--mark-sent", help="Record them as the offers that were sent.")
    ] = False,
    replace_sent: Annotated[
        bool, typer.Option("--replace-sent", help="After the gate too, supersede what was sent.")
    ] = False,
    farm: _Whose = None,
    config: Config = None,
    *,
    options: "ReadOptions",
) -> None:
    """Take an edited export in as the day's strategy `manual`, and show what the edit costs."""
    from flows._positions.manual_offers import import_offers
    from schemas.settings import load_settings

    marking = {"mark_sent": mark_sent, "replace_sent": replace_sent}
    print(import_offers(load_settings(config), file, farm, options, **marking).text())


@import_app.command()
@with_read_flags(without=_OF_MARKET_DATA)
def awards(
    file: _File,
    farm: _Whose = None,
    replace: _Replace = False,
    config: Config = None,
    *,
    options: "ReadOptions",
) -> None:
    """Record what the auction cleared, from the columns interval_start and mw."""
    from flows._positions.deals import import_deals
    from schemas.settings import load_settings

    settings = load_settings(config)
    print(import_deals(settings, "awards", file, farm, options, replace=replace).text())


@import_app.command()
@with_read_flags(without=_OF_MARKET_DATA)
def trades(
    file: _File,
    farm: _Whose = None,
    add: Annotated[
        bool, typer.Option("--add", help="Keep other files' trades for the same intervals too.")
    ] = False,
    replace: _Replace = False,
    config: Config = None,
    *,
    options: "ReadOptions",
) -> None:
    """Record other sales and (negative) purchases: interval_start, mw, price, and any minutes."""
    from flows._positions.deals import import_deals
    from schemas.settings import load_settings

    settings = load_settings(config)
    print(import_deals(settings, "trades", file, farm, options, add=add, replace=replace).text())
