import itertools

import pytest

from schemas.settings import Settings
from tests.support.inputs import demand, empty_warehouse, forecast, prices, speeds, store, utc, wind
from warehouse.inputs.publication import rules_are_stored, store_rules
from warehouse.inputs.source_files import Disagreement, disagreements

HOUR = "2024-07-12 14:00"  # a Friday


@pytest.fixture
def connection():
    with empty_warehouse() as opened:
        yield opened


def select(connection, query):
    return connection.execute(query).fetchall()


def test_a_price_carries_its_node_revision_file_and_publication_time(connection):
    store(connection, prices("da", HOUR, [30.1]), prices("rt", HOUR, [-4.7]), name="a.csv")
    assert select(connection, "FROM prices ORDER BY stage") == [
        ("pjm", "1", "da", utc(HOUR), 30.1, "HUB", True, 1, utc("2024-07-11 17:30"), "a.csv"),
        ("pjm", "1", "rt", utc(HOUR), -4.7, "HUB", True, 1, utc("2024-07-15 16:00"), "a.csv"),
    ]


def test_the_highest_revision_beats_a_newer_file(connection):
    store(connection, prices("rt", HOUR, [40], revision=2))
    store(connection, prices("rt", HOUR, [28]))
    assert select(connection, "SELECT price, revision FROM prices") == [(40, 2)]


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_equal_revisions_go_by_time_of_download_then_reach(connection, order):
    files = [
        ("old", "2024-08-01", [1, 1, 1, 1]),
        ("short", "2024-08-02", [2]),
        ("long", "2024-08-02", [3, 3]),
    ]
    for name, modified, values in (files[position] for position in order):
        store(connection, wind(HOUR, values), name=name, modified_at=utc(modified))
    assert select(connection, "SELECT list(mw ORDER BY interval_start) FROM wind") == [
        ([3, 3, 1, 1],)
    ]


def test_differing_values_are_counted_but_revisions_and_new_issues_are_not(connection):
    store(connection, wind(HOUR, [1, 2, 3]), forecast(HOUR, [5], issued_at="2024-07-11"), name="a")
    new = [wind(HOUR, [1, 2.5, 3.5, 4]), forecast(HOUR, [6], issued_at="2024-07-12")]
    second = store(connection, *new, name="b")
    third = store(connection, wind(HOUR, [9], revision=2), name="c")
    assert disagreements(connection, [second]) == [Disagreement("b", "a", 2)]
    assert disagreements(connection, [third]) == []


def test_five_minute_values_from_several_files_become_hours(connection):
    options = {"market": "spp", "minutes": 5}
    store(connection, prices("rt", HOUR, range(7), **options))
    store(connection, prices("rt", "2024-07-12 14:30", [*range(6, 12), 10, None, 20], **options))
    query = "SELECT price, complete, available_at FROM prices ORDER BY interval_start"
    assert select(connection, query) == [
        (5.5, True, utc("2024-07-12 15:15")),
        (15, False, utc("2024-07-12 15:30")),
    ]


@pytest.mark.parametrize(
    ("older", "newer", "expected"),
    [
        ((60, [10]), (15, [1, 2, 3, 6]), (3, True)),
        ((15, [1, 2, 3, 6]), (60, [10]), (10, True)),
        ((60, [10]), (15, [1, 2, 3]), (10, True)),
        ((30, [10]), (15, [None, None, None, 4]), (10, False)),
        ((30, [10]), (15, [1, 2]), (1.5, False)),
    ],
)
def test_steps_are_never_mixed_within_an_hour(connection, older, newer, expected):
    for minutes, values in (older, newer):
        store(connection, wind(HOUR, values, minutes=minutes))
    assert select(connection, "SELECT mw, complete FROM wind") == [expected]


def test_heights_stay_apart(connection):
    store(connection, speeds(HOUR, [7], height_m=80.0), speeds(HOUR, [8]))
    query = "SELECT height_m, speed_m_s FROM wind_speeds ORDER BY 1"
    assert select(connection, query) == [(80, 7), (100, 8)]


