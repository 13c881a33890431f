"""PJM's and SPP's files that look like their siblings, from the file to the views."""

import subprocess
import sys
from itertools import permutations
from pathlib import Path

import pytest

from benchmarks.release import release_environment
from flows._ingest.loading import ingest_paths
from schemas.inputs import ReadOptions
from warehouse.storage.connection import reading

CASES = Path(__file__).parent / "cases"
VERIFIED = CASES / "pjm_unverified_over_verified/rt_hrl_lmps.csv"
FIVE_MINUTE = CASES / "pjm_unverified_over_verified/rt_unverified_fivemin_lmps.json"
BY_NAME = CASES / "pjm_unverified_hourly.csv"
WIND_FORECAST = CASES / "pjm_five_minute_wind_forecast.csv"
TEN = "interval_start = '2024-06-14 10:00Z'"


@pytest.fixture
def load(desk):
    desk.configure()

    def ingest(*paths, **options):
        summary = ingest_paths(desk.settings, paths, ReadOptions(**options))
        assert not summary.failed and not summary.rejected

    return ingest


def rows(desk, query):
    with reading(desk.settings.warehouse) as connection:
        return connection.execute(query).fetchall()


@pytest.mark.parametrize("files", list(permutations([VERIFIED, FIVE_MINUTE, BY_NAME]))[::2])
def test_verified_prices_win_and_a_name_joins_its_id_in_any_order(desk, load, files):
    for file in files:
        load(file)
    assert rows(
        desk, "SELECT node, node_name, price, revision FROM prices ORDER BY interval_start"
    ) == [
        ("77", "EXAMPLE HUB", price, revision)
        for price, revision in [(30, 1), (30, 1), (27, 0), (28, 0)]
    ]


@pytest.mark.parametrize("nodes", [(), ("Example Hub",)])
def test_prices_by_name_alone_are_known_soon_after_their_hour(desk, load, nodes):
    load(BY_NAME, nodes=nodes)
    query = f"SELECT node, price, strftime(available_at, '%d %H:%M') FROM prices WHERE {TEN}"
    assert rows(desk, query) == [("EXAMPLE HUB", 25, "14 11:15")]


def test_an_id_picks_rows_that_have_only_its_name(desk, load):
    load(VERIFIED)
    load(BY_NAME, nodes=("77",))
    assert rows(desk, "SELECT node, count(*) FROM prices GROUP BY ALL") == [("77", 4)]


def test_a_name_that_two_nodes_share_joins_neither(desk, load, tmp_path):
    twin = tmp_path / "twin.csv"
    twin.write_text(VERIFIED.read_text().replace(",77,", ",78,"))
    load(VERIFIED, twin, BY_NAME)
    query = "SELECT node, count(*) FROM prices GROUP BY ALL ORDER BY ALL"
    assert rows(desk, query) == [("77", 2), ("78", 2), ("EXAMPLE HUB", 4)]


@pytest.mark.parametrize(
    ("file", "query", "expected"),
    [
        (
            WIND_FORECAST.name,
            "SELECT series, mw FROM forecast_series",
            [("pjm:wind_forecast_short_term", 1550)],
        ),
        ("pjm_stray_second.csv", "SELECT price, complete FROM prices", [(25.5, True)]),
        (
            "pjm_load_frcstd_hist.csv",
            f"SELECT series, mw, strftime(issued_at, '%d %H:%M') FROM forecast_series WHERE {TEN}",
            [
                ("pjm:load_forecast", 90_000, "13 13:45"),
                ("pjm:load_forecast_aep", 15_000, "13 13:45"),
            ],
        ),
        ("spp_repeated_hour", "SELECT mw FROM forecast_series", [(200,)]),
    ],
)
def test_a_file_gives_its_known_value(desk, load, file, query, expected):
    load(CASES / file)
    assert rows(desk, f"{query} ORDER BY 1") == expected


def test_files_that_the_first_release_misread_are_corrected(desk, load, tmp_path):
    if (environment := release_environment(tmp_path / "release")) is None:
        pytest.skip("this checkout lacks the first release")
    desk.settings.warehouse.unlink()
    desk.config.write_text("")  # that release does not know the later services
    script = (
        "import sys; from flows._ingest.loading import ingest_paths;"
        "from schemas.settings import load_settings;"
        "ingest_paths(load_settings(sys.argv[1]), sys.argv[2:4]);"
        "ingest_paths(load_settings(sys.argv[1]), sys.argv[4:], replace=True)"
    )
    arguments = [desk.config, VERIFIED, WIND_FORECAST, FIVE_MINUTE]
    subprocess.run([sys.executable, "-P", "-c", script, *arguments], env=environment, check=True)
    assert rows(desk, f"SELECT price FROM prices WHERE {TEN}") == [(30,)]
    assert rows(desk, "SELECT series, mw, complete FROM forecast_series") == [
        ("pjm:wind_forecast_short_term", 1000, False)
    ]
