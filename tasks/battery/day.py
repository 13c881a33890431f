"""The steps of a battery's day, alone or beside a farm: forecast, scenarios, solve, validate.

They follow a farm's steps and share its notes and tables. A strategy whose solve fails gets an
idle day, which is labelled as a fallback.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import pandas as pd

from schemas.errors import reason
from schemas.history import FarmHistory
from schemas.offers import Offer
from schemas.records.runs import Outcome
from schemas.scenarios import DayScenarios, Floats
from schemas.settings.battery import Battery
from schemas.settings.farm import Farm
from schemas.settings.root import Settings
from schemas.settings.strategy import Strategy
from schemas.tables.farm import validated
from tasks.battery.baselines import mean_profile, schedule_on
from tasks.battery.schedule import BatteryDay
from tasks.battery.solve import Scheduled, Scheduler
from tasks.farm import day as farm_day
from tasks.farm.day import FarmCase, NoForecast, Timed, scenarios, timed
from tasks.farm.tables import FallbackOffer, Offered
from tasks.forecast.forecaster import DayForecast
from tasks.forecast.price.node import forecast_node
from tasks.forecast.scores import recent_values
from tasks.offers.farm_offer import day_case, day_solver

_APART_COLUMNS = ["strategy", "apart_expected_profit", "apart_var", "apart_cvar"]


@dataclass(frozen=True, eq=False)
class BatteryCase:
    """All that a battery's day depends on. Without a farm, the history holds only prices."""

    history: FarmHistory
    battery: Battery
    settings: Settings
    farm: Farm | None = None

    @property
    def store(self) -> BatteryDay:
        return BatteryDay(self.battery, self.history.day)

    @property
    def profile(self) -> Floats:
        """The mean price of each auction period over the last 28 days."""
        return mean_profile(self.store, recent_values(self.history.da_price, self.history.day))

    @property
    def beside(self) -> FarmCase | None:
        return FarmCase(self.history, self.farm, self.settings) if self.farm else None


def schedule_day(case: BatteryCase) -> Outcome:
    """All the steps in one call. The daily flow runs the same ones as Prefect tasks."""
    paths = scenarios(case, forecast(case))
    return validate(case, paths, solve(case, paths, case.settings.strategies))


def forecast(case: BatteryCase) -> Timed[DayForecast | NoForecast]:
    """The farm's forecasts, or without a farm that of the day-ahead price."""
    if case.beside:
        return farm_day.forecast(case.beside)
    history, battery, settings = case.history, case.battery, case.settings
    of_prices = partial(
        forecast_node,
        *(history.day, battery.name, battery.node, history.da_price, settings.forecast),
        regressors=history.regressors,
        delay_days=history.delay_days.get("da_price", 0),
        fallbacks=settings.operations.fallbacks,
    )
    return farm_day.forecasting(case, of_prices)


def solve(
    case: BatteryCase, paths: Timed[DayScenarios | NoForecast], strategies: Sequence[Strategy]
) -> list[Timed[Scheduled]]:
    """Each strategy's schedule, or an idle day for one that cannot be solved."""
    drawn = paths.value
    if isinstance(drawn, NoForecast):
        if case.beside:
            made = [each.value for each in farm_day.solve(case.beside, paths, strategies)]
        else:
            made = [_idle(case, each, drawn.cause) for each in strategies]
        return [_unoptimised(case, paths, each) for each in made]
    scheduler = cache(partial(_scheduler, case, drawn))
    send = case.settings.strategy_to_send(case.farm or case.battery)

    def schedule(strategy: Strategy) -> Scheduled:
        try:
            compare = strategy.risk == "neutral" or strategy.name == send
            return scheduler().solve(strategy, compare=compare)
        except Exception as error:
            return unsolved(case, paths, strategy, error).value

    return [timed(partial(schedule, each)) for each in strategies]


def unsolved(
    case: BatteryCase, paths: Timed[DayScenarios | NoForecast], strategy: Strategy, error: Exception
) -> Timed[Scheduled]:
    """The idle day of a strategy whose solve failed."""
    if case.beside:
        made = farm_day.unsolved(case.beside, paths, strategy, error).value
    else:
        made = _idle(case, strategy, f"the solve failed ({reason(error)})")
    return _unoptimised(case, paths, made)


def validate(
    case: BatteryCase, paths: Timed[DayScenarios | NoForecast], days: Sequence[Timed[Scheduled]]
) -> Outcome:
    """The day's rows, checked by Pandera, with its status and its notes for the trader."""
    median = farm_day.median_to_send(case.beside, paths) if case.beside else []
    days = [*days, *(_unoptimised(case, paths, each.value) for each in median)]
    shared = farm_day.outcome(case, paths, [Timed(day.value.result, day.seconds) for day in days])
    if not shared.tables:
        return shared
    store, made = case.store, [day.value for day in days if day.value.result.offer]
    schedules = [store.rows(each.result.strategy.name, each.mw) for each in made]
    apart = [
        (each.result.strategy.name, figures.expected_profit, figures.var, figures.cvar)
        for each in made
        if (figures := each.apart)
    ]
    own = {
        "battery_run_history": pd.DataFrame({"battery": [case.battery.name]}),
        "battery_schedule_history": pd.concat(schedules, ignore_index=True),
        "apart_metric_history": pd.DataFrame(apart, columns=_APART_COLUMNS),
    }
    tables = {**shared.tables, **validated(own)}
    if case.farm is None:
        del tables["offer_history"]
    return replace(shared, tables=tables)


def _scheduler(case: BatteryCase, drawn: DayScenarios) -> Scheduler:
    farm = day_case(case.farm, case.history.day, drawn) if case.farm else None
    solver = day_solver(case.settings.solver, drawn)
    return Scheduler(case.store, drawn, case.profile, farm, solver, case.settings.metrics)


def _idle(case: BatteryCase, strategy: Strategy, cause: str) -> FallbackOffer:
    """The fallback of a battery alone: an idle day, or nothing if fallbacks are off."""
    if not case.settings.operations.fallbacks:
        return FallbackOffer(strategy, f"No schedule: {cause}.")
    return FallbackOffer(strategy, f"Fallback: {cause}.", Offer.of_quantities(case.store.idle))


def _unoptimised(
    case: BatteryCase, paths: Timed[DayScenarios | NoForecast], made: Offered
) -> Timed[Scheduled]:
    """A fallback with an idle battery, or the median forecast with the mean profile's schedule."""

    def scheduled() -> Scheduled:
        store, drawn = case.store, paths.value
        if made.offer is None:
            return Scheduled(made, store.idle)
        is_idle = made.status == "fallback"
        mw = store.idle if is_idle else schedule_on(store, case.profile)
        note = f"{made.note} The battery stays idle." if is_idle else None
        offer, judged = store.within_room(made.offer, mw), made.evaluation
        if isinstance(drawn, DayScenarios):
            judged = _scheduler(case, drawn).evaluate(offer, mw)
        assert isinstance(made, FallbackOffer)
        return Scheduled(replace(made, offer=offer, evaluation=judged, note=note), mw)

    return timed(scheduled)
