"""One farm's day on the page: its offer to send, the other strategies, and their charts."""

import datetime as dt
import json
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from schemas.offers import Offer, Step
from schemas.records.results import DayStatus, FarmDay
from tasks.report.canvas import Chart
from tasks.report.farm.day_charts import forecast_fans, offer_charts
from tasks.report.farm.offers import (
    forecast_of,
    has_curves,
    largest_mw,
    offers_of,
    range_warning,
    sold_at_median,
)
from tasks.report.farm.risk_charts import benchmark_charts, distribution_charts
from tasks.report.wording import hour_endings, interval_endings


@dataclass(frozen=True)
class StrategyDay:
    metrics: Any
    """Its row of `risk_metrics`."""
    offer: Offer | None
    curves: bool = False
    mw: tuple[float, ...] = ()
    """By interval: the quantity, or what the curve sells at the median price, else at the most."""
    mwh: float | None = None
    at_median: bool = False
    range_warning: str | None = None

    @property
    def name(self) -> str:
        return self.metrics.strategy

    @property
    def price(self) -> float | None:
        """The least price at which a quantity offer sells."""
        return None if self.curves or not self.offer else self.offer.periods[0][0].price

    def steps(self, interval: int) -> tuple[Step, ...]:
        return self.offer.periods[interval] if self.offer else ()


@dataclass(frozen=True)
class FarmSection:
    number: int
    run_status: DayStatus
    strategies: list[StrategyDay]
    to_send_name: str
    asked_name: str
    """The strategy that should lead the section."""
    wind_mwh: float | None
    history_ends: dict[str, dt.datetime]
    """By variable, in market time."""
    models: list[Any]
    sources: list[Any]
    fans: list[Chart]
    offer_charts: list[Chart]
    risk_charts: list[Chart]

    @property
    def name(self) -> str:
        return self.run_status.asset.name

    @property
    def to_send(self) -> StrategyDay | None:
        return next((s for s in self.strategies if s.offer and s.name == self.to_send_name), None)

    @property
    def lead(self) -> StrategyDay | None:
        """The strategy asked for, or failing that the one to send, or any with an offer."""
        return min(
            (strategy for strategy in self.strategies if strategy.offer),
            key=lambda each: (each.name != self.asked_name, each.name != self.to_send_name),
            default=None,
        )

    @property
    def intervals(self) -> list[str]:
        day = self.run_status.asset.day
        return hour_endings(day) if day.market.interval_minutes == 60 else interval_endings(day)

    def by_hour(self, strategy: StrategyDay) -> list[tuple[str, list[float]]]:
        """Each hour ending, with the MW of its intervals."""
        labelled = zip(hour_endings(self.run_status.asset.day), strategy.mw, strict=True)
        hours = groupby(labelled, key=lambda pair: pair[0])
        return [(label.removeprefix("HE"), [mw for _, mw in pairs]) for label, pairs in hours]


def farm_section(
    results: FarmDay, number: int, to_send: str, shown: str | None, *, with_charts: bool
) -> FarmSection:
    """The figures of a farm's day. It leads with the strategy `shown`, or else with `to_send`."""
    asset, offers = results.run_status.asset, offers_of(results) if len(results.offers) else {}
    wind = forecast_of(results, "wind")
    drawn = with_charts and bool(offers)
    return FarmSection(
        number,
        results.run_status,
        [
            _strategy_day(results, metrics, offers.get(metrics.strategy))
            for metrics in results.risk_metrics.itertuples()
        ],
        to_send,
        shown or to_send,
        wind_mwh=None if wind is None else wind["mean"].sum() * asset.day.market.interval_hours,
        history_ends=_history_ends(results),
        models=list(results.forecast_models.itertuples()),
        sources=list(results.forecast_sources.itertuples()),
        fans=forecast_fans(results) if drawn else [],
        offer_charts=offer_charts(results, offers) if drawn else [],
        risk_charts=distribution_charts(results) + benchmark_charts(results) if drawn else [],
    )


def _history_ends(results: FarmDay) -> dict[str, dt.datetime]:
    day, ends = results.run_status.asset.day, {}
    for model in results.forecast_models.itertuples():
        if (hours := json.loads(model.diagnostics).get("lead_hours")) is not None:
            end = day.start - dt.timedelta(hours=hours)
            ends[model.variable] = end.astimezone(day.market.zone)
    return ends


def _strategy_day(results: FarmDay, metrics: Any, offer: Offer | None) -> StrategyDay:
    if offer is None:
        return StrategyDay(metrics, None)
    sold = sold_at_median(results, offer)
    mw = largest_mw(offer) if sold is None else sold
    mwh = mw.sum() * results.run_status.asset.day.market.interval_hours
    warning = range_warning(results, metrics.strategy, offer)
    return StrategyDay(metrics, offer, has_curves(offer), tuple(mw), mwh, sold is not None, warning)
