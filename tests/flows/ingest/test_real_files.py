"""The publishers' real files, through the warehouse, against values known from them."""

import datetime as dt

import pytest

from flows._ingest.loading import ingest_paths
from flows._ingest.summary import FileStatus
from flows._inputs.farm_inputs import farm_history
from flows._settle.farm_actuals import farm_actuals
from schemas.inputs import ReadOptions
from schemas.markets import PJM, DeliveryDay
from schemas.settings import Settings
from schemas.settings.farm import Farm
from tests.support.inputs import utc
from tests.support.reading import publishers_files
from warehouse.storage.connection import reading

NEED_A_ZONE = ("srw", "rts-gmlc")
NOT_SERIES = {"NOTICE.md", "EXTRACT_download_404.json"}
EMPTY = "RTBM-LMP-SL-202503310845.csv"


@pytest.fixture(scope="module")
def loaded(shared, tmp_path_factory):
    settings = Settings(warehouse=tmp_path_factory.mktemp("real") / "offerflow.duckdb")
    data = shared / "data"
    zoned = [data / "nrel" / folder for folder in NEED_A_ZONE]
    first = ingest_paths(settings, zoned, ReadOptions(timezone="UTC-06:00"))
    return settings, first, ingest_paths(settings, publishers_files(data))


@pytest.fixture(scope="module")
def connection(loaded):
    with reading(loaded[0].warehouse) as opened:
        yield opened


def test_every_file_of_series_loads_and_the_empty_one_is_skipped(loaded):
    _, first, everything = loaded
    assert (first.failed, everything.failed) == ((), ())
    skipped = [file.name for file in everything.files if file.status == FileStatus.SKIPPED]
    names = {name.rpartition("/")[2] for name in skipped if "power-curves" not in name}
    assert names == NOT_SERIES | {EMPTY}


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        (
            "SELECT price, revision FROM prices"
            " WHERE node = '51288' AND stage = 'rt' AND interval_start = '2024-03-06 03:00Z'",
            (40.508357, 2),
        ),
        (
            "SELECT count(*), count(DISTINCT name) FROM input_versions"
            " WHERE source_file LIKE '%hubs_2025_summer/da_hrl_lmps.csv'",
            (26_508, 12),
        ),
        (
            "SELECT count(*) FROM prices WHERE market = 'spp' AND year(interval_start) = 2022",
            (372_855,),
        ),
        (
            "SELECT count(*), round(avg(price), 5) FROM prices"
            " WHERE node = 'SPPNORTH_HUB' AND interval_start < '2023-01-01'",
            (335, 17.00309),
        ),
        (
            "SELECT bool_or(complete), count(*) FROM prices WHERE node = 'SPPNORTH_HUB'"
            " AND stage = 'rt' AND interval_start::DATE = '2025-03-31'",
            (False, 2),
        ),
        (
            "SELECT round(max(mw), -1) FROM wind"
            " WHERE series = 'pjm:RTO' AND year(interval_start) = 2025",
            (10_060,),
        ),
        (
            "SELECT actual_mw, forecast_j1_mw, forecast_j_mw FROM demand"
            " WHERE interval_start = '2017-01-03 10:00+01'",
            (84_357, 87_800, 84_700),
        ),
        (
            "SELECT actual_mw, forecast_j1_mw, forecast_j_mw FROM demand"
            " WHERE interval_start = '2025-01-11 10:00+01'",
            (65_840, 66_800, 65_700),
        ),
        (
            "SELECT revision, actual_mw <> 51594 FROM demand"
            " WHERE interval_start = '2017-09-11 10:00+02'",
            (3, True),
        ),
        (
            "SELECT value FROM input_versions"
            " WHERE name = 'actual' AND revision = 1 AND interval_start = '2017-09-11 10:00+02'",
            (51_594,),
        ),
        (
            "SELECT round(avg(value), 2) FROM input_versions"
            " WHERE level = 100 AND source_file LIKE '%60min_utc_tz.csv'",
            (8.65,),
        ),
    ],
)
def test_known_values(connection, query, expected):
    assert connection.execute(query).fetchall() == [expected]


def western_hub(**wind):
    return Farm(name="ridge", market="pjm", node="WESTERN HUB", capacity_mw=80, wind=wind)


def test_forecasts_see_the_superseded_price_and_settlement_the_corrected(loaded, connection):
    farm, hour = western_hub(series="pjm:RTO", rated_mw=10_500), utc("2024-03-06 03:00")
    history = farm_history(connection, loaded[0], farm, DeliveryDay(PJM, dt.date(2024, 4, 1)))
    actuals = farm_actuals(connection, farm, hour, hour + dt.timedelta(hours=1))
    assert (history.rt_price[hour], actuals["rt_price"][hour]) == (28.560163, 40.508357)


def test_a_toolkit_year_gives_a_farm_every_hour_of_a_leap_year(connection):
    [(series,)] = connection.execute(
        "SELECT DISTINCT name FROM input_versions WHERE source_file LIKE '%60min_utc_tz.csv'"
    ).fetchall()
    farm = western_hub(series=series, weather_year=2012)
    output = farm_actuals(connection, farm, utc("2024-01-01"), utc("2025-01-01"))["wind_mw"]
    assert output.count() == 366 * 24
    assert 0.4 < output.mean() / 80 < 0.6
