"""Recognising a farm that has been renamed, so that one plant is not counted or sent twice."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import islice, takewhile

from schemas.settings.farm import Farm
from warehouse.storage.connection import Connection

_FIRST_RUNS = """
SELECT subject, min(sequence), arg_min_null(flow_run_id, sequence) FROM run_history
WHERE kind = 'farm' GROUP BY subject
"""
_LAST_RUNS = """
SELECT subject, sequence, flow_run_id, farm ->> 'market', farm ->> 'node',
    (farm ->> 'capacity_mw')::DOUBLE, farm ->> '$.wind.series'
FROM (
    SELECT subject, sequence, flow_run_id, settings -> '$.farm' AS farm FROM run_history
    WHERE sequence IN (
        SELECT max(sequence) FROM run_history WHERE kind = 'farm' AND subject IN ? GROUP BY subject
    )
)
"""


def renamed_farms(connection: Connection, farms: Sequence[Farm]) -> dict[str, Farm]:
    """For names that the settings no longer hold, the farm of today that is the same plant.

    It has the same market, node, output series and capacity, is the only such farm, and never ran
    before or together with the old name.
    """
    runs = connection.execute(_FIRST_RUNS).fetchall()
    first = {name: sequence for name, sequence, _ in runs}
    first_flow = {name: flow for name, _, flow in runs}
    if not (gone := list(first.keys() - {farm.name for farm in farms})):
        return {}
    newest_first: dict[tuple[object, ...], list[Farm]] = defaultdict(list)
    for farm in sorted(farms, key=lambda farm: -first.get(farm.name, math.inf)):
        newest_first[farm.market, farm.node, farm.capacity_mw, farm.wind.series].append(farm)

    def successors(plant: tuple[object, ...], last: int, flow: str | None) -> list[Farm]:
        """Two at most, since that is enough to tell whether there is only one."""
        later = takewhile(lambda farm: first.get(farm.name, math.inf) > last, newest_first[plant])
        return list(islice((f for f in later if not flow or first_flow.get(f.name) != flow), 2))

    return {
        name: found[0]
        for name, last, flow, *plant in connection.execute(_LAST_RUNS, [gone]).fetchall()
        if len(found := successors(tuple(plant), last, flow)) == 1
    }
