"""A sweep as a picture: expected profit against each measure of risk that it sought."""

import io
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from schemas.records.frontier import Frontier, FrontierRow
from schemas.wording import level
from tasks.report import canvas
from tasks.report.canvas import Key
from tasks.report.wording import judged_on, number

_MARKERS = "osD^vP"
_LABELLED_POINTS = 12


@dataclass(frozen=True)
class _Series:
    key: Key
    marker: str
    rows: Sequence[FrontierRow]
    joined: bool


def frontier_chart(frontier: Frontier, file_format: str) -> bytes:
    """The picture as the content of a file. `file_format` is png, svg or pdf."""
    rows, buffer = frontier.rows, io.BytesIO()
    by_count = len({row.scenarios for row in rows}) > 1
    series, names = _series_of(rows, by_count), _column_names(rows[0], frontier.currency)
    measures = _measures(rows)
    if by_count:
        panels = [("scenarios", column) for column in ("expected_profit", *measures)]
    else:
        panels = [(column, "expected_profit") for column in measures]
    with canvas.house_style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in another script
        across, down = min(len(panels), 2), math.ceil(len(panels) / 2)
        figure = Figure(figsize=(3 + 4.5 * across, 1.2 + 3.6 * down), layout="constrained")
        for position, (x, y) in enumerate(panels, start=1):
            axes = figure.add_subplot(down, across, position, xlabel=names[x], ylabel=names[y])
            _draw(axes, series, x, y)
        figure.suptitle(f"{frontier.source}\n{judged_on(rows[0].out_of_sample)}", fontsize=12)
        handles, labels = figure.axes[0].lines, [one.key.label for one in series]
        figure.legend(handles, labels, loc="outside lower center", ncols=3, frameon=False)
        figure.savefig(buffer, format=file_format, dpi=130)
    return buffer.getvalue()


def _measures(rows: Sequence[FrontierRow]) -> list[str]:
    """One model is drawn against its own target; several against the figures that they share."""
    risks = [risk for risk in dict.fromkeys(row.risk for row in rows) if risk != "neutral"]
    if len(risks) == 1 and all(row.target is not None for row in rows):
        return ["target"]
    shared = [risk if risk in ("cvar", "var", "vab") else "min_profit" for risk in risks]
    return list(dict.fromkeys(shared)) or ["cvar"]


def _column_names(row: FrontierRow, currency: str | None) -> dict[str, str]:
    own = {"cvar": "CVaR at α", "var": "VaR at α", "vab": "Value at best at α"}
    unit = f" ({currency})" if currency else ""
    return {
        "scenarios": "Scenarios kept",
        "expected_profit": f"Expected profit{unit}",
        "target": f"{own.get(row.risk, 'Worst profit')}{unit}",
        "cvar": f"CVaR {level(row.var_level)}{unit}",
        "var": f"VaR {level(row.var_level)}{unit}",
        "vab": f"Value at best {level(row.vab_level)}{unit}",
        "min_profit": f"Worst profit{unit}",
    }


def _series_of(rows: Sequence[FrontierRow], by_count: bool) -> list[_Series]:
    """A line for each model and α; if those are too many to tell apart, a cloud for each model."""

    def label(row: FrontierRow) -> str:
        parts = [row.risk, row.alpha and f"α {row.alpha:g}", by_count and _setting(row)]
        parts.append(row.risk == "ssd" and row.floor_weight is None and "default benchmark")
        return ", ".join(part for part in parts if isinstance(part, str) and part)

    joined = len(set(map(label, rows))) <= len(canvas.PALETTE)
    groups: dict[str, list[FrontierRow]] = {}
    for row in rows:
        groups.setdefault(label(row) if joined else row.risk, []).append(row)
    keys = [key for group in canvas.series_keys(list(groups)) for key in group]
    return [
        _Series(key, _MARKERS[position % len(_MARKERS)], groups[key.label], joined)
        for position, key in enumerate(keys)
    ]


def _draw(axes: Axes, series: Sequence[_Series], x: str, y: str) -> None:
    for one in series:
        style = canvas.stroke(one.key)
        if not one.joined:
            style["linestyle"] = "none"
        xs, ys = ([getattr(row, column) for row in one.rows] for column in (x, y))
        size = 7 if len(xs) <= _LABELLED_POINTS else 3.5
        axes.plot(xs, ys, marker=one.marker, markersize=size, fillstyle="none", **style)
    axes.margins(0.14)
    axes.grid(axis="x")
    for axis, column in ((axes.xaxis, x), (axes.yaxis, y)):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=column == "scenarios"))
        axis.set_major_formatter(FuncFormatter(lambda v, _: number(v, 3).rstrip("0").rstrip(".")))
    if x != "scenarios":
        few = [row for one in series if len(one.rows) <= _LABELLED_POINTS for row in one.rows]
        _label_points(axes, few, x, y)


def _label_points(axes: Axes, rows: Sequence[FrontierRow], x: str, y: str) -> None:
    """Name each point by its setting, unless a label is already in the way."""
    span = np.array([np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim())])
    taken: list[np.ndarray] = []
    for row in rows:
        at = getattr(row, x), getattr(row, y)
        if _setting(row) and all((abs(at - other) > span * (0.13, 0.06)).any() for other in taken):
            taken.append(np.array(at))
            axes.annotate(_setting(row), at, xytext=(5, 6), textcoords="offset points", size=10)


def _setting(row: FrontierRow) -> str:
    if row.beta is not None:
        return f"β {row.beta:g}"
    if row.position is not None:
        return f"at {row.position:g}"
    return "" if row.floor is None else f"floor {number(row.floor)}"
