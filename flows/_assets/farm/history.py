"""What shapes a farm's day: its settings and its history, as they were known at the cut-off."""

from hashlib import sha256
from typing import Any

from flows._inputs.farm_inputs import farm_history
from flows._inputs.farm_terms import farm_on
from schemas.history import FarmHistory
from schemas.records.runs import AssetDay
from schemas.settings.farm import Farm
from schemas.settings.root import Settings
from warehouse.runs.renames import renamed_farms
from warehouse.storage.connection import Connection

_SECTIONS = {"strategies", "forecast", "scenarios", "solver", "metrics", "publication"}


def recorded(settings: Settings, asset: AssetDay) -> dict[str, Any]:
    farm = farm_of(settings, asset)
    own_code = "".join(settings.forecast.forecaster_code().values()).encode()
    return settings.model_dump(mode="json", include=_SECTIONS) | {
        "farm": farm.model_dump(mode="json"),
        "own_scenarios": farm.scenario_file and farm.scenario_file.name,
        "own_forecaster": sha256(own_code).hexdigest()[:16] if own_code else None,
        "send": settings.strategy_to_send(farm),
    }


def narrowed(settings: Settings, asset: AssetDay) -> Settings:
    return settings.model_copy(update={"farms": (farm_of(settings, asset),)})


def read(connection: Connection, narrowed: Settings, asset: AssetDay) -> FarmHistory:
    return farm_history(connection, narrowed, narrowed.farms[0], asset.day)


def former_names(connection: Connection, settings: Settings, asset: AssetDay) -> tuple[str, ...]:
    renamed = renamed_farms(connection, settings.farms)
    return tuple(sorted(old for old, now in renamed.items() if now.name == asset.name))


def farm_of(settings: Settings, asset: AssetDay) -> Farm:
    """The farm with the outages that were known on its day, and its power curve written out."""
    farm = next(farm for farm in settings.farms if farm.name == asset.name)
    return farm_on(settings, farm, asset.day)
