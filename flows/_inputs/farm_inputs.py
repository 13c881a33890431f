"""A farm's inputs from the warehouse, as they were known at a run's cutoff."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from flows._inputs.curtailment import available_key, uncurtailed_output
from flows._inputs.farm_wind import FarmWind, check_scale, farm_wind, wind_key
from flows._inputs.known_series import KnownSeries, central
from flows._inputs.output_forecasts import output_forecasts
from flows._inputs.staleness import staleness
from schemas.errors import HistoryError, InputError
from schemas.history import FarmHistory
from schemas.inputs import Kind
from schemas.markets import MARKETS, DeliveryDay
from schemas.scenarios import ScenarioSet
from schemas.series import SeriesKey
from schemas.settings import Settings
from schemas.settings.base import path_for
from schemas.settings.farm import Farm, WindForecastSource
from tasks.forecast.power.curtailment import with_all_turbines
from tasks.ingest.scenario_file import read_scenarios
from warehouse.inputs.series import find_series, held_stages, nearest_names
from warehouse.inputs.versions import by_interval
from warehouse.inputs.weather import weather_series
from warehouse.storage.connection import Connection

# `init` names these series of the grid operators, whether or not the user fetches them.
_PUBLIC_FORECASTS = (
    *(f"{name}:{of}_forecast" for name in MARKETS for of in ("load", "wind")),
    *("entsoe:", "elexon:", "neso:", "energinet:"),
)
_TWO_PRICES = ("rt_surplus", "rt_shortfall")


def farm_history(
    connection: Connection, settings: Settings, farm: Farm, day: DeliveryDay
) -> FarmHistory:
    """Everything that the farm's forecasts for `day` may use."""
    if farm.scenario_file:
        return _with_own_scenarios(connection, settings, farm, day, farm.scenario_file)
    return _known_history(connection, settings, farm, day)


def farm_series(connection: Connection, farm: Farm) -> list[SeriesKey]:
    """The series that a farm reads, as its settings name them, whether held or not."""
    node = SeriesKey(Kind.PRICE, farm.node, farm.market)
    held = held_stages(connection, find_series(connection, node) or node)
    imbalance = [stage for stage in ("rt", *_TWO_PRICES) if stage in held] or ["rt"]
    return [
        *(replace(node, stage=stage) for stage in ("da", *imbalance)),
        wind_key(connection, farm) or SeriesKey(Kind.WIND, farm.wind.series),
        *(SeriesKey(Kind.FORECAST, name) for name in farm.forecast_series),
        *(SeriesKey(Kind.WIND, name) for name in [farm.wind.available_series] if name),
        *(key for source in farm.weather for key in _weather_keys(connection, source.stored_as)),
    ]


def _weather_keys(connection: Connection, name: str) -> Iterator[SeriesKey]:
    """One variable stands for each series: the first wind speed, or else radiation."""
    for series in weather_series(connection, name) or [name]:
        key = SeriesKey(Kind.WEATHER, series)
        held = sorted(held_stages(connection, key))
        main = [each for kind in ("wind_speed", "shortwave") for each in held if kind in each]
        yield replace(key, stage=(main or held or [""])[0])


def price_history(
    connection: Connection,
    settings: Settings,
    owner: str,
    node: str,
    regressors: Sequence[str],
    day: DeliveryDay,
) -> FarmHistory:
    """A node's day-ahead prices and regressors alone. Errors start with `owner`."""
    known = KnownSeries(connection, settings, day)
    key = replace(_node(connection, owner, day.market.name, node), stage="da")
    rows = known.past(key)
    prices = by_interval(rows).rename("da_price")
    stale, delay_days = staleness(known, {key: rows})
    found, absent = _regressors(known, regressors)
    return FarmHistory(
        day,
        prices,
        rt_price=prices[:0],
        wind_mw=prices[:0],
        regressors=found,
        notes=(*stale, *absent),
        delay_days=delay_days,
    )


def _known_history(
    connection: Connection, settings: Settings, farm: Farm, day: DeliveryDay
) -> FarmHistory:
    known = KnownSeries(connection, settings, day)
    prices = {key: known.past(key) for key in price_keys(connection, farm)}
    by_stage = {key.stage: by_interval(rows) for key, rows in prices.items()}
    real_time, gap = imbalance_prices(by_stage)
    wind, year = farm_wind(connection, farm), farm.wind.weather_year
    readings = known.past(wind.key, wind)
    output = _unconstrained_output(known, wind, readings, by_stage["da"], real_time)
    watched = _current_prices(prices) | ({} if year else {wind.key: readings})
    notes, delay_days = staleness(known, watched)
    forecasts = output_forecasts(known, wind)
    regressors, absent = _regressors(known, farm.regressors)
    notes += [*forecasts.notes, *absent]
    if year:
        notes.append(
            f"The wind is that of {wind.key.name} in {year}, paired with this year's prices."
        )
    if output.empty and farm.weather and not wind_key(connection, farm):
        advice = nearest_names(connection, farm.wind.series, Kind.WIND)
        notes.append(f"The warehouse has no wind series {farm.wind.series!r}. {advice}")
    vendors = forecasts.vendors
    return FarmHistory(
        day,
        da_price=by_stage["da"].rename("da_price"),
        rt_price=real_time.rename("rt_price"),
        wind_mw=output.rename("wind_mw"),
        wind_forecast=max(vendors.values(), key=lambda each: len(each[day.start :]), default=None),
        regressors=regressors,
        notes=tuple(notes),
        delay_days=delay_days,
        imbalance_gap=gap,
        vendor_forecasts=vendors if len(farm.vendors) > 1 else {},
        weather=forecasts.weather,
        is_unconstrained=True,
    )


