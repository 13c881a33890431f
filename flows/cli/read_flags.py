"""The flags that say how to read a file, for every command that reads one."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

_VALUES = "Which values to read"
_TIMES = "Times, where the file does not say"
_MEANING = "What the values are, where the file does not say"
_FORM = "The form of the file"

_FLAGS: dict[str, dict[str, tuple[Any, str | None, str]]] = {
    _VALUES: {
        "column": (str, "NAME", "The values: a column, a pattern 'T* kW' or a sum 'a + b - c'."),
        "where": (list[str], "COLUMN=VALUE", "Keep only these rows, or with != the rest; repeat."),
        "node": (list[str], "NODE", "Keep only this node; repeat. Names a file's only node."),
        "sum": (bool, None, "Add up turbines that have a row, a column or a file each."),
        "silent_turbines": (
            str,
            "zero|scale",
            "With --sum: what a turbine without a reading produced.",
        ),
    },
    _MEANING: {
        "series": (str, "NAME", "The name for a meter or forecast file."),
        "kind": (str, "KIND", "What the file holds: output, forecast, weather or outages."),
        "market": (str, "NAME", "The prices' market."),
        "stage": (str, "STAGE", "da, rt, rt_surplus or rt_shortfall."),
        "unit": (str, "UNIT", "Such as kW, MWh, EUR/MWh or ct/kWh."),
        "missing": (float, "NUMBER", "A number that marks a gap, such as 0."),
    },
    _TIMES: {
        "timezone": (str, "ZONE", "The clock of stamps without an offset: Europe/Oslo or -06:00."),
        "time_column": (str, "NAME", "The column of stamps, or several: 'Date + Time'."),
        "time_format": (str, "CODES", "How the stamps are spelled, such as '%d.%m.%Y %H:%M'."),
        "period_column": (str, "NAME", "The column that numbers a day's hours or periods."),
        "date": (str, "DAY", "The day of rows that have only a time or a period."),
        "date_order": (str, "dmy|mdy", "How to read 01/02/2024."),
        "stamps": (str, "start|end", "Which end of its interval a stamp marks."),
        "step": (int, "MINUTES", "The length of an interval."),
        "max_gap": (int, "MINUTES", "How long an irregular reading may hold."),
        "issued": (str, "TIME", "A forecast's issue time; 08:00 means on each day before."),
        "issue_column": (str, "NAME", "The column of a forecast's issue times."),
    },
    _FORM: {
        "sheet": (str, "NAME", "The sheet of a workbook."),
        "header_row": (int, "ROW", "The row of the columns' names, from 1; 0 if there is none."),
        "records": (str, "PATH", "Where a JSON file's records are, such as data.prices."),
        "decimal": (str, "point|comma", "How to read 1.234."),
        "encoding": (str, "NAME", "A code page, such as cp1251."),
    },
}
"""Each flag's type, placeholder and help, under the heading that `--help` gives it."""

Command = Callable[..., None]


def with_read_flags(*, without: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """Give a command the reading flags, which it receives as one `ReadOptions`.

    The command must have a parameter named `options`. `without` names the flags that mean nothing
    to it, with underscores for dashes.
    """
    flags = [
        _parameter(name, panel, *definition)
        for panel, definitions in _FLAGS.items()
        for name, definition in definitions.items()
        if name not in without
    ]

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**arguments: Any) -> None:
            from schemas.inputs import ReadOptions

            given = {flag.name: arguments.pop(flag.name) for flag in flags}
            given["nodes"] = tuple(given.pop("node", None) or ())
            given["where"] = tuple(given.get("where") or ())
            given["market"] = given.get("market") and given["market"].lower()
            command(**arguments, options=ReadOptions(**given))

        # Typer builds a command's flags from its signature and annotations.
        own = [p for p in inspect.signature(command).parameters.values() if p.name != "options"]
        vars(run)["__signature__"] = inspect.Signature([*own, *flags])
        run.__annotations__ = {p.name: p.annotation for p in (*own, *flags)}
        return run

    return decorate


def _parameter(
    name: str, panel: str, kind: Any, metavar: str | None, help: str
) -> inspect.Parameter:
    flag = f"--{name.replace('_', '-')}"
    option = typer.Option(flag, metavar=metavar, help=help, rich_help_panel=panel)
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=False if kind is bool else None,
        annotation=Annotated[kind if kind is bool else kind | None, option],
    )
