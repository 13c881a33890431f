import pytest

from schemas.errors import InputError
from schemas.inputs import Kind
from schemas.series import SeriesKey
from tests.support.inputs import prices, speeds, store, utc, wind
from warehouse.inputs.coverage import Coverage, Hole, coverage, held_hours, held_intervals
from warehouse.inputs.series import find_series, nearest_names
from warehouse.storage.connection import reading, writing

METER = SeriesKey(Kind.WIND, "meter")
DAY = utc("2024-01-01"), utc("2024-01-02")


@pytest.fixture(scope="module")
def connection(tmp_path_factory):
    path = tmp_path_factory.mktemp("coverage") / "warehouse.duckdb"
    with writing(path) as opened:
        store(
            opened,
            wind(
                "2024-01-01", [1, 1, None, None, None, None, 1, None, None, None, 1, 1], minutes=30
            ),
            speeds("2024-01-01", [5, 5]),
            speeds("2024-01-01", [4, 4], height_m=80.0),
            prices("da", "2024-01-01", [1], node="51288", node_name="WESTERN HUB"),
            prices("da", "2024-01-01", [1], node="7", node_name="TWIN"),
            prices("da", "2024-01-01", [1], node="8", node_name="TWIN"),
            prices("da", "2024-01-01", [1], node="9", node_name="7"),
        )
    with reading(path) as opened:
        yield opened


def at(hour):
    return utc(f"2024-01-01 {hour}:00")


def test_holes_and_incomplete_hours(connection):
    [held] = coverage(connection, [METER, SeriesKey(Kind.WIND, "absent")])
    assert held == Coverage(METER, at(0), at(5), 3, 1, (Hole(at(1), at(3)), Hole(at(4), at(5))))
    assert held.missing_hours == 3


def test_every_series_is_listed_once_whatever_its_heights(connection):
    hours = {str(held.key): held.hours for held in coverage(connection)}
    assert len(hours) == 6
    assert hours["wind speed nrel:1"] == 2
    assert hours["PJM day-ahead price 51288"] == 1


def test_what_is_already_held(connection):
    assert list(held_hours(connection, METER, *DAY)) == [at(0), at(5)]
    assert len(held_intervals(connection, METER, at(0), at(5))) == 3
    assert len(held_hours(connection, SeriesKey(Kind.PRICE, "Western Hub", "pjm", "da"), *DAY)) == 1
    assert held_hours(connection, SeriesKey(Kind.WIND, "absent"), *DAY).empty


@pytest.mark.parametrize(
    ("typed", "node"), [("51288", "51288"), ("western hub", "51288"), ("7", "7")]
)
def test_a_node_goes_by_id_first_and_then_by_name(connection, typed, node):
    assert find_series(connection, SeriesKey(Kind.PRICE, typed, "pjm")).name == node
    assert find_series(connection, SeriesKey(Kind.PRICE, typed, "spp")) is None


def test_a_name_that_two_nodes_share_is_refused(connection):
    with pytest.raises(InputError, match="could be '7' or '8'"):
        find_series(connection, SeriesKey(Kind.PRICE, "twin", "pjm"))


def test_advice_for_an_unknown_name(connection):
    assert "mean 'WESTERN HUB'?" in nearest_names(connection, "west hub", Kind.PRICE, market="pjm")
    assert "holds 'meter' and 'nrel:1'" in nearest_names(
        connection, "x", Kind.WIND, Kind.WIND_SPEED
    )
    assert "none of that kind" in nearest_names(connection, "x", Kind.FORECAST)
