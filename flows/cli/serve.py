"""`offerflow serve`."""

import datetime as dt
import re
from typing import Annotated

import typer

from flows.cli.options import Config


def serve(
    port: Annotated[
        int,
        typer.Option(
            min=0, max=65535, help="For the local Prefect server, if one is needed. 0: any free."
        ),
    ] = 4200,
    name: Annotated[
        str | None,
        typer.Option(help="Prefix for the deployments, when settings files share a server."),
    ] = None,
    config: Config = None,
) -> None:
    """Run the daily schedules until stopped, with a local Prefect server if none is configured."""
    from flows._assets import require_assets
    from flows._runtime.session import prefect_session
    from schemas.errors import InputError
    from schemas.settings.load import load_settings, settings_path

    if name is not None and not re.fullmatch(r"[\w-]+", name):
        raise InputError(f"--name takes letters, digits, - and _ (got {name!r}).")
    path = settings_path(config)
    settings = load_settings(path)
    require_assets(settings, dt.datetime.now(dt.UTC))
    with prefect_session(schedules_port=port):
        from flows._runtime.serving import serve_schedules

        serve_schedules(settings, path, f"{name}-" if name else "")
