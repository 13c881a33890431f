"""The producers' day as figures and charts: demand, clearing price, bids and dispatch."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from schemas.records.results import DayStatus, ProducersDay
from tasks.report import canvas
from tasks.report.canvas import Chart, Key, band, by_interval
from tasks.report.wording import interval_endings, local_time


@dataclass(frozen=True)
class ProducersSection:
    """What the templates show. Rows are named tuples with the columns of the views."""

    run_status: DayStatus
    producers: list[Any]
    clearing_price: pd.Series
    peak_demand_mw: float
    quarters: list[tuple[str, float, list[Any]]]
    """For each quarter-hour: its label, its clearing price and every producer's bid."""
    charts: list[Chart]
    settled: list[Any]


def producers_section(results: ProducersDay) -> ProducersSection:
    day = results.run_status.asset.day
    bids = results.producer_bids.merge(results.dispatch, on=["producer", "interval_start"])
    bids["mwh"] = bids["mw"] * day.market.interval_hours
    totals = bids.groupby("producer", sort=False).agg(
        least_a=("bid_linear", "min"),
        most_a=("bid_linear", "max"),
        least_b=("bid_quadratic", "min"),
        most_b=("bid_quadratic", "max"),
        mwh=("mwh", "sum"),
        confidence=("confidence", "min"),
        assured_profit=("final_assured_profit", "mean"),
        expected_profit=("expected_profit", "sum"),
        statuses=("status", lambda statuses: tuple(statuses.unique())),
    )
    labels = dict(zip(day.intervals, interval_endings(day), strict=True))
    by_quarter = bids.groupby("interval_start")
    price = by_quarter["clearing_price"].first()
    rows = list(bids.itertuples())
    return ProducersSection(
        results.run_status,
        list(totals.reset_index().itertuples()),
        clearing_price=price,
        peak_demand_mw=bids["demand_mw"].max(),
        quarters=[
            (labels[start], price[start], [rows[index] for index in by_quarter.groups[start]])
            for start in price.index
        ],
        charts=_charts(results),
        settled=list(results.settled.itertuples()),
    )


def _charts(results: ProducersDay) -> list[Chart]:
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
