"""The assets that have to offer for a day, and the settings that their runs keep."""

import datetime as dt
import json
from hashlib import sha256

from flows._inputs.farm_terms import farm_on
from schemas.arguments import check_name
from schemas.errors import InputError
from schemas.markets import RTE, DeliveryDay, Market
from schemas.records.runs import AssetDay
from schemas.settings.farm import Farm
from schemas.settings.root import Settings

_SHAPED_BY = {
    "farm": {"strategies", "forecast", "scenarios", "solver", "metrics", "publication"},
    "producers": {"producers", "bidding", "publication"},
}


def assets(
    settings: Settings,
    when: dt.date | dt.datetime,
    market: str | None = None,
    only: str | None = None,
) -> list[AssetDay]:
    """Every farm, then the producers, or those of one `market`, or the one farm named `only`.

    `when` is the delivery date, or a moment on the day before it, in each market's own time.
    """
    markets = settings.markets
    if market is not None:
        check_name("market", market, markets)
    if only is not None:
        check_name("farm", only, (farm.name for farm in settings.farms))

    def day_in(market: Market) -> DeliveryDay:
        return market.tomorrow(when) if isinstance(when, dt.datetime) else DeliveryDay(market, when)

    found = [
        AssetDay("farm", farm.name, day_in(markets[farm.market]))
        for farm in settings.farms
        if only in (None, farm.name)
    ]
    if settings.producers and only is None:
        found.append(AssetDay("producers", "producers", day_in(markets[RTE.name])))
    return [asset for asset in found if market in (None, asset.day.market.name)]


def require_assets(
    settings: Settings,
    when: dt.date | dt.datetime,
    market: str | None = None,
    only: str | None = None,
) -> list[AssetDay]:
    """As `assets`, but finding nobody is a mistake."""
    if found := assets(settings, when, market, only):
        return found
    wanted = f"farm {only!r}" if only else "[[farm]] or [[producer]]"
    where = f" in the market {market}" if market else ". Add one"
    raise InputError(f"The settings hold no {wanted}{where}.")


def farm_of(settings: Settings, asset: AssetDay) -> Farm:
    """The asset's farm as it bears on its day: with the outages known by then, and no file."""
    farm = next(farm for farm in settings.farms if farm.name == asset.name)
    return farm_on(settings, farm, asset.day)


def recorded_settings(settings: Settings, asset: AssetDay) -> str:
    """As JSON, what shapes the asset's day, and all that is needed to settle it."""
    recorded = settings.model_dump(mode="json", include=_SHAPED_BY[asset.kind])
    recorded["operations"] = {"replay_as_of": settings.operations.replay_as_of}
    if asset.kind == "farm":
        farm = farm_of(settings, asset)
        recorded["farm"] = farm.model_dump(mode="json")
        recorded["own_scenarios"] = farm.scenario_file and farm.scenario_file.name
        own_code = "".join(settings.forecast.forecaster_code().values()).encode()
        recorded["own_forecaster"] = sha256(own_code).hexdigest()[:16] if own_code else None
        recorded["send"] = settings.strategy_to_send(farm)
    return json.dumps(recorded, ensure_ascii=False)
