"""Options and argument types that several commands share."""

import datetime as dt
from pathlib import Path
from typing import Annotated, Any

import typer

from schemas.errors import InputError

Config = Annotated[
    Path | None,
    typer.Option(
        "--config",
        metavar="FILE",
        help="Settings file. Default: OFFERFLOW_CONFIG, else ./offerflow.toml.",
    ),
]
MarketName = Annotated[
    str | None, typer.Option("--market", parser=str.lower, metavar="NAME", help="Only this market.")
]
FarmName = Annotated[str | None, typer.Option("--farm", metavar="NAME", help="Only this farm.")]


def _parse_day(text: str) -> dt.date:
    try:
        day = dt.date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date; write it as YYYY-MM-DD.") from None
    if not 1970 <= day.year <= 2200:
        raise typer.BadParameter(f"{text!r} is outside the years 1970 to 2200.")
    return day


def day_option(name: str, help: str) -> Any:
    return typer.Option(name, parser=_parse_day, metavar="DAY", help=help)


def day_argument(name: str, help: str) -> Any:
    return typer.Argument(parser=_parse_day, metavar=name, help=help)


StoredDate = Annotated[
    dt.date | None, day_option("--date", "Delivery day. Default: the latest with a run.")
]


def output_format(asked: str | None, out: Path | None, default: str) -> str:
    """The format that `--format` or the name of `--out` asks for. They must agree."""
    if out is None:
        if asked == "xlsx":
            raise InputError("A workbook cannot be printed. Name a file with --out NAME.xlsx.")
        return asked or default
    suffix = out.suffix.lower().removeprefix(".")
    if suffix in ("csv", "xlsx", "json"):
        if asked not in (None, suffix):
            raise InputError(f"--format {asked} does not suit the name {out}. Change one of them.")
        return suffix
    if asked is None:
        raise InputError(f"End {out} in .csv, .xlsx or .json, or give --format.")
    return asked
