"""The forecast of a node's day-ahead price alone, for an asset that has no output."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from schemas.history import FarmHistory
from schemas.markets import DeliveryDay
from schemas.settings.farm import Farm, WindSource
from schemas.settings.forecast import ForecastSettings
from tasks.forecast.forecaster import DayForecast
from tasks.forecast.history.coverage import require_history
from tasks.forecast.history.intra_hour import IntraHour, hourly_history
from tasks.forecast.interface import ForecastInputs
from tasks.forecast.registry import load_forecaster, run_forecaster
from tasks.one_thread import one_thread


def forecast_node(
    day: DeliveryDay,
    name: str,
    node: str,
    da_price: pd.Series,
    settings: ForecastSettings,
    *,
    regressors: Mapping[str, pd.Series] | None = None,
    delay_days: float = 0,
    fallbacks: bool = True,
) -> DayForecast:
    """Forecast the day-ahead price at `node` for the asset called `name`.

    `da_price`, `regressors` and `delay_days` are as in a `FarmHistory`. Scenarios drawn from the
    result have the day-ahead paths of any farm at the node, the same prices in real time, and no
    output. Raises as `forecast_day` does.
    """
    nothing, known = da_price.iloc[:0], dict(regressors or {})
    history = FarmHistory(
        day, da_price, nothing, nothing, regressors=known, delay_days={"da_price": delay_days}
    )
    hourly = hourly_history(history)
    require_history(hourly, name, settings, ("da_price",))
    # A forecaster expects a farm, so it is shown one that has no capacity.
    farm = Farm.model_construct(
        name=name, market=day.market.name, node=node, capacity_mw=0, wind=WindSource(series=name)
    )
    inputs = ForecastInputs("da_price", history, hourly, farm, settings, fallbacks)
    intra_hour = {}
    with one_thread():
        price = run_forecaster(load_forecaster(settings.method_of("da_price"), settings), inputs)
        if price.quantiles.shape[1] < len(day.intervals):
            intra_hour["da_price"] = IntraHour.fit(inputs.past, day, settings.window_days)
    no_output = np.zeros(len(day.intervals))
    return DayForecast(day, no_output, {"da_price": price}, intra_hour, notes=price.notes)
