"""Recognising a farm that has been renamed, so that one plant is not counted or sent twice."""

import json
from collections.abc import Sequence

from schemas.settings.farm import Farm
from warehouse.storage.connection import Connection

_GONE = """
SELECT subject, sequence, settings -> '$.farm' FROM run_history WHERE sequence IN (
    SELECT max(sequence) FROM run_history
    WHERE kind = 'farm' AND NOT list_contains(?::VARCHAR[], subject) GROUP BY subject
)
"""
_RAN_BESIDE = """
SELECT count(*) > 0 FROM run_history WHERE kind = 'farm' AND subject = ? AND (
    sequence < ?
    OR flow_run_id IN (SELECT flow_run_id FROM run_history WHERE kind = 'farm' AND subject = ?)
)
"""


def renamed_farms(connection: Connection, farms: Sequence[Farm]) -> dict[str, Farm]:
    """For names that the settings no longer hold, the farm of today that is the same plant.

    It has the same market, node, output series and capacity, is the only such farm, and never ran
    before or together with the old name.
    """
    found = {}
    gone = connection.execute(_GONE, [[farm.name for farm in farms]]).fetchall()
    for name, last, recorded in gone:
        then = json.loads(recorded or "{}")
        plant = then.get("market"), then.get("node"), then.get("capacity_mw")
        alike = [
            farm
            for farm in farms
            if (farm.market, farm.node, farm.capacity_mw) == plant
            and farm.wind.series == then["wind"]["series"]
            and not connection.execute(_RAN_BESIDE, [farm.name, last, name]).fetchall()[0][0]
        ]
        if len(alike) == 1:
            found[name] = alike[0]
    return found


def former_names(connection: Connection, farms: Sequence[Farm], name: str) -> tuple[str, ...]:
    return tuple(old for old, now in renamed_farms(connection, farms).items() if now.name == name)
