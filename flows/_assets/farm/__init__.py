"""Wind and solar farms, which offer their output. A battery beside one is part of its asset."""

from flows._assets.interface import AssetKind, Member
from schemas.settings.root import Settings


def _members(settings: Settings) -> list[Member]:
    beside = {each.farm: (each.name,) for each in settings.batteries}
    return [
        Member(f.name, f.market, (f.name, *beside.get(f.name, ())), (0, f.capacity_mw))
        for f in settings.farms
    ]


FARM = AssetKind("farm", "[[farm]]", _members, unused_code=("tasks/producers/",))
