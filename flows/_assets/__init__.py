"""The kinds of asset, and the assets that the settings hold.

A new kind is a package beside `farm/`, with the parts that `interface.py` describes, and one entry
in `KINDS`.
"""

import datetime as dt

from flows._assets.battery import BATTERY
from flows._assets.farm import FARM
from flows._assets.interface import AssetKind
from flows._assets.producers import PRODUCERS
from schemas.arguments import check_name
from schemas.errors import InputError
from schemas.markets import DeliveryDay, Market
from schemas.records.runs import AssetDay
from schemas.settings.root import Settings

KINDS = {kind.name: kind for kind in (FARM, BATTERY, PRODUCERS)}


def kind_of(asset: AssetDay | str) -> AssetKind:
    """The kind of an asset, or the kind with this name."""
    return KINDS[asset if isinstance(asset, str) else asset.kind]


def assets(
    settings: Settings,
    when: dt.date | dt.datetime,
    market: str | None = None,
    only: str | None = None,
) -> list[AssetDay]:
    """Every asset of the settings, or those of one `market`, or the one that `only` names.

    `when` is the delivery date, or a moment on the day before it, in each market's own time.
    """
    markets = settings.markets
    if market is not None:
        check_name("market", market, markets)

    def day_in(market: Market) -> DeliveryDay:
        return market.tomorrow(when) if isinstance(when, dt.datetime) else DeliveryDay(market, when)

    members = [(kind.name, each) for kind in KINDS.values() for each in kind.members(settings)]
    if only is not None:
        check_name("farm", only, (name for _, each in members for name in each.selected_by))
    return [
        AssetDay(kind, each.name, day_in(markets[each.market]))
        for kind, each in members
        if only in (None, *each.selected_by) and market in (None, each.market)
    ]


def require_assets(
    settings: Settings,
    when: dt.date | dt.datetime,
    market: str | None = None,
    only: str | None = None,
) -> list[AssetDay]:
    """The same as `assets`, but it raises InputError if there are none."""
    if found := assets(settings, when, market, only):
        return found
    wanted = f"farm {only!r}" if only else " or ".join(kind.table for kind in KINDS.values())
    where = f" in the market {market}" if market else ". Add one"
    raise InputError(f"The settings hold no {wanted}{where}.")
