"""Realised profit of a battery that stands alone: its schedules, baselines and position."""

from collections.abc import Iterator

import pandas as pd

from schemas.records.position import Position
from tasks.battery.baselines import in_hindsight, mean_profile_schedule
from tasks.battery.schedule import BatteryDay, schedules_from_rows
from tasks.forecast.scores import score_day


def settled_day(
    store: BatteryDay,
    schedule_rows: pd.DataFrame,
    forecasts: pd.DataFrame,
    actuals: pd.DataFrame,
    position: Position | None,
) -> Iterator[tuple[str, pd.DataFrame]]:
    """The rows of a settlement, by table, from a run's stored schedules and forecasts.

    `actuals` has `da_price` and `estimated` for each interval. The battery is taken to deliver all
    that it sold, so it has no imbalance.
    """
    price, schedules = actuals["da_price"].to_numpy(float), schedules_from_rows(schedule_rows)
    if position:
        planned = schedules.get(position.strategy, store.idle)
        if position.strategy in schedules or position.is_awarded.any():
            rows = pd.DataFrame(store.results(planned, price, position)).assign(
                strategy=position.strategy,
                interval_start=store.day.intervals,
                minutes=store.day.market.interval_minutes,
                da_price=price,
                rt_revenue=0.0,
            )
            rows["estimated"] |= actuals["estimated"].to_numpy()
            yield "interval_result_history", rows
    baselines = {"mean_profile": mean_profile_schedule(store, forecasts)}
    # A rounded schedule may end up to a step from the level, and so earn a little more.
    known = in_hindsight(store, price), *schedules.values(), *baselines.values()
    baselines["hindsight"] = max(known, key=lambda mw: float(store.profit(mw, price)))
    if position and position.is_sent and position.strategy in schedules:
        schedules[position.strategy] = position.sold_mw(planned)
    hours = store.day.market.interval_hours
    totals = (
        {
            "is_baseline": is_baseline,
            "name": name,
            "profit": store.profit(mw, price),
            "da_revenue": store.revenue(mw, price).sum(),
            "operating_cost": store.wear(mw).sum(),
            **dict.fromkeys(("sold_mwh", "produced_mwh"), hours * mw.sum()),
            **dict.fromkeys(("rt_revenue", "penalties", "production_credit"), 0.0),
            **dict.fromkeys(("contract_payment", "curtailed_mwh"), 0.0),
        }
        for is_baseline, named in ((False, schedules), (True, baselines))
        for name, mw in named.items()
    )
    yield "earning_history", pd.DataFrame(totals)
    if len(forecasts):
        yield "forecast_score_history", score_day(forecasts, actuals)