def _unconstrained_output(
    known: KnownSeries, wind: FarmWind, readings: pd.DataFrame, da: pd.Series, rt: pd.Series
) -> pd.Series:
    """Past MW to learn from. Only the farm's own meter shows its curtailment and its outages."""
    farm, day, output = wind.farm, known.day, wind.output(readings)
    if wind.key.kind == Kind.WIND_SPEED and not farm.wind.weather_year and len(output) <= 1:
        raise HistoryError(
            f"Farm {farm.name}: {wind.key.name} has no wind speeds in the weeks before {day.date}. "
            "To pair another year's wind with these prices, set wind.weather_year."
        )
    if not wind.is_metered:
        return output
    available = None
    if key := available_key(known.connection, farm):
        available = by_interval(known.past(key, wind))
        check_scale(available, farm, "wind", WindForecastSource(series=key.name))
    table = output.to_frame("wind_mw").assign(da_price=da, rt_price=rt)
    output = uncurtailed_output(known.connection, wind, day.market, table, available)
    return with_all_turbines(output, farm, day.market)


def imbalance_prices(by_stage: Mapping[str, pd.Series]) -> tuple[pd.Series, pd.Series | None]:
    """The real-time price and the imbalance gap, from a node's prices by their stage.

    Where both `rt_surplus` and `rt_shortfall` are held, the price is their midpoint and the gap is
    shortfall less surplus. Other intervals have the single price `rt` and a gap of 0. The gap is
    None if no interval has both.
    """
    single = by_stage["rt"]
    surplus, shortfall = (by_stage.get(stage, single[:0]) for stage in _TWO_PRICES)
    gap = (shortfall - surplus).dropna()
    if gap.empty:
        return single, None
    price = ((surplus + shortfall) / 2).dropna().combine_first(single)
    return price, gap.reindex(price.index, fill_value=0.0).rename("imbalance_gap")


def _current_prices(prices: dict[SeriesKey, pd.DataFrame]) -> dict[SeriesKey, pd.DataFrame]:
    """The day-ahead price, and the imbalance price that reaches furthest."""
    day_ahead, *imbalance = prices
    held = [key for key in imbalance if len(prices[key])] or imbalance[:1]
    newest = max(held, key=lambda key: prices[key]["interval_start"].max())
    return {key: prices[key] for key in (day_ahead, newest)}


def _regressors(known: KnownSeries, names: Sequence[str]) -> tuple[dict[str, pd.Series], list[str]]:
    """The regressors that have values, and a note for each unknown name that may be misspelt."""
    found, notes = {}, []
    for name in names:
        key = find_series(known.connection, SeriesKey(Kind.FORECAST, name))
        if key and len(table := known.forecast(key)):
            found[name] = central(table)
        elif not key and not name.lower().startswith(_PUBLIC_FORECASTS):
            advice = nearest_names(known.connection, name, Kind.FORECAST)
            notes.append(f"Left out a regressor: there is no forecast series {name!r}. {advice}")
    return found, notes


def _with_own_scenarios(
    connection: Connection, settings: Settings, farm: Farm, day: DeliveryDay, pattern: Path
) -> FarmHistory:
    scenarios = _own_scenarios(farm, day, path_for(pattern, day.date))
    try:
        history = _known_history(connection, settings, farm, day)
    except (InputError, HistoryError):  # the scenarios need none; it only serves a fallback
        nothing = pd.Series(index=day.intervals[:0], dtype=float)
        history = FarmHistory(day, nothing, nothing, nothing)
    return replace(history, own_scenarios=scenarios)


def _own_scenarios(farm: Farm, day: DeliveryDay, path: Path) -> ScenarioSet:
    if not path.is_file():
        raise InputError(
            f"Farm {farm.name}: there is no scenario file {path} for {day.date}. "
            "Write it, or remove scenario_file to let offerflow forecast."
        )
    scenarios = read_scenarios(path).scenarios
    if scenarios.periods != len(day.intervals):
        raise InputError(
            f"{path} has {scenarios.periods} periods, but {day.date} has {len(day.intervals)} "
            f"intervals of {day.market.interval_minutes} minutes. Give one period for each."
        )
    return scenarios


def price_keys(connection: Connection, farm: Farm) -> list[SeriesKey]:
    """The stages `da` and `rt` of the farm's node, and its two imbalance prices if it has them."""
    node = _node(connection, f"Farm {farm.name}", farm.market, farm.node)
    two = sorted(held_stages(connection, node) & {*_TWO_PRICES})
    return [replace(node, stage=stage) for stage in ("da", "rt", *two)]


def _node(connection: Connection, owner: str, market: str, node: str) -> SeriesKey:
    if found := find_series(connection, SeriesKey(Kind.PRICE, node, market)):
        return found
    advice = nearest_names(connection, node, Kind.PRICE, market=market)
    raise InputError(
        f"{owner}: the warehouse has no prices for {market.upper()} node {node!r}. {advice}"
    )
