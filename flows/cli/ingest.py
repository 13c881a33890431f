"""`offerflow ingest`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flows.cli.options import Config
from flows.cli.read_flags import with_read_flags
from schemas.errors import InputError, OfferflowError

if TYPE_CHECKING:
    from schemas.inputs import ReadOptions


@with_read_flags()
def ingest(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[PATH]...", help="Files, folders, zip or gz archives. Default: the inbox."
        ),
    ] = None,
    *,
    options: "ReadOptions",
    replace: Annotated[
        bool,
        typer.Option(
            "--replace", help="Forget what these files gave before, and prefer them to others."
        ),
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show how each file would be read; store nothing.")
    ] = False,
    config: Config = None,
) -> None:
    """Load downloaded or your own files, recognising each layout by its content."""
    from flows._runtime.session import prefect_session
    from schemas.settings.load import load_settings, settings_path
    from tasks.ingest.files import find_files
    from tasks.ingest.options import check_options

    # Mistakes should show at once, not after Prefect has started.
    paths = paths or []
    find_files(paths)
    settings = load_settings(config)
    if not paths and not settings.inboxes:
        raise InputError("Name the files to load, or add an [[inbox]] to the settings.")
    if not paths and (options.given() or replace or dry_run):
        raise InputError("Flags need the files that they are for. An [[inbox]] has its own.")
    check_options(options, settings.markets)
    if dry_run:
        from flows._ingest.dry_run import dry_run_text

        text, summary = dry_run_text(settings, paths, options, replace=replace)
        print(text, flush=True)
        if summary.exit_code:
            raise (InputError if summary.exit_code == 2 else OfferflowError)(summary.problem())
        return
    with prefect_session():
        from flows.ingest import ingest as ingest_flow

        files = [str(path.absolute()) for path in paths] or None
        path = str(settings_path(config))
        print(ingest_flow(files, options=options, replace=replace, config=path).text(), flush=True)
