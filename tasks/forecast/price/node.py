"""The forecast of a node's day-ahead price alone, for an asset that has no output."""

from collections.abc import Mapping

import pandas as pd

from schemas.history import FarmHistory
from schemas.markets import DeliveryDay
from schemas.settings.farm import Farm, WindSource
from schemas.settings.forecast import ForecastSettings
from tasks.forecast.forecaster import DayForecast, forecast_day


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
    # Forecasters expect a farm, so they are shown a nominal one.
    farm = Farm.model_construct(
        name=name, market=day.market.name, node=node, capacity_mw=1, wind=WindSource(series=name)
    )
    return forecast_day(history, farm, settings, fallbacks=fallbacks, variables=("da_price",))
