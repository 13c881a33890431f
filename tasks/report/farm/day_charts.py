"""Charts of a farm's day: forecasts and offers by interval."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_hex

from schemas.markets import DeliveryDay
from schemas.offers import Offer
from schemas.records.results import FarmDay
from tasks.report import canvas
from tasks.report.canvas import Chart, Key, band, bars, box, by_interval
from tasks.report.farm.offers import forecast_of, has_curves, largest_mw, sold_at_median
from tasks.report.wording import VARIABLE_NAMES, number


def forecast_fans(results: FarmDay) -> list[Chart]:
    day = results.run_status.asset.day
    return [
        fan(day, variable, forecast)
        for variable in VARIABLE_NAMES
        if (forecast := forecast_of(results, variable)) is not None
    ]


def offer_charts(results: FarmDay, offers: dict[str, Offer]) -> list[Chart]:
    """A chart of each strategy's offer, all on one scale so that they can be compared."""
    wind = forecast_of(results, "wind")
    top = max(results.offers["mw"].max(), 0 if wind is None else wind["p95"].max(), 1)
    charts = []
    for name, offer in offers.items():
        charts.append(_quantities(results, name, offer, top))
        if has_curves(offer):
            charts.append(_curves(results, name, offer))
    return charts


def fan(day: DeliveryDay, variable: str, forecast: pd.DataFrame) -> Chart:
    """The median and two ranges of a forecast, with the column `actual` if it has values."""
    axes = canvas.day_axes(day, "MW" if variable == "wind" else f"{day.market.currency}/MWh")
    median = Key("Median", canvas.BLUE, "line")
    inner, outer = Key("50% of paths", canvas.MID_BLUE), Key("90% of paths", canvas.PALE_BLUE)
    band(axes, forecast["p05"], forecast["p95"], outer)
    band(axes, forecast["p25"], forecast["p75"], inner)
    by_interval(axes, forecast["p50"], median)
    keys = [median, inner, outer]
    if "actual" in forecast and forecast["actual"].notna().any():
        keys.append(Key("Actual", canvas.INK, "line", (2, 1.2)))
        by_interval(axes, forecast["actual"], keys[-1])
    axes.set_ylim(bottom=0 if axes.dataLim.y0 >= 0 else None)
    caption = "The price at which the imbalance is settled." * (variable == "rt_price")
    return Chart(VARIABLE_NAMES[variable], canvas.svg_of(axes), keys, caption)


def _quantities(results: FarmDay, name: str, offer: Offer, top: float) -> Chart:
    axes = canvas.day_axes(results.run_status.asset.day, "MW")
    keys = []
    wind, sold = forecast_of(results, "wind"), sold_at_median(results, offer)
    if wind is not None:
        keys = [Key("Median forecast", canvas.INK, "line", (2, 1.2)), canvas.RANGE_90]
        by_interval(axes, wind["p50"], keys[0])
        band(axes, wind["p05"], wind["p95"], keys[1])
    if has_curves(offer):
        keys.insert(0, Key("At the top step", canvas.MID_BLUE))
        bars(axes, largest_mw(offer), keys[0])
    if sold is not None:
        label = "At the median price" if has_curves(offer) else "Offer"
        keys.insert(0, Key(label, "#3b93c5"))
        bars(axes, sold, keys[0])
    axes.set_ylim(0, 1.05 * top)
    return Chart(name, canvas.svg_of(axes), keys)


def _curves(results: FarmDay, name: str, offer: Offer) -> Chart:
    """A column for each interval's curve, in which height is price and shade is the MW sold."""
    day, price = results.run_status.asset.day, forecast_of(results, "da_price")
    axes = canvas.day_axes(day, f"Day-ahead price ({day.market.currency}/MWh)")
    low, high = _price_range(offer, price, day.price_floor)
    most = max(largest_mw(offer).max(), day.market.mw_step)
    shade = colormaps["Blues"]
    boxes, colours = [], []
    for at, steps in enumerate(offer.periods):
        edges = [low if step.price is None else max(step.price, low) for step in steps] + [high]
        for step, bottom, top in zip(steps, edges, edges[1:], strict=False):
            boxes.append(box(at + 0.05, at + 0.95, bottom, top))
            colours.append(shade(0.9 * step.mw / most))
    axes.add_collection(PolyCollection(boxes, facecolors=colours, linewidths=0, zorder=2))
    keys = [Key(f"{number(f * most, 1)} MW", to_hex(shade(0.9 * f))) for f in (0.0, 0.5, 1.0)]
    if price is not None:
        keys.append(Key("Median price", canvas.ORANGE, "line"))
        by_interval(axes, price["p50"], keys[-1])
    axes.set_ylim(low, high)
    return Chart(f"{name}: MW sold at each price", canvas.svg_of(axes), keys)


def _price_range(offer: Offer, forecast: pd.DataFrame | None, floor: float) -> tuple[float, float]:
    prices = [s.price for steps in offer.periods for s in steps if s.price not in (None, floor)]
    if forecast is not None:
        prices += [forecast["p05"].min(), forecast["p95"].max()]
    known = np.array(prices or [0], dtype=float)
    margin = max(0.06 * np.ptp(known), 1)
    return known.min() - margin, known.max() + margin
