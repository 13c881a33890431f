"""A farm's settings joined with the outages that its planner's files list."""

import datetime as dt

from flows._inputs.farm_terms import farm_on
from schemas.markets import DeliveryDay
from schemas.settings import Settings
from schemas.settings.farm import Farm
from warehouse.inputs.outages import listed_outages
from warehouse.storage.connection import Connection


def farm_as_known(
    connection: Connection,
    settings: Settings,
    farm: Farm,
    day: DeliveryDay,
    known_by: dt.datetime | None = None,
) -> Farm:
    """`farm_on`, with the outages from files as known at the run's cut-off, or by `known_by`."""
    listed = listed_outages(connection, farm.name, known_by or settings.cutoff(day))
    outages = (*farm.outage, *(each for each in listed if each.limits_output))
    return farm_on(settings, farm.model_copy(update={"outage": outages}), day, known_by)


def with_listed_outages(connection: Connection, narrowed: Settings, day: DeliveryDay) -> Settings:
    """The settings of one asset's day, with `farm_as_known` for any farm in them."""
    farms = tuple(farm_as_known(connection, narrowed, farm, day) for farm in narrowed.farms)
    return narrowed.model_copy(update={"farms": farms})


def with_latest_outages(connection: Connection, farm: Farm) -> Farm:
    """The farm with all that is listed now. A withdrawn outage is there, and limits nothing."""
    return farm.model_copy(
        update={"outage": (*farm.outage, *listed_outages(connection, farm.name))}
    )
