"""`offerflow frontier`."""

import math
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from flows._runtime.text_table import text_table
from flows.cli.options import Config, StoredDate
from schemas.errors import InputError

if TYPE_CHECKING:
    from schemas.records.frontier import Frontier
    from schemas.settings import Settings

_PICTURES = ("png", "svg", "pdf")
_LONGEST_RANGE = 20_000


def _listed(help: str) -> Any:
    return typer.Option(metavar="LIST", help=help)


def frontier(
    file: Annotated[
        Path | None, typer.Argument(help="A scenario file as for `solve`. Default: a farm's day.")
    ] = None,
    date: StoredDate = None,
    farm: Annotated[str | None, typer.Option(metavar="NAME", help="If there are several.")] = None,
    capacity: Annotated[float | None, typer.Option(metavar="MW", help="For a file.")] = None,
    penalty: Annotated[float | None, typer.Option(help="For a file: per MWh. Default 0.")] = None,
    risk: Annotated[str, _listed("Any of neutral, cvar, var, vab and ssd.")] = "cvar",
    beta: Annotated[str, _listed("Risk weights. Default 0,0.05,0.1,0.2,0.5,1.")] = "",
    alpha: Annotated[str, _listed("Confidence levels. Default 0.9; for vab 0.1.")] = "",
    position: Annotated[str, _listed("ssd: floors across the region. Default 0:1:0.2.")] = "",
    floor: Annotated[str, _listed("ssd: floors in money, instead of positions.")] = "",
    weight: Annotated[float | None, typer.Option(help="ssd: the floor's probability.")] = None,
    default_benchmark: Annotated[
        bool,
        typer.Option(
            "--default-benchmark", help="ssd: add the point of a strategy that sets none."
        ),
    ] = False,
    scenarios: Annotated[str, _listed("Numbers of scenarios to reduce to and solve on.")] = "",
    hour: Annotated[
        str | None, typer.Option(help="One hour ending, or one period of the file, alone.")
    ] = None,
    shape: Literal["quantity", "curve"] = "quantity",
    scope: Literal["day", "hour"] = "day",
    in_sample: Annotated[
        bool, typer.Option("--in-sample", help="Judge on the optimiser's paths, not fresh ones.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw a chart: .png, .svg or .pdf.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with the offers.")] = False,
    period_hours: Annotated[
        float | None, typer.Option(metavar="H", help="The length of a file's periods. Default: 1.")
    ] = None,
    store: Annotated[bool, typer.Option(help="Keep the points in the warehouse, if any.")] = True,
    config: Config = None,
) -> None:
    """Show what each step of safety or upside costs in expected profit.

    A LIST is values with commas between them, such as 0,0.5,1, or FIRST:LAST:STEP.
    """
    from schemas.records.frontier import Sweep

    sweep = Sweep(
        risks=tuple(dict.fromkeys(name.strip().lower() for name in risk.split(","))),
        alphas=_numbers("--alpha", alpha),
        betas=_numbers("--beta", beta),
        positions=_numbers("--position", position),
        floors=_numbers("--floor", floor),
        weight=weight,
        scenario_counts=_scenario_counts(scenarios),
        shape=shape,
        scope=scope,
        hour=hour,
        in_sample=in_sample,
        default_benchmark=default_benchmark,
    )
    if out and _picture_format(out) not in _PICTURES:
        raise InputError(f"End {out} in .png, .svg or .pdf; for data use --json.")
    if (date or farm) if file else (capacity, penalty, period_hours) != (None, None, None):
        raise InputError(
            "--capacity and --penalty go with a file, as does --period-hours; --date and --farm "
            "without."
        )
    settings = _settings(config, needed=not file)

    from flows._results.frontier import day_sweep_case, file_sweep_case, sweep_frontier
    from flows.cli.solve_flags import check_sizes

    if file is None:
        swept = day_sweep_case(settings, date, farm)
    elif capacity is None:
        raise InputError("A scenario file needs the farm's size: add --capacity MW.")
    else:
        sizes = capacity, penalty or 0.0, 1.0 if period_hours is None else period_hours
        check_sizes(*sizes)
        swept = file_sweep_case(file, *sizes)
    result = sweep_frontier(swept, sweep, settings.solver, settings.metrics)
    with ExitStack() as then:  # whichever of the three fails, the sweep is not lost
        if out:
            then.callback(_draw, result, out)
        if store and settings.warehouse.exists():
            then.callback(_store, result, settings.warehouse)
        _show(result, as_json)


def _settings(config: Path | None, *, needed: bool) -> "Settings":
    """A scenario file needs no settings, but follows them where there are some."""
    from schemas.settings import Settings
    from schemas.settings.load import load_settings, settings_path

    if needed or config or settings_path().exists():
        return load_settings(config)
    return Settings()


def _numbers(flag: str, text: str) -> tuple[float, ...]:
    """In rising order, so that each point is a step on from the one before."""
    values: set[float] = set()
    for item in filter(None, text.split(",")):
        try:
            parts = [float(part) for part in item.split(":")]
            first, last, step = (parts[0], parts[0], 1.0) if len(parts) == 1 else parts
            steps = math.floor((last - first) / step + 1e-9)
        except (ValueError, ArithmeticError):
            steps = -1
        if not 0 <= steps <= _LONGEST_RANGE:
            raise InputError(
                f"{flag}: cannot use {item!r}. Write numbers such as 0,0.5,1, or FIRST:LAST:STEP"
                f" with at most {_LONGEST_RANGE:,} steps."
            )
        values.update(round(first + count * step, 10) + 0.0 for count in range(steps + 1))
    return tuple(sorted(values))


def _scenario_counts(text: str) -> tuple[int, ...]:
    counts = _numbers("--scenarios", text)
    if not all(count.is_integer() for count in counts):
        raise InputError("--scenarios takes whole numbers, such as 50,100.")
    return tuple(map(int, counts))


def _picture_format(out: Path) -> str:
    return out.suffix.lower().removeprefix(".")


def _show(result: "Frontier", as_json: bool) -> None:
    from tasks.report.frontier_text import frontier_cells, frontier_json, frontier_legend

    for note in result.notes:
        print(f"Warning: {note}", file=sys.stderr)
    if as_json:
        print(frontier_json(result))
        return
    header, rows = frontier_cells(result)
    numeric = {index for index, name in enumerate(header) if name not in ("risk", "remark")}
    print(text_table(header, rows, right=numeric), frontier_legend(result), sep="\n\n")


def _store(result: "Frontier", path: Path) -> None:
    from warehouse.runs.frontier import store_frontier
    from warehouse.storage.connection import writing

    with writing(path) as connection:
        store_frontier(connection, result)
    print("The points are in the warehouse's view `frontier`.", file=sys.stderr)


def _draw(result: "Frontier", out: Path) -> None:
    from flows._results.files import write_whole
    from tasks.report.frontier_chart import frontier_chart

    write_whole(out, frontier_chart(result, _picture_format(out)))
    print(f"The chart is in {out}.", file=sys.stderr)
