"""`offerflow status`."""

from typing import Annotated

import typer

from flows.cli.options import Config


def status(
    everything: Annotated[
        bool, typer.Option("--all", help="List every series, hole and troubled run.")
    ] = False,
    config: Config = None,
) -> None:
    """Show what data is held, its holes, the last runs and any fallbacks."""
    from flows._results.status import status_text
    from schemas.settings import load_settings

    print(status_text(load_settings(config), everything=everything))
