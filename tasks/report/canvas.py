"""The look that all charts share, and their conversion to inline SVG.

A chart is drawn as wide as a phone, and wider screens put several side by side, so its text is
never scaled down. Titles and legends are HTML: they wrap, and users' names stay out of the SVG.
"""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import cycle
from typing import Any, Literal

import matplotlib as mpl
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from schemas.markets import DeliveryDay
from schemas.scenarios import Floats
from tasks.report.wording import number, zone_names

# Okabe and Ito's colours, which stay apart under every common colour deficiency.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = PALETTE = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#e69f00",
    "#cc79a7",
    "#56b4e9",
)
INK, GREY, PALE_GREY, PALE_BLUE, MID_BLUE = "#17232e", "#55636f", "#dde3e8", "#d6e8f4", "#9cc6e3"
_DASHES = ((), (4, 1.5), (1, 1.2), (6, 1.5, 1, 1.5), (2.5, 2.5), (8, 2))

_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 12,
    "text.color": INK,
    "axes.labelcolor": GREY,
    "axes.edgecolor": "#aab4bd",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "grid.color": "#e6eaee",
    "xtick.color": "#aab4bd",
    "xtick.labelcolor": GREY,
    "ytick.labelcolor": GREY,
    "ytick.left": False,
    "ytick.major.pad": 1,
    "lines.linewidth": 1.8,
}
_WIDTH, _HEIGHT = 330, 226
_LEFT, _RIGHT, _TOP, _BOTTOM = 44, 18, 26, 42


@dataclass(frozen=True)
class Key:
    """An entry of a legend."""

    label: str
    colour: str
    mark: Literal["area", "line", "dot", "cross"] = "area"
    dashes: tuple[float, ...] = ()


RANGE_90 = Key("90% range", "#e9edf0")


@dataclass(frozen=True)
class Chart:
    title: str
    svg: Markup
    keys: Sequence[Key] = ()
    caption: str = ""


def series_keys(labels: Sequence[str]) -> list[list[Key]]:
    """Lines that differ in both colour and dashes, in groups that one chart can hold."""
    keys = [
        Key(label, colour, "line", dashes)
        for label, colour, dashes in zip(labels, cycle(PALETTE), cycle(_DASHES))
    ]
    return [keys[at : at + len(PALETTE)] for at in range(0, len(keys), len(PALETTE))]


def stroke(key: Key) -> dict[str, Any]:
    return {"color": key.colour, "linestyle": (0, key.dashes) if key.dashes else "-"}


@contextmanager
def house_style() -> Iterator[None]:
    """Draw in the report's own style, whatever the user's matplotlibrc says."""
    with mpl.rc_context():
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE)
        yield


def new_axes(y_label: str, x_label: str = "") -> Axes:
    # Fixed margins: a layout engine would double the time that a chart takes.
    figure = Figure(figsize=(_WIDTH / 72, _HEIGHT / 72))
    width, height = _WIDTH - _LEFT - _RIGHT, _HEIGHT - _TOP - _BOTTOM
    axes = figure.add_axes((_LEFT / _WIDTH, _BOTTOM / _HEIGHT, width / _WIDTH, height / _HEIGHT))
    figure.text(0, 1 - 12 / _HEIGHT, y_label, color=GREY)
    axes.set_title("", y=1)
    axes.set_xlabel(x_label)
    axes.xaxis.set_label_coords(0.5, -24 / height)
    axes.yaxis.set_label_coords(0, 0.5)
    _short_numbers(axes.xaxis)
    _short_numbers(axes.yaxis)
    return axes


def day_axes(day: DeliveryDay, y_label: str) -> Axes:
    """Axes on which interval n runs from n to n + 1, labelled by the market's clock."""
    axes = new_axes(y_label, f"Market time ({zone_names(day)})")
    local = day.intervals.tz_convert(day.market.zone)
    ticks = np.flatnonzero((local.hour % 6 == 0) & (local.minute == 0))
    axes.set_xticks([*ticks, len(local)], [*local[ticks].strftime("%H:%M"), "24:00"])
    axes.set_xlim(0, len(local))
    return axes


def by_interval(axes: Axes, values: Floats, key: Key) -> None:
    """A line that holds each value for the length of its interval."""
    axes.stairs(values, baseline=None, linewidth=1.7, zorder=3, **stroke(key))


def band(axes: Axes, low: Floats, high: Floats, key: Key) -> None:
    axes.use_sticky_edges = False
    axes.stairs(high, baseline=np.asarray(low), fill=True, color=key.colour, linewidth=0)


def bars(axes: Axes, heights: Floats, key: Key, bottoms: Floats | float = 0.0) -> None:
    """A bar for each interval, in one collection, which draws far faster than `Axes.bar`."""
    ends = zip(np.broadcast_to(bottoms, len(heights)), bottoms + heights, strict=True)
    boxes = [box(at + 0.14, at + 0.86, *end) for at, end in enumerate(ends) if end[0] != end[1]]
    axes.add_collection(PolyCollection(boxes, facecolors=key.colour, linewidths=0, zorder=2))
    axes.autoscale_view(scalex=False)


def box(left: float, right: float, bottom: float, top: float) -> list[tuple[float, float]]:
    """The corners of a rectangle."""
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


def _short_numbers(axis: Axis) -> None:
    """Ticks such as 20k, with as many digits as it takes to tell them apart."""

    def label(value: float, _position: int) -> str:
        largest = np.abs(axis.get_view_interval()).max()
        scale, suffix = (1e6, "M") if largest >= 2e6 else (1e3, "k") if largest >= 2e3 else (1, "")
        digits = number(value / scale, 6).rstrip("0").rstrip(".")
        return digits if digits == "0" else digits + suffix

    axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(label))


def svg_of(axes: Axes) -> Markup:
    buffer = io.StringIO()
    axes.figure.canvas.print_figure(buffer, format="svg", facecolor="none")
    body = buffer.getvalue().partition("</metadata>")[2]
    # Matplotlib's group ids would repeat from chart to chart, and its style sheet leak out.
    body = re.sub(r'(?<=<g) id="[^"]*"|<style.*?</style>|font-family:[^;"]*;?', "", body)
    body = re.sub(r"\s+", " ", re.sub(r"(?<=\d\.\d\d)\d{3,}(?![^<>]*</text>)", "", body))
    return Markup(f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" aria-hidden="true">{body}')
