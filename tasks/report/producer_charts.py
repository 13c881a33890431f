"""Charts of the producers' day: demand, clearing price, bids and dispatch."""

import numpy as np
import pandas as pd

from schemas.records.results import ProducersDay
from tasks.report import canvas
from tasks.report.canvas import Chart, Key, band, by_interval
from tasks.report.wording import local_time


def producer_charts(results: ProducersDay) -> list[Chart]:
    cleared = results.dispatch.groupby("interval_start")[["clearing_price", "demand_mw"]].first()
    charts = [_clearing_price(results, cleared), _demand(results, cleared)]
    for keys in canvas.series_keys(list(results.producer_bids["producer"].unique())):
        charts += [_peak_bids(results, cleared, keys), _dispatch(results, keys)]
    return charts


def _clearing_price(results: ProducersDay, cleared: pd.DataFrame) -> Chart:
    day = results.run_status.asset.day
    axes = canvas.day_axes(day, f"{day.market.currency}/MWh")
    by_interval(axes, cleared["clearing_price"].reindex(day.intervals), Key("", canvas.BLUE))
    caption = "The model's price if every producer bids as shown."
    return Chart("Clearing price", canvas.svg_of(axes), caption=caption)


def _demand(results: ProducersDay, cleared: pd.DataFrame) -> Chart:
    day, forecasts = results.run_status.asset.day, results.demand_forecasts
    axes = canvas.day_axes(day, "GW")
    own = forecasts[forecasts["party"] == "producers"].set_index("interval_start")
    gw = own[["p10_mw", "p50_mw", "p90_mw"]].reindex(day.intervals) / 1000
    median, spread = (
        Key("Producers' median", canvas.BLUE, "line"),
        Key("80% range", canvas.PALE_BLUE),
    )
    covered = Key("Cleared by the operator", canvas.VERMILION, "line", (3, 1.2))
    band(axes, gw["p10_mw"], gw["p90_mw"], spread)
    by_interval(axes, gw["p50_mw"], median)
    by_interval(axes, cleared["demand_mw"].reindex(day.intervals) / 1000, covered)
    return Chart("Demand", canvas.svg_of(axes), (median, spread, covered))


def _peak_bids(results: ProducersDay, cleared: pd.DataFrame, keys: list[Key]) -> Chart:
    market, peak = results.run_status.asset.day.market, cleared["demand_mw"].idxmax()
    bids, dispatch = (
        rows[rows["interval_start"] == peak].set_index("producer")
        for rows in (results.producer_bids, results.dispatch)
    )
    price = cleared.loc[peak, "clearing_price"]
    axes = canvas.new_axes(f"Price ({market.currency}/MWh)", "Output (GW)")
    gw = np.array([0, 1.2 * dispatch["mw"].max() / 1000])
    for key in keys:
        bid = bids.loc[key.label]
        axes.plot(gw, bid["bid_linear"] + 2 * bid["bid_quadratic"] * gw, **canvas.stroke(key))
        axes.plot(dispatch.loc[key.label, "mw"] / 1000, price, "o", color=key.colour, zorder=4)
    clearing = Key("Clearing price", canvas.GREY, "line")
    axes.axhline(price, linewidth=0.8, **canvas.stroke(clearing))
    axes.set_xlim(*gw)
    caption = f"The quarter-hour from {local_time(peak, market)}. Dots mark the dispatch."
    return Chart("Bids at peak demand", canvas.svg_of(axes), [*keys, clearing], caption)


def _dispatch(results: ProducersDay, keys: list[Key]) -> Chart:
    day = results.run_status.asset.day
    axes = canvas.day_axes(day, "GW")
    mw = results.dispatch.pivot(index="interval_start", columns="producer", values="mw")
    for key in keys:
        axes.plot(np.arange(len(mw)) + 0.5, mw[key.label] / 1000, **canvas.stroke(key))
    axes.set_ylim(bottom=0)
    return Chart("Dispatch", canvas.svg_of(axes), keys)
