"""Thermal producers. They bid against each other, so all of them together are one asset."""

from flows._assets.interface import AssetKind, Member
from schemas.markets import RTE

PRODUCERS = AssetKind(
    "producers",
    "[[producer]]",
    lambda settings: [Member("producers", RTE.name)] if settings.producers else [],
    unused_code=("tasks/battery/", "tasks/farm/", "tasks/offers/", "tasks/scenarios/"),
    goods="bids",
)
