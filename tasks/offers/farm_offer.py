"""A farm's offer for a delivery day, ready to send."""

import numpy as np
import pandas as pd

from schemas.capacity import available_capacity, available_share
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
from tasks.offers.rules import by_auction, check_offer, legal_band, output_quantile_mw, round_mw


def offer_limit_mw(farm: Farm, day: DeliveryDay, scenarios: DayScenarios) -> Floats:
    """The most offered in each interval: capacity after outages, or a quantile of output within it.

    It is 0 where no path has any output during the auction, as at night for a solar plant.
    """
    capacity = available_capacity(farm, day.market, day.intervals)
    if scenarios.paths.periods != len(capacity):
        raise InputError(
            f"The scenarios of {farm.name} cover {scenarios.paths.periods} periods, but "
            f"{day.date} has {len(capacity)} intervals."
        )
    if farm.offer_limit == "capacity":
        highest = scenarios.paths.wind_mw.max(axis=0)
        return np.where(by_auction(highest, day.market, np.max) > 0, capacity, 0.0)
    return np.minimum(capacity, output_quantile_mw(scenarios.paths, farm.offer_limit, day.market))


def day_case(farm: Farm, day: DeliveryDay, scenarios: DayScenarios) -> OfferCase:
    """The problem that the daily job solves. Its `evaluate` gives any offer's risk figures."""
    level = farm.offer_minimum
    return OfferCase(
        scenarios.paths,
        farm.on(day.date),
        offer_limit_mw(farm, day, scenarios),
        market=day.market.on(day.date),
        reduced=scenarios.reduced,
        fresh=scenarios.fresh,
        move_benchmark=True,
        minimum_mw=output_quantile_mw(scenarios.paths, level, day.market) if level else 0.0,
    )


def day_solver(solver: SolverSettings, case: OfferCase | DayScenarios) -> SolverSettings:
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


def median_offer(
    history: FarmHistory, farm: Farm, scenarios: DayScenarios | None, metrics: MetricSettings
) -> tuple[Offer, Evaluation | None]:
    """The median output within the farm's band, and its risk figures if there are scenarios.

    This is the fallback offer, and what `send = "median_forecast"` sends. Without scenarios it
    raises HistoryError if neither recent output nor a forecast is known.
    """
    day = history.day
    if scenarios is not None:
        case = day_case(farm, day, scenarios)
        median = by_auction(wind_quantile_mw(scenarios.paths, 0.5), day.market, np.mean)
        offer = quantity_offer(farm, day, median.clip(*case.band_mw))
        return offer, case.evaluate(offer, metrics)
    # Only an edge of the band that lies beyond the median needs to be estimated.
    median = by_auction(fallback_wind(history, farm), day.market, np.mean)
    least, most = np.zeros(len(median)), np.full(len(median), farm.capacity_mw)
    if farm.offer_limit != "capacity" and farm.offer_limit < 0.5:
        most = _quantile_without_a_model(history, farm, farm.offer_limit)
    if farm.offer_minimum and farm.offer_minimum > 0.5:
        least = _quantile_without_a_model(history, farm, farm.offer_minimum)
    return quantity_offer(farm, day, median.clip(*legal_band(least, most, day.market))), None


def _quantile_without_a_model(history: FarmHistory, farm: Farm, level: float) -> Floats:
    """A quantile of output for each interval's auction, or 0 if nothing is known.

    It is the forecast's own if its quantiles reach `level`, else its median plus that quantile of
    its recent errors, else that quantile of recent output at the same time of day.
    """
    day, forecast, output = history.day, history.wind_forecast, history.wind_mw

    def recent_quantile(series: pd.Series) -> Floats:
        recent = recent_values(series, day)
        return np.array([np.quantile(each, level) if len(each) else np.nan for each in recent])

    median = forecast_quantile(forecast, day.intervals, 0.5)
    errors = output - forecast_quantile(forecast, pd.DatetimeIndex(output.index), 0.5)
    mw = median + recent_quantile(errors)
    mw = np.where(np.isnan(mw), recent_quantile(output), mw)
    if forecast is not None:
        given = forecast.reindex(day.intervals).notna()
        as_far = given.columns <= level if level < 0.5 else given.columns >= level
        reaches = given.loc[:, as_far].any(axis="columns").to_numpy()
        mw = np.where(reaches, forecast_quantile(forecast, day.intervals, level), mw)
    mw = np.nan_to_num(mw).clip(0) * available_share(farm, day.market, day.intervals)
    return by_auction(mw, day.market, np.mean)
