"""A farm's inputs from the warehouse, as they were known at a run's cutoff."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from flows._inputs.farm_wind import FarmWind, check_scale, farm_wind, wind_key
from flows._inputs.known_series import KnownSeries
from flows._inputs.staleness import due_until, staleness_note
from schemas.errors import HistoryError, InputError
from schemas.history import FarmHistory
from schemas.inputs import Kind
from schemas.markets import MARKETS, DeliveryDay
from schemas.scenarios import ScenarioSet
from schemas.series import SeriesKey
from schemas.settings import Settings
from schemas.settings.base import path_for
from schemas.settings.farm import Farm
from tasks.ingest.scenario_file import read_scenarios
from warehouse.inputs.series import find_series, held_stages, nearest_names
from warehouse.inputs.versions import by_interval
from warehouse.storage.connection import Connection

# `init` names these series of a built-in market's operator, whether or not the user fetches them.
_PUBLIC_FORECASTS = {f"{name}:{of}_forecast" for name in MARKETS for of in ("load", "wind")}
_DAY = dt.timedelta(days=1)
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
    ]


def _known_history(
    connection: Connection, settings: Settings, farm: Farm, day: DeliveryDay
) -> FarmHistory:
    known = KnownSeries(connection, settings, day)
    prices = {key: known.past(key) for key in price_keys(connection, farm)}
    by_stage = {key.stage: by_interval(rows) for key, rows in prices.items()}
    real_time, gap = imbalance_prices(by_stage)
    wind = farm_wind(connection, farm)
    readings = known.past(wind.key, wind)
    output = wind.output(readings)
    year = farm.wind.weather_year
    if wind.key.kind == Kind.WIND_SPEED and not year and len(output) <= 1:
        raise HistoryError(
            f"Farm {farm.name}: {wind.key.name} has no wind speeds in the weeks before {day.date}. "
            "To pair another year's wind with these prices, set wind.weather_year."
        )
    pairing = f"The wind is that of {wind.key.name} in {year}, paired with this year's prices."
    watched = _current_prices(prices) | ({} if year else {wind.key: readings})
    stale, delay_days = [], {}
    for key, rows in watched.items():
        if due := due_until(known.calendar, known.cutoff, rows):
            stale.append(staleness_note(key, rows, due, day.market))
            variable = f"{key.stage[:2]}_price" if key.stage else "wind"
            delay_days[variable] = max((day.gate_closure - due) / _DAY, 0.0)
    wind_forecast, late = _wind_forecast(known, wind)
    regressors, absent = _regressors(known, farm)
    return FarmHistory(
        day,
        da_price=by_stage["da"].rename("da_price"),
        rt_price=real_time.rename("rt_price"),
        wind_mw=output.rename("wind_mw"),
        wind_forecast=wind_forecast,
        regressors=regressors,
        notes=tuple(filter(None, [*stale, late, *absent, pairing if year else None])),
        delay_days=delay_days,
        imbalance_gap=gap,
    )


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


def _regressors(known: KnownSeries, farm: Farm) -> tuple[dict[str, pd.Series], list[str]]:
    """The regressors that have values, and a note for each unknown name that may be misspelt."""
    found, notes = {}, []
    for name in farm.regressors:
        key = find_series(known.connection, SeriesKey(Kind.FORECAST, name))
        if key and len(table := known.forecast(key)):
            found[name] = _central(table)
        elif not key and name.lower() not in _PUBLIC_FORECASTS:
            advice = nearest_names(known.connection, name, Kind.FORECAST)
            notes.append(f"Left out a regressor: there is no forecast series {name!r}. {advice}")
    return found, notes


def _wind_forecast(known: KnownSeries, wind: FarmWind) -> tuple[pd.DataFrame | None, str | None]:
    """The forecast at the farm's scale, and a note if it comes too late for the scheduled run."""
    farm, day = wind.farm, known.day
    if not farm.vendors:
        return None, None
    source = farm.vendors[0]
    key = _require(known.connection, farm, SeriesKey(Kind.FORECAST, source.series))
    table, note = known.forecast(key, wind), None
    check_scale(_central(table), farm, "wind_forecast", source)
    if not (table.index >= day.start).any() and known.came_after_cutoff(key, wind):
        note = (
            f"The {key} came after the scheduled run at {day.market.runs_at:%H:%M}, though before "
            "the gate. Set a later run_at in the [[market]] table to use it."
        )
    scale = farm.capacity_mw / source.rated_mw if source.rated_mw else 1.0
    return (table * scale).clip(0, farm.capacity_mw), note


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
    node = _require(connection, farm, SeriesKey(Kind.PRICE, farm.node, farm.market))
    two = sorted(held_stages(connection, node) & {*_TWO_PRICES})
    return [replace(node, stage=stage) for stage in ("da", "rt", *two)]


def _require(connection: Connection, farm: Farm, key: SeriesKey) -> SeriesKey:
    if found := find_series(connection, key):
        return found
    what = f"prices for {key.market.upper()} node" if key.market else "forecast series"
    advice = nearest_names(connection, key.name, key.kind, market=key.market)
    raise InputError(f"Farm {farm.name}: the warehouse has no {what} {key.name!r}. {advice}")


def _central(forecast: pd.DataFrame) -> pd.Series:
    """The median, or failing that the middle of the quantiles given."""
    return forecast[0.5] if 0.5 in forecast.columns else forecast.median(axis="columns")
