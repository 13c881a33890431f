"""The producers' and the backtest's sections. Rows are named tuples with the views' columns."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from schemas.records.results import DayStatus, ProducersDay
from tasks.report.backtest_charts import backtest_charts
from tasks.report.canvas import Chart
from tasks.report.contents import FarmRecord
from tasks.report.producer_charts import producer_charts
from tasks.report.wording import interval_endings


@dataclass(frozen=True)
class ProducersSection:
    run_status: DayStatus
    producers: list[Any]
    clearing_price: pd.Series
    peak_demand_mw: float
    quarters: list[tuple[str, float, list[Any]]]
    """For each quarter-hour: its label, its clearing price and every producer's bid."""
    charts: list[Chart]
    settled: list[Any]


@dataclass(frozen=True)
class BacktestSection:
    record: FarmRecord
    strategies: list[Any]
    charts: list[Chart]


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
        charts=producer_charts(results),
        settled=list(results.settled.itertuples()),
    )


def backtest_section(record: FarmRecord, lead: str) -> BacktestSection:
    """The strategy `lead` comes first."""
    if (backtest := record.backtest) is None:
        return BacktestSection(record, [], [])
    rows = sorted(backtest.strategies.itertuples(), key=lambda row: row.strategy != lead)
    return BacktestSection(record, rows, backtest_charts(backtest, [row.strategy for row in rows]))
