"""Why the offer to send departs from the median forecast, and what the farm's band costs.

The offer is built up in stages, each with one more term of the model than the last:

    the median forecast → outages → the expected spread → the risk term → the band → the offer price

Each cause's part is the change in MW at its stage, so the parts add up to the whole departure.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from schemas.capacity import available_capacity
from schemas.history import FarmHistory
from schemas.markets import DeliveryDay
from schemas.offers import Offer, StrategyResult
from schemas.scenarios import DayScenarios, Floats
from schemas.settings.farm import Farm
from schemas.settings.root import Settings
from schemas.settings.strategy import Strategy
from tasks.farm.tables import FallbackOffer, Offered
from tasks.forecast.forecaster import DayForecast
from tasks.forecast.interface import LEVELS
from tasks.offers.farm_offer import day_case, day_solver, quantity_offer
from tasks.offers.measures import wind_quantile_mw
from tasks.offers.optimise import Optimiser
from tasks.offers.rules import by_auction, output_quantile_mw

_CAUSES = ("outage_mw", "spread_mw", "risk_mw", "band_mw", "offer_price_mw")
_DEFAULT_LIMIT = Farm.model_fields["offer_limit"].default


def median_without_outages(forecast: DayForecast, history: FarmHistory) -> Floats | None:
    """The median output in each interval with every turbine available, if there is any output."""
    if history.own_scenarios is not None:
        return wind_quantile_mw(history.own_scenarios, 0.5)
    if "wind" not in forecast.series:
        return None
    median = np.array([np.interp(0.5, LEVELS, at) for at in forecast.series["wind"].quantiles.T])
    count = len(forecast.capacity_mw)
    return median.repeat(-(-count // len(median)))[:count]


@dataclass(frozen=True, eq=False)
class Explainer:
    """Explains the offer that is `sent`, which is one of the day's `results`."""

    farm: Farm
    day: DeliveryDay
    scenarios: DayScenarios
    settings: Settings
    sent: Offered
    results: Sequence[Offered]

    def range_notes(self) -> tuple[str, ...]:
        """For a farm without a minimum, a warning if the offer leaves the forecast's 90% range."""
        if self.farm.offer_minimum:
            return ()
        market, offered = self.day.market, self._offered_mw(self.sent.offer)
        low, high = (output_quantile_mw(self.scenarios.paths, p, market) for p in (0.05, 0.95))
        low = np.minimum(low, by_auction(self._capacity_mw, market, np.min))
        counts = {
            "below": int((offered < low - market.mw_step).sum()),
            "above": int((offered > high + market.mw_step).sum()),
        }
        if not (where := " and ".join(f"{side} it in {n}" for side, n in counts.items() if n)):
            return ()
        return (
            f"The offer of {self.sent.strategy.name} lies outside the forecast's 90% range: "
            f"{where} of the {len(offered)} intervals. To keep it near the forecast, set the "
            "farm's offer_minimum and offer_limit, such as to 0.25 and 0.75.",
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        """The rows of `offer_departures` and, if the farm has a band, of `band_costs`."""
        paths, sent = self.scenarios.paths, self.sent
        assert sent.offer
        median = wind_quantile_mw(paths, 0.5)
        forecast = quantity_offer(self.farm, self.day, median)
        neutral: Offered = FallbackOffer(sent.strategy, None, forecast)
        free = neutral
        if isinstance(sent, StrategyResult):
            shape = sent.strategy.model_dump(include={"shape", "scope", "max_steps"})
            neutral = self._without_band(Strategy(name="neutral", risk="neutral", **shape))
            free = self._without_band(sent.strategy)
        offered = map(self._offered_mw, (forecast, neutral.offer, free.offer, sent.offer))
        sold = paths.probability @ sent.offer.sold_at(paths.da_price)
        stages = np.array([self._forecast_without_outages(median), *offered, sold]).round(6)
        departures = {
            "strategy": sent.strategy.name,
            "interval_start": self.day.intervals,
            "median_mw": stages[0],
            **dict(zip(_CAUSES, np.diff(stages, axis=0).round(6) + 0.0, strict=True)),
            "sold_mw": stages[-1],
            "expected_spread": self._expected_spread().round(6) + 0.0,
        }
        tables = {"offer_departure_history": pd.DataFrame(departures)}
        if self._has_band and free.evaluation and sent.evaluation:
            without, within = free.evaluation.metrics, sent.evaluation.metrics
            costs = {
                "strategy": sent.strategy.name,
                "expected_profit_cost": without.expected_profit - within.expected_profit,
                "cvar_cost": without.cvar - within.cvar,
            }
            tables["band_cost_history"] = pd.DataFrame([costs])
        return tables

    @property
    def _has_band(self) -> bool:
        return bool(self.farm.offer_minimum) or self._wide_limit != self.farm.offer_limit

    @property
    def _wide_limit(self) -> float | str:
        limit = self.farm.offer_limit
        return limit if limit == "capacity" else max(limit, _DEFAULT_LIMIT)

    @cached_property
    def _capacity_mw(self) -> Floats:
        return available_capacity(self.farm, self.day.market, self.day.intervals)

    @cached_property
    def _optimiser(self) -> Optimiser:
        """It has no band. Its offers are never sent, so their gaps need no proof."""
        farm = self.farm.model_copy(update={"offer_minimum": None, "offer_limit": self._wide_limit})
        case, settings = day_case(farm, self.day, self.scenarios), self.settings
        return Optimiser(case, day_solver(settings.solver, case), settings.metrics, proves=False)

    def _without_band(self, strategy: Strategy) -> Offered:
        for result in () if self._has_band else self.results:
            is_same = result.strategy.model_copy(update={"name": strategy.name}) == strategy
            if is_same and isinstance(result, StrategyResult):
                return result
        return self._optimiser.solve(strategy)

    def _expected_spread(self) -> Floats:
        """Only the paths on which the offer clears bear on its MW, unless there are none."""
        paths, price = self.scenarios.paths, self.farm.offer_price
        clears = paths.da_price >= (-np.inf if price is None else price)
        weights = paths.probability[:, None] * clears + 1e-300
        return np.average(paths.da_price - paths.rt_price, axis=0, weights=weights)

    def _forecast_without_outages(self, median: Floats) -> Floats:
        """The median as an offer would have it, were it not for the outages."""
        if (unhindered := self.scenarios.median_without_outages_mw) is not None:
            is_hit = self._capacity_mw < self.farm.capacity_mw
            median = np.where(is_hit, np.maximum(unhindered, median), median)
        whole = self.farm.model_copy(update={"outage": ()})
        return self._offered_mw(quantity_offer(whole, self.day, median))

    def _offered_mw(self, offer: Offer | None) -> Floats:
        """The expected sale in each interval if no price were below the offer price."""
        assert offer
        if all(len(steps) == 1 for steps in offer.periods):
            return np.array([step.mw for (step,) in offer.periods])
        paths = self.scenarios.paths
        lowest = [-np.inf if each[0].price is None else each[0].price for each in offer.periods]
        return paths.probability @ offer.sold_at(np.maximum(paths.da_price, lowest))