def test_forecasts_show_the_latest_issue_alone_and_keep_the_rest(connection):
    early = [forecast(HOUR, [q * 10], quantile=q, issued_at="2024-07-10") for q in (0.1, 0.5)]
    store(connection, forecast(HOUR, [7], issued_at="2024-07-11"))
    store(connection, *early)
    query = "SELECT quantile, mw, available_at FROM forecast_series"
    assert select(connection, query) == [(0.5, 7, utc("2024-07-11"))]
    assert select(connection, "SELECT count(*) FROM input_versions") == [(3,)]


def test_definitive_demand_hides_the_real_time_quarters_that_it_spans(connection):
    store(connection, demand("actual", HOUR, [50], minutes=30, revision=3))
    store(
        connection, demand("actual", HOUR, [1, 2, 3, 4]), demand("forecast_j1", HOUR, [5, 6, 7, 8])
    )
    query = "SELECT actual_mw, actual_minutes, forecast_j1_mw FROM demand ORDER BY interval_start"
    assert select(connection, query) == [(50, 30, 5), (None, None, 6), (3, 15, 7), (4, 15, 8)]


def test_nothing_becomes_available_later_than_it_was_received(connection):
    store(connection, prices("rt", HOUR, [1]), received_at=utc("2024-07-13"))
    assert select(connection, "SELECT available_at FROM prices") == [(utc("2024-07-13"),)]


def test_a_changed_rule_dates_the_stored_rows_again(connection):
    store(connection, prices("da", HOUR, [1]), prices("rt", HOUR, [1]), wind(HOUR, [1]))
    changed = Settings(
        publication={
            "pjm_day_ahead": {"at": "12:00"},
            "pjm_real_time": {"minutes_after": 10},
            "meter": {"days_after": 2, "at": "06:00"},
        }
    )
    assert rules_are_stored(connection, Settings())
    assert not rules_are_stored(connection, changed)
    store_rules(connection, changed)
    assert rules_are_stored(connection, changed)
    assert select(connection, "SELECT available_at FROM hourly_inputs ORDER BY kind, stage") == [
        (utc("2024-07-11 16:00"),),
        (utc("2024-07-12 15:10"),),
        (utc("2024-07-14 11:00"),),
    ]


@pytest.mark.parametrize(
    ("start", "minutes", "expected"),
    [
        (HOUR, 90, [(10, True), (15, True), (20, True)]),
        (HOUR, 120, [(10, True), (10, True), (20, True), (20, True)]),
        (HOUR, 40, [(40 / 3, True), (20, False)]),
        ("2024-07-12 14:30", 60, [(10, False), (15, True), (20, False)]),
    ],
)
def test_intervals_that_cross_an_hour_are_shared_by_length(connection, start, minutes, expected):
    store(connection, wind(start, [10, 20], minutes=minutes))
    hours = select(connection, "SELECT mw, complete FROM wind ORDER BY interval_start")
    assert hours == [(pytest.approx(mw), complete) for mw, complete in expected]


def test_a_long_interval_is_unknown_until_all_of_it_has_passed(connection):
    store(connection, wind(HOUR, [10], minutes=180))
    assert select(connection, "SELECT available_at FROM wind") == [(utc("2024-07-12 18:00"),)] * 3


def test_repeats_across_a_files_batches_are_merged_or_rejected(connection):
    store(connection, wind(HOUR, [1, 2, 3]), wind(HOUR, [1, 5]))
    assert select(connection, "SELECT value FROM input_rows ORDER BY 1") == [(1,), (3,)]
    assert select(connection, "SELECT content FROM rejected_rows ORDER BY 1") == [
        ("meter, 2024-07-12 15:00 UTC, 2.0",),
        ("meter, 2024-07-12 15:00 UTC, 5.0",),
    ]
