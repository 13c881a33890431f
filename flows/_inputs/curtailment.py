"""What shows a farm's curtailment beside its meter: its sales, and its available power."""

import pandas as pd

from flows._inputs.farm_wind import FarmWind
from schemas.errors import InputError
from schemas.inputs import Kind
from schemas.markets import Market
from schemas.series import SeriesKey
from schemas.settings.farm import Farm
from tasks.forecast.power.curtailment import without_curtailment
from tasks.forecast.scores import score_day
from warehouse.inputs.latest import latest_means
from warehouse.inputs.sales import sold_mw
from warehouse.inputs.series import find_series, nearest_names
from warehouse.inputs.versions import by_interval
from warehouse.storage.connection import Connection


def available_key(connection: Connection, farm: Farm) -> SeriesKey | None:
    """The farm's series of available power. Raises InputError if it names one that is not held."""
    name = farm.wind.available_series
    if name is None:
        return None
    if key := find_series(connection, SeriesKey(Kind.WIND, name)):
        return key
    advice = nearest_names(connection, name, Kind.WIND)
    raise InputError(
        f"Farm {farm.name}: the warehouse has no series {name!r} of available power. {advice}"
    )


def uncurtailed_output(
    connection: Connection,
    wind: FarmWind,
    market: Market,
    table: pd.DataFrame,
    available_mw: pd.Series | None,
) -> pd.Series:
    """`without_curtailment` for a farm's own meter, given the awards and trades on record."""
    farm, output = wind.farm, table["wind_mw"].dropna()
    if not wind.is_metered or output.empty:
        return output
    sold = sold_mw(connection, farm.name, pd.DatetimeIndex(output.index)) if farm.curtail else None
    return without_curtailment(farm, market, table, sold, available_mw)


def uncurtailed_scores(
    connection: Connection,
    wind: FarmWind,
    market: Market,
    forecasts: pd.DataFrame,
    actuals: pd.DataFrame,
) -> pd.DataFrame:
    """`score_day`, with output scored on the available power, or else where not curtailed."""
    available = None
    if key := find_series(connection, SeriesKey(Kind.WIND, wind.farm.wind.available_series or "")):
        starts = pd.DatetimeIndex(actuals.index)
        available = by_interval(latest_means(connection, key, starts, market.interval_minutes))
    output = uncurtailed_output(connection, wind, market, actuals, available)
    is_scored = (forecasts["variable"] != "wind") | forecasts["interval_start"].isin(output.index)
    return score_day(forecasts[is_scored], actuals.assign(wind_mw=output))
