"""Recognising renamed farms among many that look alike."""

import json

import duckdb
import pytest

from schemas.settings.farm import Farm
from warehouse.runs.renames import renamed_farms


def farm(name, capacity_mw=80):
    return Farm(name=name, market="pjm", node="1", capacity_mw=capacity_mw, wind={"series": "m"})


class Counting:
    """A warehouse of runs, given as (name, flow run), that counts its queries."""

    def __init__(self, runs):
        self.queries, self._connection = 0, duckdb.connect()
        names, flows = map(list, zip(*runs, strict=True))
        self._connection.execute(
            "CREATE TABLE run_history AS SELECT 'farm' AS kind, unnest($1) AS subject,"
            " generate_subscripts($1, 1) AS sequence, unnest($2::VARCHAR[]) AS flow_run_id,"
            " $3::JSON AS settings",
            [names, flows, json.dumps({"farm": farm("any").model_dump(mode="json")})],
        )

    def execute(self, *arguments):
        self.queries += 1
        return self._connection.execute(*arguments)


@pytest.mark.parametrize(
    ("runs", "today", "expected"),
    [
        ([("old", "a")], [farm("new")], {"old": "new"}),
        ([("old", None), ("new", None)], [farm("new")], {"old": "new"}),
        ([("old", "a"), ("new", "a")], [farm("new")], {}),
        ([("new", "a"), ("old", "b")], [farm("new")], {}),
        ([("old", "a")], [farm("new"), farm("twin")], {}),
        ([("old", "a"), ("twin", "a")], [farm("new"), farm("twin")], {"old": "new"}),
        ([("old", "a")], [farm("new", 81)], {}),
    ],
)
def test_a_name_passes_to_the_one_like_farm_that_never_ran_beside_it(runs, today, expected):
    found = renamed_farms(Counting(runs), today)
    assert {old: now.name for old, now in found.items()} == expected


def test_the_number_of_queries_does_not_grow_with_the_names():
    warehouse = Counting([(f"old {n}", "a") for n in range(360)])
    assert len(renamed_farms(warehouse, [farm("new")])) == 360
    assert warehouse.queries == 2
