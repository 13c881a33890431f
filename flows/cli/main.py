"""The entry point: registers the commands and turns errors into messages and exit codes."""

import importlib
import importlib.util
import os
import sys
from typing import Annotated

import typer

from flows.cli.options import Config
from schemas.errors import OfferflowError

# Each is a function of that name in the module of that name.
_COMMANDS = (
    "init",
    "demo",
    "ingest",
    "fetch",
    "run",
    "backfill",
    "settle",
    "serve",
    "status",
    "sql",
    "solve",
    "bid",
    "frontier",
    "report",
    "export",
)

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for _name in _COMMANDS:
    if importlib.util.find_spec(f"flows.cli.{_name}"):
        app.command(_name)(getattr(importlib.import_module(f"flows.cli.{_name}"), _name))


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"offerflow {version('offerflow')}")
        raise typer.Exit


@app.callback()
def _options(
    config: Config = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Risk-aware day-ahead electricity offers. New here? Try `offerflow demo`."""
    if config:
        os.environ["OFFERFLOW_CONFIG"] = str(config.absolute())


def main() -> None:
    try:
        app(prog_name="offerflow")
    except OfferflowError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(error.exit_code)
