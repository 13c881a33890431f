"""What shapes the producers' day: their settings, and the demand known at the cut-off."""

from typing import Any

from flows._inputs.producer_days import demand_history
from schemas.inputs import Kind
from schemas.records.producers import DemandHistory
from schemas.records.run_inputs import named_inputs
from schemas.records.runs import AssetDay
from schemas.series import SeriesKey
from schemas.settings.root import Settings
from warehouse.storage.connection import Connection


def recorded(settings: Settings, asset: AssetDay) -> dict[str, Any]:
    return settings.model_dump(mode="json", include={"producers", "bidding", "publication"})


def narrowed(settings: Settings, asset: AssetDay) -> Settings:
    return settings.model_copy(update={"farms": ()})


def read(connection: Connection, narrowed: Settings, asset: AssetDay) -> DemandHistory:
    return demand_history(connection, narrowed, asset.day)


def series(connection: Connection, settings: Settings) -> list[tuple[str, SeriesKey]]:
    return [("The producers", SeriesKey(Kind.DEMAND, "actual"))]


def inputs(narrowed: Settings, history: DemandHistory) -> dict[str, Any]:
    measures = {f"{name}_mw": f"demand {name}" for name in ("actual", "forecast_j1", "forecast_j")}
    return named_inputs(history, measures | {"day_ahead_mw": "demand forecast_j1"})
