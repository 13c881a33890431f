"""A user's own prices: their nodes and stages. All synthetic."""

import pytest

from schemas.inputs import Kind, Rule
from tests.support.own_tables import UTC, table
from tests.support.reading import lines


def test_prices_and_output_in_one_table(read):
    text = table("time,da_price,RT LMP ($/kWh),wind_mw", "20,0.03,5", step="h", count=2)
    result = read(text, market="pjm", nodes=("51288",), **UTC)
    assert list(result.where(node="51288", stage="da", rule=Rule.PJM_DAY_AHEAD)["price"]) == [
        20,
        20,
    ]
    assert list(result.where(stage="rt")["price"]) == [30, 30]
    assert list(result.where(series="farm")["mw"]) == [5, 5]


def test_a_numbered_node_is_pjms(read):
    rows = read(table("time,DA,RT", "20,30", step="h"), timezone="UTC", nodes=("51288",)).rows
    found = set(rows[["market", "stage", "price"]].itertuples(index=False))
    assert found == {("pjm", "da", 20), ("pjm", "rt", 30)}


def test_a_column_of_node_ids_is_no_output(read):
    result = read(table("start,node,da_price", "51288,20", step="h"), **UTC)
    assert (set(result.rows["kind"]), "left out" in result.notes) == ({Kind.PRICE}, False)


@pytest.mark.parametrize("node", ["51.288", "51\u202f288", "51288.000"])
@pytest.mark.parametrize(
    "header", ["start_utc,node,da_price", "datetime_beginning_utc,pnode_id,total_lmp_da"]
)
def test_a_pjm_id_that_a_spreadsheet_formatted_is_the_same_node(read, header, node):
    assert set(read(table(header, f"{node},20", step="h")).rows["node"]) == {"51288"}


def test_prices_by_date_and_period_are_not_taken_for_scenarios(read):
    text = lines("date,period,da_price,rt_price", *(f"2024-06-01,{n},5,6" for n in range(1, 49)))
    assert len(read(text, timezone="UTC", nodes=("1",)).rows) == 96
