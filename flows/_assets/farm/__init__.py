"""Wind and solar farms, which offer their output."""

from flows._assets.interface import AssetKind, Member

FARM = AssetKind(
    "farm",
    "[[farm]]",
    lambda settings: [
        Member(farm.name, farm.market, (farm.name,), (0, farm.capacity_mw))
        for farm in settings.farms
    ],
    unused_code=("tasks/producers/",),
)
