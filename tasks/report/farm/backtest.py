"""Charts of a backtest: gain over the baseline, VaR breaches and calibration."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from schemas.records.results import Backtest
from schemas.wording import level
from tasks.report import canvas
from tasks.report.canvas import Chart, Key

_DAYS_FOR_CALIBRATION = 10


def backtest_charts(backtest: Backtest, names: Sequence[str]) -> list[Chart]:
    """The charts of the strategies `names`. VaR breaches are drawn for the first of them."""
    if backtest.days["delivery_date"].nunique() < 2:
        return []
    groups = canvas.series_keys(names)
    charts = [_cumulative_gain(backtest, keys) for keys in groups]
    charts.append(_breaches(backtest, names[0]))
    if backtest.profit_ranks["delivery_date"].nunique() >= _DAYS_FOR_CALIBRATION:
        charts += [_calibration(backtest, keys) for keys in groups]
    return charts


def _cumulative_gain(backtest: Backtest, keys: list[Key]) -> Chart:
    axes, last = _date_axes(backtest, "Cumulative gain")
    axes.axhline(0, color=canvas.GREY, linewidth=0.8)
    totals = backtest.strategies.set_index("strategy")
    for position, key in enumerate(keys, start=1):
        days, total = _days_of(backtest, key.label), totals.loc[key.label]
        axes.plot(days.index, days["cumulative_gain"], linewidth=1.5, **canvas.stroke(key))
        if pd.notna(total["gain_low"]):
            interval = total[["gain_low", "mean_gain", "gain_high"]].to_numpy(float) * total["days"]
            at = [last * (1.02 + 0.03 * position)] * 3
            axes.plot(at, interval, color=key.colour, marker="o", markersize=4, markevery=[1])
    caption = (
        "Bars on the right: the 95% interval of each total. One that crosses zero may be chance."
        if totals["gain_low"].notna().any()
        else "Intervals appear from 28 settled days on."
    )
    return Chart("Gain over offering the median forecast", canvas.svg_of(axes), keys, caption)


def _breaches(backtest: Backtest, name: str) -> Chart:
    axes, last = _date_axes(backtest, "Profit for the day")
    days = _days_of(backtest, name)
    breached = days["breached"].fillna(False).astype(bool)
    realised, breach = (
        Key("Realised", canvas.BLUE, "dot"),
        Key("Below VaR", canvas.VERMILION, "cross"),
    )
    var = Key("VaR stated the day before", canvas.GREY, "line")
    every_day = np.arange(last + 1)
    axes.plot(every_day, days["var"].reindex(every_day), linewidth=1, **canvas.stroke(var))
    axes.plot(days["profit"][~breached], "o", color=realised.colour, ms=3 if last < 90 else 1.8)
    axes.plot(days["profit"][breached], "x", color=breach.colour, ms=6, markeredgewidth=1.8)
    total = backtest.strategies.set_index("strategy").loc[name]
    caption = "No VaR was stated on these days."
    if pd.notna(total["var_level"]):
        caption = (
            f"{total['breaches']:.0f} of {total['var_days']:.0f} days fell below the VaR;"
            f" {level(1 - total['var_level'])} are due."
        )
    return Chart(f"{name}: VaR breaches", canvas.svg_of(axes), (realised, var, breach), caption)


def _calibration(backtest: Backtest, keys: list[Key]) -> Chart:
    axes = canvas.new_axes("Days with less profit (%)", "Predicted quantile of profit (%)")
    ideal = Key("Perfect", canvas.GREY, "line")
    axes.plot([0, 100], [0, 100], linewidth=0.8, **canvas.stroke(ideal))
    levels = np.linspace(0.05, 0.95, 19)
    for key in keys:
        ranks = backtest.profit_ranks.loc[backtest.profit_ranks["strategy"] == key.label, "rank"]
        if len(ranks):
            below = (ranks.to_numpy()[:, None] < levels).mean(axis=0)
            axes.plot(100 * levels, 100 * below, linewidth=1.5, **canvas.stroke(key))
    axes.set(xlim=(0, 100), ylim=(0, 102))
    caption = "Above the diagonal, realised profit fell short of the prediction."
    return Chart("Calibration of profit", canvas.svg_of(axes), [*keys, ideal], caption)


def _date_axes(backtest: Backtest, quantity: str) -> tuple[Axes, int]:
    """Axes that count days from the first settled one, and the number of the last."""
    dates = backtest.days["delivery_date"]
    first, last = dates.min(), (dates.max() - dates.min()).days
    axes = canvas.new_axes(f"{quantity} ({backtest.asset.day.market.currency})", "Delivery day")

    def label(days: float, _position: int) -> str:
        date = first + pd.Timedelta(days=days)
        return f"{date:%b %Y}" if last > 365 else f"{date.day} {date:%b}"

    ticks = np.asarray(MaxNLocator(4, integer=True).tick_values(0, last))
    axes.set_xticks(ticks[(ticks >= 0) & (ticks <= last)])
    axes.xaxis.set_major_formatter(FuncFormatter(label))
    return axes, last


def _days_of(backtest: Backtest, name: str) -> pd.DataFrame:
    dates = backtest.days["delivery_date"]
    days = backtest.days.set_index((dates - dates.min()).dt.days)
    return days[days["strategy"] == name]
