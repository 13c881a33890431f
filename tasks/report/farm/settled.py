"""A farm's settled day: what was forecast, sold and produced, both prices, and the money."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from schemas.records.results import FarmDay
from tasks.report import canvas
from tasks.report.canvas import Chart, Key, band, by_interval
from tasks.report.farm.offers import forecast_of

_CASH_FLOWS = {
    "da_revenue": ("Day-ahead sales", 1),
    "trade_revenue": ("Trades", 1),
    "rt_revenue": ("Imbalance settlement", 1),
    "penalties": ("Penalties", -1),
    "contract_payment": ("Contracts", 1),
    "production_credit": ("Production credit", 1),
    "operating_cost": ("Operating cost", -1),
}


@dataclass(frozen=True)
class SettledDay:
    totals: Any
    """The day's row of `daily_pnl`, with the `expected_profit` of the offer and a `note`."""
    cash_flows: list[tuple[str, float]]
    """The amounts that add up to the profit, with their labels."""
    charts: list[Chart]


def settled_day(results: FarmDay, totals: Any, intervals: pd.DataFrame) -> SettledDay:
    """`intervals` are the day's rows of `interval_pnl`, in order."""
    flows = [(label, sign * intervals[name].sum()) for name, (label, sign) in _CASH_FLOWS.items()]
    rows = intervals.set_index("interval_start").reindex(results.run_status.asset.day.intervals)
    return SettledDay(
        totals,
        [(label, amount) for label, amount in flows if amount],
        [draw(results, rows) for draw in (_output, _prices, _imbalance_cost)],
    )


def _output(results: FarmDay, rows: pd.DataFrame) -> Chart:
    axes = canvas.day_axes(results.run_status.asset.day, "MW")
    keys = [Key("Produced", canvas.INK, "line"), Key("Sold day-ahead", canvas.VERMILION, "line")]
    if (forecast := forecast_of(results, "wind")) is not None:
        keys += [Key("Median forecast", canvas.BLUE, "line", (2, 1.2)), canvas.RANGE_90]
        band(axes, forecast["p05"], forecast["p95"], keys[-1])
        by_interval(axes, forecast["p50"], keys[-2])
    if rows["traded_mw"].any():
        keys.append(Key("Sold, with trades", canvas.ORANGE, "line", (4, 1.5)))
        by_interval(axes, rows["sold_mw"] + rows["traded_mw"], keys[-1])
    by_interval(axes, rows["sold_mw"], keys[1])
    by_interval(axes, rows["produced_mw"], keys[0])
    axes.update_datalim([(0, 0)])
    return Chart("Forecast, sold and produced", canvas.svg_of(axes), keys)


def _prices(results: FarmDay, rows: pd.DataFrame) -> Chart:
    day = results.run_status.asset.day
    axes = canvas.day_axes(day, f"{day.market.currency}/MWh")
    keys = [Key("Day-ahead", canvas.BLUE, "line"), Key("Imbalance", canvas.ORANGE, "line")]
    if (half_gap := rows["imbalance_gap"] / 2).any():
        keys.append(Key("From the surplus to the shortfall price", "#fbe9c4"))
        band(axes, rows["rt_price"] - half_gap, rows["rt_price"] + half_gap, keys[-1])
    by_interval(axes, rows["rt_price"], keys[1])
    by_interval(axes, rows["da_price"], keys[0])
    return Chart("Prices", canvas.svg_of(axes), keys)


def _imbalance_cost(results: FarmDay, rows: pd.DataFrame) -> Chart:
    day, cost = results.run_status.asset.day, rows["imbalance_cost"].fillna(0).to_numpy()
    axes = canvas.day_axes(day, day.market.currency)
    keys = [Key("Cost", canvas.VERMILION), Key("Gain", canvas.GREEN)]
    canvas.bars(axes, np.maximum(cost, 0), keys[0])
    canvas.bars(axes, np.minimum(cost, 0), keys[1])
    caption = "Against selling exactly what was produced at the day-ahead price."
    return Chart("Imbalance cost", canvas.svg_of(axes), keys, caption)
