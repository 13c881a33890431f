"""The schedules against which a battery's results are judged."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from schemas.offers import Offer
from schemas.scenarios import Floats
from schemas.settings.strategy import MetricSettings, SolverSettings, Strategy
from tasks.battery.model import best_schedule, rounded
from tasks.battery.plant import PairPlant
from tasks.battery.schedule import BatteryDay
from tasks.battery.solve import behind
from tasks.offers.model.highs import Deadline
from tasks.offers.optimise import OfferCase, Optimiser
from tasks.offers.solvers.solve import solve_plant

_NEUTRAL = Strategy.model_validate({"name": "hindsight", "risk": "neutral"})
_SOLVER = SolverSettings(gap=1e-7)


def mean_profile(store: BatteryDay, recent: Iterable[Floats]) -> Floats:
    """The mean price in each auction period, from each interval's prices on recent days.

    If an interval has none the profile is flat, and the best schedule on it is idle.
    """
    means = np.array([np.mean(each) if len(each) else np.nan for each in recent], dtype=float)
    return store.by_auction(means if np.isfinite(means).all() else store.idle)


def schedule_on(store: BatteryDay, price: Floats) -> Floats:
    """The rounded schedule, by interval, that is best at one price for each auction period."""
    deadline = Deadline.after(_SOLVER.time_limit)
    return rounded(store, best_schedule(store, price, deadline), price, deadline)[store.auction]


def mean_profile_schedule(store: BatteryDay, forecasts: pd.DataFrame) -> Floats:
    """The schedule on the last 28 days' mean prices, which a run keeps in `forecast_history`.

    It is idle for a run without forecasts.
    """
    rows = forecasts[forecasts["variable"] == "da_price"].sort_values("interval_start")
    return schedule_on(store, mean_profile(store, rows["baseline"])) if len(rows) else store.idle


def in_hindsight(store: BatteryDay, da_price: Floats) -> Floats:
    """The best schedule, by interval and before rounding, with the day's prices known."""
    deadline = Deadline.after(_SOLVER.time_limit)
    return best_schedule(store, store.by_auction(da_price), deadline)[store.auction]


def pair_in_hindsight(store: BatteryDay, happened: OfferCase) -> tuple[Offer, Floats]:
    """The farm's best offer and the best schedule, given a case whose one path is the real day."""
    case = behind(
        replace(happened, market=store.day.market.on(store.day.date)), store, -store.limit_mw
    )
    farm = Optimiser(case, _SOLVER, MetricSettings()).problem(_NEUTRAL)
    pair = PairPlant.of(farm, store, store.by_auction(store.idle))
    steps, schedule = pair.split(solve_plant(pair, _NEUTRAL, _SOLVER).decision)
    return farm.offer(steps), schedule[store.auction]
