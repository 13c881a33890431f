"""Batteries with a connection of their own. One beside a farm is part of that farm's asset."""

from flows._assets.interface import AssetKind, Member
from schemas.settings.root import Settings


def _members(settings: Settings) -> list[Member]:
    return [
        Member(each.name, each.market, (each.name,), (-each.limit_mw, each.limit_mw))
        for each in settings.batteries
        if each.farm is None
    ]


BATTERY = AssetKind("battery", "[[battery]]", _members, unused_code=("tasks/producers/",))
