"""A farm's offer for a delivery day, ready to send."""

import numpy as np
import pandas as pd

from schemas.capacity import available_capacity
from schemas.errors import InputError
from schemas.history import FarmHistory
from schemas.markets import DeliveryDay
from schemas.offers import Evaluation, Offer, StrategyResult
from schemas.scenarios import DayScenarios, Floats
from schemas.settings.farm import Farm
from schemas.settings.strategy import MetricSettings, SolverSettings, Strategy
from tasks.forecast.power.fallback import fallback_wind, forecast_quantile
from tasks.forecast.scores import recent_values
from tasks.offers.measures import wind_quantile_mw
from tasks.offers.optimise import OfferCase, Optimiser
from tasks.offers.rules import by_auction, check_offer, round_limit, round_mw


def offer_limit_mw(farm: Farm, day: DeliveryDay, scenarios: DayScenarios) -> Floats:
    """The most offered in each interval: capacity after outages, or a quantile of output within it.

    Where no path has any output, as at night for a solar plant, it is 0.
    """
    capacity = available_capacity(farm, day.market, day.intervals)
    if scenarios.paths.periods != len(capacity):
        raise InputError(
            f"The scenarios of {farm.name} cover {scenarios.paths.periods} periods, but "
            f"{day.date} has {len(capacity)} intervals."
        )
    if farm.offer_limit == "capacity":
        return np.where(scenarios.paths.wind_mw.max(axis=0) > 0, capacity, 0.0)
    return np.minimum(capacity, wind_quantile_mw(scenarios.paths, farm.offer_limit))


def day_case(farm: Farm, day: DeliveryDay, scenarios: DayScenarios) -> OfferCase:
    """The problem that the daily job solves."""
    return OfferCase(
        scenarios.paths,
        farm.on(day.date),
        offer_limit_mw(farm, day, scenarios),
        market=day.market.on(day.date),
        reduced=scenarios.reduced,
        fresh=scenarios.fresh,
        move_benchmark=True,
    )


def day_solver(solver: SolverSettings, case: OfferCase) -> SolverSettings:
    """Method `auto` smooths a sample from a forecast. A user's own scenarios are no sample."""
    if solver.method == "auto" and case.fresh is not None:
        return solver.model_copy(update={"method": "smooth"})
    return solver


def day_optimiser(
    farm: Farm,
    day: DeliveryDay,
    scenarios: DayScenarios,
    solver: SolverSettings,
    metrics: MetricSettings,
) -> Optimiser:
    case = day_case(farm, day, scenarios)
    return Optimiser(case, day_solver(solver, case), metrics)


def make_offer(
    strategy: Strategy,
    farm: Farm,
    day: DeliveryDay,
    scenarios: DayScenarios,
    solver: SolverSettings,
    metrics: MetricSettings,
    optimiser: Optimiser | None = None,
) -> StrategyResult:
    """One strategy's offer within the market's rules, with the risk of that rounded offer.

    Strategies that share a `day_optimiser` set the problem up once, and get the same offers.
    """
    optimiser = optimiser or day_optimiser(farm, day, scenarios, solver, metrics)
    result = optimiser.solve(strategy)
    check_offer(result.offer, day.market.on(day.date), optimiser.case.limit_mw)
    return result


def quantity_offer(farm: Farm, day: DeliveryDay, mw: Floats) -> Offer:
    """MW for each interval as a legal quantity offer at the farm's price. NaN offers nothing."""
    capacity = available_capacity(farm, day.market, day.intervals)
    wanted = np.clip(np.nan_to_num(np.asarray(mw, dtype=float)), 0, capacity)
    wanted, most = by_auction(wanted, day.market, np.mean), by_auction(capacity, day.market, np.min)
    return Offer.of_quantities(round_mw(wanted, most, day.market), farm.offer_price)


def fallback_offer(
    history: FarmHistory, farm: Farm, scenarios: DayScenarios | None, metrics: MetricSettings
) -> tuple[Offer, Evaluation | None]:
    """The median output within the offer limit, and its risk figures if there are scenarios.

    Without scenarios it raises HistoryError if neither recent output nor a forecast is known.
    """
    day = history.day
    if scenarios is None:
        median = fallback_wind(history, farm)
        if farm.offer_limit == "capacity" or farm.offer_limit >= 0.5:
            return quantity_offer(farm, day, median), None
        return _within(farm, day, median, _limit_mw(history, farm.offer_limit)), None
    case = day_case(farm, day, scenarios)
    offer = _within(farm, day, wind_quantile_mw(scenarios.paths, 0.5), case.limit_mw)
    return offer, case.evaluate(offer, metrics)


def _within(farm: Farm, day: DeliveryDay, mw: Floats, limit_mw: Floats | float) -> Offer:
    most = by_auction(
        round_limit(np.broadcast_to(limit_mw, mw.shape), day.market), day.market, np.min
    )
    return quantity_offer(farm, day, np.minimum(mw, most))


def _limit_mw(history: FarmHistory, level: float) -> Floats:
    """A low quantile of output without a model; NaN, which offers nothing, if none can be had.

    It is the forecast's own if its quantiles reach `level`, else its median plus that quantile of
    its recent errors, else that quantile of recent output at the same time of day.
    """
    day, forecast, output = history.day, history.wind_forecast, history.wind_mw

    def recent_quantile(series: pd.Series) -> Floats:
        recent = recent_values(series, day)
        return np.array([np.quantile(each, level) if len(each) else np.nan for each in recent])

    median = forecast_quantile(forecast, day.intervals, 0.5)
    errors = output - forecast_quantile(forecast, pd.DatetimeIndex(output.index), 0.5)
    limit = median + recent_quantile(errors)
    limit = np.where(np.isnan(limit), recent_quantile(output), limit)
    if forecast is None:
        return limit
    given = forecast.reindex(day.intervals).notna()
    reaches = given.loc[:, given.columns <= level].any(axis="columns").to_numpy()
    return np.where(reaches, forecast_quantile(forecast, day.intervals, level), limit)
