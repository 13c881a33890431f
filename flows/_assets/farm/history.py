"""What shapes a farm's day: its settings and its history, as they were known at the cut-off."""

from typing import Any

from flows._assets.strategies import recorded_method
from flows._inputs.farm_inputs import farm_history, farm_series
from flows._inputs.farm_terms import farm_on
from schemas.history import FarmHistory
from schemas.inputs import Kind
from schemas.records.run_inputs import named_inputs
from schemas.records.runs import AssetDay
from schemas.series import SeriesKey
from schemas.settings.farm import Farm
from schemas.settings.root import Settings
from warehouse.storage.connection import Connection


def recorded(settings: Settings, asset: AssetDay) -> dict[str, Any]:
    farm, battery = farm_of(settings, asset), settings.battery_of(asset.name)
    return recorded_method(settings) | {
        "farm": farm.model_dump(mode="json"),
        **({"battery": battery.model_dump(mode="json", exclude={"send"})} if battery else {}),
        "own_scenarios": farm.scenario_file and farm.scenario_file.name,
        "send": settings.strategy_to_send(farm),
    }


def narrowed(settings: Settings, asset: AssetDay) -> Settings:
    return settings.model_copy(update={"farms": (farm_of(settings, asset),)})


def read(connection: Connection, narrowed: Settings, asset: AssetDay) -> FarmHistory:
    return farm_history(connection, narrowed, narrowed.farms[0], asset.day)


def series(connection: Connection, settings: Settings) -> list[tuple[str, SeriesKey]]:
    farms = settings.farms
    return [(f"Farm {farm.name}", key) for farm in farms for key in farm_series(connection, farm)]


def inputs(narrowed: Settings, history: FarmHistory) -> dict[str, Any]:
    farm = narrowed.farms[0]
    # A planner's next list repeats an outage with a later `known_at`, which changes no offer.
    outages = sorted({each.model_dump_json(exclude={"known_at"}) for each in farm.outage})
    if history.own_scenarios is not None:
        return {"outages": outages, "the scenario file": history.own_scenarios}
    da, rt = (str(SeriesKey(Kind.PRICE, farm.node, farm.market, stage)) for stage in ("da", "rt"))
    names = {
        "da_price": da,
        "rt_price": rt,
        "imbalance_gap": rt,
        "wind_mw": f"wind {farm.wind.series}",
        "wind_forecast": f"forecast {farm.vendors[0].series}" if len(farm.vendors) == 1 else None,
        "vendor_forecasts": "forecast {}",
        "regressors": "forecast {}",
    }
    return {"outages": outages, **named_inputs(history, names)}


def farm_of(settings: Settings, asset: AssetDay) -> Farm:
    """The farm with the outages that were known on its day, and its power curve written out."""
    farm = next(farm for farm in settings.farms if farm.name == asset.name)
    return farm_on(settings, farm, asset.day)
