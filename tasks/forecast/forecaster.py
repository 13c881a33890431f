"""One farm's forecast for a delivery day: day-ahead price, real-time price and output."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from schemas.capacity import available_capacity, available_share
from schemas.errors import InputError
from schemas.history import FarmHistory
from schemas.markets import DeliveryDay
from schemas.scenarios import VARIABLES, Floats, ScenarioSet
from schemas.settings.farm import Farm
from schemas.settings.forecast import ForecastSettings
from tasks.forecast.history.coverage import require_history
from tasks.forecast.history.intra_hour import IntraHour, hourly_history
from tasks.forecast.interface import ForecastInputs, SeriesForecast
from tasks.forecast.power.curtailment import unconstrained
from tasks.forecast.power.daylight import daylight, with_nights
from tasks.forecast.power.fallback import forecast_quantile
from tasks.forecast.price.imbalance_gap import ImbalanceGap
from tasks.forecast.registry import load_forecaster, run_forecaster
from tasks.one_thread import one_thread


@dataclass(frozen=True, eq=False)
class DayForecast:
    """All that drawing scenarios needs. Plain data, so it can be sent to another process."""

    day: DeliveryDay
    capacity_mw: Floats
    """The most output in each interval: after outages, and 0 in a solar plant's night."""
    series: dict[str, SeriesForecast] = field(default_factory=dict)
    """For each of `VARIABLES`, unless the user gave scenarios."""
    intra_hour: dict[str, IntraHour] = field(default_factory=dict)
    """For each series that is forecast by the hour in a market with shorter intervals."""
    own_scenarios: ScenarioSet | None = None
    notes: tuple[str, ...] = ()
    imbalance_gap: ImbalanceGap | None = None
    """Set where the market publishes one price for a surplus and another for a shortfall."""
    available_share: Floats | float = 1.0
    """The share of turbines that run in each interval. `series` has the output of all of them."""


def forecast_day(
    history: FarmHistory,
    farm: Farm,
    settings: ForecastSettings,
    *,
    fallbacks: bool = True,
    variables: tuple[str, ...] = VARIABLES,
) -> DayForecast:
    """Run the forecaster of each of `variables`, or check the user's own scenarios.

    Raises HistoryError if the history is too short or too stale. A model that cannot be fitted
    gives way to a simpler one, or raises ModelError if `fallbacks` is false.
    """
    day = history.day
    capacity = available_capacity(farm, day.market, day.intervals)
    share = available_share(farm, day.market, day.intervals)
    if history.own_scenarios is not None:
        return _from_own_scenarios(history.own_scenarios, farm.name, day, capacity, share)
    methods = {name: settings.method_of(name) for name in variables}
    forecasters = {
        each: load_forecaster(each, settings) for each in dict.fromkeys(methods.values())
    }
    history = replace(history, wind_mw=_output_to_learn_from(history, farm))
    hourly = hourly_history(history)
    require_history(hourly, farm.name, settings, variables)
    series, intra_hour = {}, {}
    with one_thread():
        for name, method in methods.items():
            inputs = ForecastInputs(name, history, hourly, farm, settings, fallbacks)
            series[name] = forecast = run_forecaster(forecasters[method], inputs)
            if forecast.quantiles.shape[1] < len(capacity):
                intra_hour[name] = _intra_hour(inputs, of_spread=forecast.spread is not None)
        gap = ImbalanceGap.fit(history)
    notes = tuple(dict.fromkeys(note for each in series.values() for note in each.notes))
    capacity *= daylight(history, farm.capacity_mw)
    return DayForecast(
        day, capacity, series, intra_hour, notes=notes, imbalance_gap=gap, available_share=share
    )


def _output_to_learn_from(history: FarmHistory, farm: Farm) -> pd.Series:
    """A farm without any reading gets an unknown one, which gives its timeline a first day."""
    day, output = history.day, unconstrained(history, farm).wind_mw
    if output.empty:
        return pd.Series(np.nan, day.intervals[:1] - pd.Timedelta(days=2))
    return with_nights(output, day, farm.capacity_mw)


def _intra_hour(inputs: ForecastInputs, *, of_spread: bool) -> IntraHour:
    history, settings = inputs.history, inputs.settings
    fit = partial(IntraHour.fit, day=history.day, window_days=settings.window_of(inputs.variable))
    if of_spread:
        # Its pattern is faint beside its noise, so it needs a long memory.
        spread = (history.rt_price - history.da_price).dropna()
        return fit(spread, half_life_days=365, trust=1 - (settings.spread_shrinkage or 0))
    if inputs.variable != "wind":
        return fit(inputs.past)
    capacity, table, guide = inputs.farm.capacity_mw, history.wind_forecast, None
    if table is not None and not table.empty:
        guide = pd.Series(forecast_quantile(table, pd.DatetimeIndex(table.index), 0.5), table.index)
    return fit(inputs.past.clip(0, capacity), guide=guide, capacity_mw=capacity)


def _from_own_scenarios(
    own: ScenarioSet, farm: str, day: DeliveryDay, capacity: Floats, share: Floats
) -> DayForecast:
    if own.periods != len(capacity):
        raise InputError(
            f"The scenarios of farm {farm!r} have {own.periods} periods, but {day.date} has "
            f"{len(capacity)} intervals of {day.market.interval_minutes} minutes. "
            "Give one period for each."
        )
    wind = np.clip(share * own.wind_mw, 0, capacity)
    moved = int((wind != share * own.wind_mw).sum())
    note = f"{moved:,} wind values of your scenarios were clipped to 0 or the available capacity."
    own = replace(own, wind_mw=wind, period_hours=day.market.interval_hours)
    return DayForecast(day, capacity, own_scenarios=own, notes=(note,) if moved else ())
