"""The entry point: registers the commands and turns errors into messages and exit codes."""

import os
import sys
from contextlib import suppress
from typing import Annotated, NoReturn

import typer

from flows._runtime.garbage import collect_rarely
from flows.cli.backfill import backfill
from flows.cli.bid import bid
from flows.cli.books import books
from flows.cli.compare import compare
from flows.cli.demo import demo
from flows.cli.export import export
from flows.cli.fetch import fetch
from flows.cli.frontier import frontier
from flows.cli.imports import import_app
from flows.cli.ingest import ingest
from flows.cli.init import init
from flows.cli.options import Config
from flows.cli.prune import prune
from flows.cli.report import report
from flows.cli.run import run
from flows.cli.serve import serve
from flows.cli.settle import settle
from flows.cli.solve import solve
from flows.cli.sql import sql
from flows.cli.statement import statement
from flows.cli.status import status
from flows.cli.streams import prepare_streams, release_streams
from schemas.errors import IncompleteError, OfferflowError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for _command in (
    init,
    demo,
    ingest,
    fetch,
    run,
    backfill,
    settle,
    statement,
    books,
    compare,
    serve,
    status,
    sql,
    prune,
    solve,
    bid,
    frontier,
    report,
    export,
):
    app.command()(_command)
app.add_typer(import_app)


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
    prepare_streams()
    collect_rarely()
    try:
        try:
            app(prog_name="offerflow")
        finally:
            sys.stdout.flush()  # now, while a full disk can still be reported
    except BrokenPipeError:
        sys.exit(1)
    except OSError as error:
        _fail(OfferflowError(_refusal(error)))
    except OfferflowError as error:
        _fail(error)
    finally:
        release_streams()


def _refusal(error: OSError) -> str:
    place = f"{error.filename}: " if error.filename else ""
    return f"{place}{error.strerror or error}. Check the path, its permissions and the free space."


def _fail(error: OfferflowError) -> NoReturn:
    if isinstance(error, IncompleteError) and (done := error.summary.text()):
        with suppress(OSError):
            print(done, flush=True)
    with suppress(OSError):
        print(f"Error: {error}", file=sys.stderr)
    sys.exit(error.exit_code)
