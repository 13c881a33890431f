"""What shapes a battery's day: its settings, and the prices known at the cut-off."""

from typing import Any

from flows._assets.strategies import recorded_method
from flows._inputs.farm_inputs import price_history
from schemas.history import FarmHistory
from schemas.inputs import Kind
from schemas.records.run_inputs import named_inputs
from schemas.records.runs import AssetDay
from schemas.series import SeriesKey
from schemas.settings.root import Settings
from warehouse.storage.connection import Connection


def recorded(settings: Settings, asset: AssetDay) -> dict[str, Any]:
    [battery] = narrowed(settings, asset).batteries
    return recorded_method(settings) | {
        "battery": battery.model_dump(mode="json", exclude={"send"}),
        "send": settings.strategy_to_send(battery),
    }


def narrowed(settings: Settings, asset: AssetDay) -> Settings:
    own = tuple(each for each in settings.batteries if each.name == asset.name)
    return settings.model_copy(update={"farms": (), "batteries": own})


def read(connection: Connection, narrowed: Settings, asset: AssetDay) -> FarmHistory:
    [battery], owner = narrowed.batteries, f"Battery {asset.name}"
    return price_history(connection, narrowed, owner, battery.node, battery.regressors, asset.day)


def series(connection: Connection, settings: Settings) -> list[tuple[str, SeriesKey]]:
    batteries = settings.batteries
    return [(f"Battery {b.name}", SeriesKey(Kind.PRICE, b.node, b.market, "da")) for b in batteries]


def inputs(narrowed: Settings, history: FarmHistory) -> dict[str, Any]:
    [battery] = narrowed.batteries
    prices = SeriesKey(Kind.PRICE, battery.node, battery.market, "da")
    return named_inputs(history, {"da_price": str(prices), "regressors": "forecast {}"})
