"""Charts of a farm's risk: profit distributions and dominance benchmarks."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from schemas.markets import DeliveryDay
from schemas.records.results import FarmDay
from schemas.scenarios import Floats
from tasks.report import canvas
from tasks.report.canvas import Chart, Key, band, by_interval
from tasks.report.wording import number, percent

_BINS = 24
_REGION = Key("Feasible floors", "#fbe9c4")
_BENCHMARK = Key("Benchmark", canvas.VERMILION, "line")


def distribution_charts(results: FarmDay) -> list[Chart]:
    """Histograms on the same bins and scale, so that the strategies compare."""
    quantiles = results.profit_distributions
    if quantiles.empty:
        return []
    marks = results.risk_metrics[["cvar", "var", "expected_profit", "vab"]].to_numpy()
    central = quantiles.loc[quantiles["quantile"].between(0.01, 0.98), "profit"]
    low, high = min(central.min(), np.nanmin(marks)), max(central.max(), np.nanmax(marks))
    margin = max(0.04 * (high - low), 1)
    edges = np.linspace(low - margin, high + margin, _BINS + 1)
    shares = {
        name: 100 * np.histogram(rows["profit"], edges)[0] / len(rows)
        for name, rows in quantiles.groupby("strategy")
    }
    top = max(share.max() for share in shares.values())
    currency = results.run_status.asset.day.market.currency
    return [
        _histogram(metrics, edges, shares[metrics.strategy], top, currency)
        for metrics in results.risk_metrics.itertuples()
        if metrics.strategy in shares
    ]


def benchmark_charts(results: FarmDay) -> list[Chart]:
    status = results.risk_metrics.set_index("strategy")["status"]
    charts = []
    for name, levels in results.dominance_benchmarks.groupby("strategy"):
        draw = _day_benchmark if levels["interval_start"].isna().all() else _interval_benchmarks
        axes, caption = draw(results.run_status.asset.day, levels)
        if levels["moved"].any():
            caption += " The benchmark asked for could not be met and was moved to the edge."
        if status[name].endswith("_limit"):
            caption += " The search was cut short, so the true region may be wider."
        keys = _BENCHMARK, _REGION
        charts.append(Chart(f"{name}: its benchmark", canvas.svg_of(axes), keys, caption))
    return charts


def _histogram(metrics: Any, edges: Floats, shares: Floats, top: float, currency: str) -> Chart:
    axes = canvas.new_axes("Share of outcomes (%)", f"Profit for the day ({currency})")
    axes.stairs(shares, edges, fill=True, color=canvas.MID_BLUE, linewidth=0)
    keys = []
    # Each row of labels has a mark on the left and one on the right, so none can collide.
    for name, value, colour, dashes, height, side in (
        ("CVaR", metrics.cvar, canvas.VERMILION, (1, 1.2), 0.84, "right"),
        ("VaR", metrics.var, canvas.VERMILION, (), 0.97, "right"),
        ("Mean", metrics.expected_profit, canvas.INK, (), 0.84, "left"),
        ("VaB", metrics.vab, canvas.BLUE, (4, 1.5), 0.97, "left"),
    ):
        keys.append(Key(f"{name} {number(value, unit=currency)}", colour, "line", dashes))
        axes.axvline(value, ymax=height, linewidth=1.5, **canvas.stroke(keys[-1]))
        axes.annotate(
            name,
            (value, height),
            xycoords=axes.get_xaxis_transform(),
            xytext=(3 if side == "left" else -3, -9),
            textcoords="offset points",
            ha=side,
        )
    span = edges[-1] - edges[0]
    axes.set_xlim(edges[0] - 0.13 * span, edges[-1] + 0.03 * span)
    axes.set_ylim(0, 1.35 * top)
    beyond = 1 - shares.sum() / 100
    caption = (
        f"Range {number(metrics.min_profit, unit=currency)} to"
        f" {number(metrics.max_profit, unit=currency)}"
    ) + (f"; {percent(beyond)} off the chart." if beyond > 1e-9 else ".")
    return Chart(metrics.strategy, canvas.svg_of(axes), keys, caption)


def _day_benchmark(day: DeliveryDay, levels: pd.DataFrame) -> tuple[Axes, str]:
    currency = day.market.currency
    axes = canvas.new_axes("Cumulative probability (%)", f"Profit for the day ({currency})")
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    left, right = levels[["region_left", "region_right"]].iloc[0]
    profits = levels["profit"].to_numpy()
    # A staircase's first level may lie far below every path, where it never binds.
    low, high = min(left, profits[min(1, len(profits) - 1)]), max(right, profits.max())
    margin = max(0.25 * (high - low), 10)
    axes.axvspan(left, right, facecolor=_REGION.colour, edgecolor=canvas.ORANGE, linewidth=0.8)
    cumulative = 100 * levels["probability"].cumsum()
    axes.step(
        [low - margin, *profits.clip(low - margin), high + margin],
        [0, *cumulative, 100],
        where="post",
        clip_on=False,
        **canvas.stroke(_BENCHMARK),
    )
    axes.set(xlim=(low - margin, high + margin), ylim=(0, 105))
    floor, left, right = (number(value, unit=currency) for value in (profits[0], left, right))
    what = f"floor of {floor}" if len(profits) == 1 else "benchmark"
    caption = (
        f"The {what} holds on the optimiser's scenarios; fresh ones can fall below it."
        f" The region runs from the risk-neutral offer's worst profit, {left}, to the best worst"
        f" case of any offer, {right}."
    )
    return axes, caption


def _interval_benchmarks(day: DeliveryDay, levels: pd.DataFrame) -> tuple[Axes, str]:
    axes = canvas.day_axes(day, f"Profit in the interval ({day.market.currency})")
    grouped = levels.groupby("interval_start")
    band(axes, grouped["region_left"].first(), grouped["region_right"].first(), _REGION)
    for position in range(grouped.size().max()):
        profits = levels[grouped.cumcount() == position].set_index("interval_start")["profit"]
        if position == 0 and grouped.size().max() > 1:
            profits = profits.where(profits >= grouped["region_left"].first())
        by_interval(axes, profits.reindex(day.intervals), _BENCHMARK)
    caption = (
        "Each interval's region runs from the risk-neutral offer's worst profit up to the best"
        " worst case of any offer."
    )
    return axes, caption
