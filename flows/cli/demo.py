"""`offerflow demo`."""

import datetime as dt
import shlex
import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer

from flows.cli.init import template, write_settings

_FIRST_DAY = dt.date(2025, 3, 1)
_DELIVERY_DAY = dt.date(2025, 6, 30)

_EPILOGUE = """
All of this is synthetic. Each table describes tomorrow's profit under five strategies:
  neutral  seeks the highest mean        cvar  protects the mean of the worst days
  var      protects the bad-day level    vab   seeks the good-day level
  ssd      limits the shortfall below a benchmark
VaR 90% is reached on nine days in ten, CVaR is the mean of the tenth, VaB 10% is reached on one.

The report: {report}

Try next:
  cd {folder}
  {command} sql "select * from offers where farm = 'ridge' and strategy = 'cvar'"
  {command} frontier --farm ridge
  {command} backfill 2025-06-01 2025-06-29
  {command} report --out backtest.html
  {command} export --to-send --out offers.csv
For your own farm, run `offerflow init` in an empty folder and follow docs/first-offer.md."""


def demo(
    folder: Annotated[
        Path, typer.Option("--dir", metavar="DIR", help="Where the demo's files go.")
    ] = Path("offerflow-demo"),
) -> None:
    """Run the whole pipeline on synthetic data, offline."""
    from flows._runtime.session import prefect_session
    from schemas.settings import load_settings

    config = _claim(folder)
    print(f"Writing synthetic PJM, SPP and RTE files to {folder / 'data'}", file=sys.stderr)
    with prefect_session():
        from flows.daily import daily_offers
        from flows.ingest import ingest
        from flows.report import write_report
        from tasks.sample import write_sample

        files = write_sample(folder / "data", _FIRST_DAY, _DELIVERY_DAY)
        loaded = ingest([str(file) for file in files], config=str(config))
        print(f"Loaded {loaded.rows:,} new rows from {len(files)} files", file=sys.stderr)
        print(daily_offers(_DELIVERY_DAY, config=str(config)).text(), flush=True)
    report = write_report(load_settings(config), folder / "report.html", _DELIVERY_DAY)
    print(_EPILOGUE.format(report=report, folder=shlex.quote(str(folder)), command=_command()))


def _claim(folder: Path) -> Path:
    """The demo's settings file. Synthetic data must never reach someone's real warehouse."""
    from schemas.errors import InputError

    config, settings = (folder / "offerflow.toml").absolute(), template("demo")
    if config.is_file() and config.read_text(encoding="utf-8", errors="replace") == settings:
        return config
    for name in ("offerflow.toml", "offerflow.duckdb", "report.html", "data/README.md"):
        if (folder / name).exists():
            raise InputError(
                f"{folder / name} is not the demo's own, or has been edited. It is unchanged; "
                "give the demo an empty folder with --dir."
            )
    write_settings(config, settings)
    return config


def _command() -> str:
    """How to call offerflow from another folder."""
    own, on_path = Path(sys.argv[0]).absolute(), shutil.which("offerflow")
    return (
        "offerflow"
        if on_path and Path(on_path).resolve() == own.resolve()
        else shlex.quote(str(own))
    )
