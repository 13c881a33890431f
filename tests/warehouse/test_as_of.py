import datetime as dt

import numpy as np
import pandas as pd
import pytest

from schemas.availability import on_day_before
from schemas.inputs import Kind, Rule
from schemas.markets import PJM, RTE, SPP, DeliveryDay
from schemas.series import SeriesKey, utc_steps
from schemas.settings import Settings
from tests.support.inputs import (
    LONG_AFTER,
    demand,
    empty_warehouse,
    forecast,
    prices,
    store,
    utc,
    wind,
)
from warehouse.inputs.as_of import known_at
from warehouse.inputs.demand import demand_known_at, latest_demand
from warehouse.inputs.latest import latest_hours

SETTINGS = Settings()
RULES = SETTINGS.calendar()
HOUR = "2024-07-09 14:00"  # a Tuesday; its real-time price appears on Wednesday at 16:00 UTC
GATE = utc("2024-07-11 15:00")
BEFORE, AFTER = utc("2024-07-11 14:00"), utc("2024-07-11 16:00")
JULY = utc_steps(utc("2024-07-01"), utc("2024-08-01"))
REAL_TIME = SeriesKey(Kind.PRICE, "1", "pjm", "rt")
OWN_GATES = on_day_before(PJM, PJM.closes_at, JULY)
VENDOR = SeriesKey(Kind.FORECAST, "vendor")


@pytest.fixture
def connection():
    with empty_warehouse() as opened:
        yield opened


def known(connection, key, moment=GATE, rules=RULES):
    return known_at(connection, rules, key, moment, JULY)["value"].tolist()


def test_a_value_is_known_from_the_very_moment_of_publication(connection):
    store(connection, prices("rt", HOUR, [5]))
    assert known(connection, REAL_TIME, utc("2024-07-10 15:59:59")) == []
    assert known(connection, REAL_TIME, utc("2024-07-10 16:00")) == [5]


def test_the_settings_rule_counts_not_the_one_stored(connection):
    store(connection, prices("rt", HOUR, [5]))
    assert (
        known(
            connection,
            REAL_TIME,
            rules=Settings(publication={"pjm_real_time": {"days_after": 3}}).calendar(),
        )
        == []
    )


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        pytest.param([(1, AFTER), (2, AFTER)], 0, id="an archive gives the first published"),
        pytest.param([(3, AFTER), (2, AFTER)], 1, id="even if that is not revision 1"),
        pytest.param([(1, BEFORE), (2, BEFORE), (3, AFTER)], 1, id="the highest received"),
        pytest.param([(2, BEFORE), (1, AFTER)], 0, id="a received revision beats an archive"),
        pytest.param([(1, BEFORE), (1, AFTER)], 0, id="a later download changes nothing"),
        pytest.param([(1, AFTER), (1, AFTER)], 1, id="the newer of two archives"),
        pytest.param([(1, AFTER), (0, AFTER)], 0, id="a provisional figure comes last"),
        pytest.param([(0, BEFORE), (1, AFTER)], 0, id="unless it is what we had"),
        pytest.param([(1, BEFORE), (0, BEFORE)], 0, id="but never over a verified one in hand"),
    ],
)
def test_the_version_known_at_the_time(connection, files, expected):
    for position, (revision, received_at) in enumerate(files):
        store(
            connection, prices("rt", HOUR, [position], revision=revision), received_at=received_at
        )
    assert known(connection, REAL_TIME) == [expected]


@pytest.mark.parametrize("received_at", [BEFORE, AFTER])
def test_newer_and_finer_unverified_prices_fill_in_but_never_overrule(connection, received_at):
    store(connection, prices("rt", HOUR, [5]), received_at=received_at)
    unverified = prices("rt", HOUR, [9] * 24, minutes=5, revision=0, issued_at="2024-07-10 20:00")
    store(connection, unverified, received_at=received_at)
    assert known(connection, REAL_TIME) == [5, 9]
    assert latest_hours(connection, REAL_TIME, JULY[0], JULY[-1])["value"].tolist() == [5, 9]


def test_a_corrected_meter_file_replaces_the_faulty_one_even_after_the_gate(connection):
    store(connection, wind(HOUR, [999]), received_at=BEFORE)
    store(connection, wind(HOUR, [9]), received_at=AFTER)
    assert known(connection, SeriesKey(Kind.WIND, "meter")) == [9]


def test_an_hour_in_progress_holds_only_the_intervals_already_published(connection):
    store(connection, prices("rt", "2024-07-11 14:00", range(24), market="spp", minutes=5))
    rows = known_at(connection, RULES, SeriesKey(Kind.PRICE, "1", "spp", "rt"), GATE, JULY)
    assert rows[["value", "minutes"]].to_numpy().tolist() == [[4, 45]]


def test_each_forecast_hour_is_the_latest_issue_by_its_own_days_gate(connection):
    noons = JULY[(JULY.hour == 16) & JULY.day.isin([11, 12])]
    for value, issue in enumerate(["07-10 06:00", "07-10 15:00", "07-10 15:01", "07-11 15:01"]):
        store(connection, forecast(noons, [value] * 2, issued_at=f"2024-{issue}"))
    assert known(connection, VENDOR, OWN_GATES) == [1, 2]


def test_an_undated_forecast_is_not_known_in_advance_unless_we_had_it(connection):
    store(connection, forecast("2024-07-12 16:00", [1]), received_at=BEFORE)
    store(connection, forecast("2024-07-12 16:00", [2, 2]), received_at=AFTER)
    assert known(connection, VENDOR, OWN_GATES) == [1]


@pytest.mark.parametrize("market", [PJM, SPP])
def test_a_day_ahead_forecast_covers_the_whole_day_at_either_gate(connection, market):
    store(connection, forecast(JULY, np.ones(len(JULY)), rule=Rule.DAY_AHEAD_FORECAST))
    day = DeliveryDay(market, dt.date(2024, 7, 12))
    assert len(known_at(connection, RULES, VENDOR, day.gate_closure, day.intervals)) == 24


def test_an_unknown_series_or_no_hours_gives_no_rows(connection):
    store(connection, prices("rt", HOUR, [5]))
    assert known(connection, VENDOR) == []
    assert known_at(connection, RULES, REAL_TIME, GATE, JULY[:0]).empty


def test_demand_at_noon_has_the_provisional_forecast_and_real_time_consumption(connection):
    day = DeliveryDay(RTE, dt.date(2024, 7, 12))
    start, tomorrow = utc("2024-07-11 08:30"), "2024-07-12 08:00"
    store(connection, demand("actual", "2024-07-11 08:30", [1, 2, 3, 4]))
    store(connection, demand("actual", "2024-07-11 08:30", [7, 8], minutes=30, revision=3))
    store(
        connection, demand("forecast_j1", tomorrow, [10], revision=0, issued_at="2024-07-11 09:00")
    )
    store(
        connection, demand("forecast_j1", tomorrow, [20, 20]), demand("forecast_j", tomorrow, [30])
    )

    def held(table):
        return {name: column.dropna().tolist() for name, column in table.items()}

    assert held(demand_known_at(connection, SETTINGS, day.gate_closure, start, day.end)) == {
        "actual_mw": [1, 2],
        "forecast_j1_mw": [10],
        "forecast_j_mw": [],
        "actual_minutes": [15, 15],
    }
    later = demand_known_at(connection, SETTINGS, day.end, start, day.end)
    assert held(later)["forecast_j1_mw"] == [20, 20]
    assert held(demand_known_at(connection, SETTINGS, RTE, start, day.end))["forecast_j1_mw"] == [
        10
    ]
    latest = latest_demand(connection, start, day.end)
    assert latest.index.equals(later.index)
    assert held(latest) == {
        "actual_mw": [7, 8],
        "forecast_j1_mw": [20, 20],
        "forecast_j_mw": [30],
        "actual_minutes": [30, 30],
    }


@pytest.mark.parametrize("seed", range(4))
def test_with_everything_received_it_agrees_with_the_views(connection, seed):
    random = np.random.default_rng(seed)
    for _ in range(7):
        minutes = int(random.choice([5, 15, 30, 60, 90]))
        values = random.normal(size=48 * 60 // minutes)
        values[random.random(len(values)) < minutes / 100] = np.nan
        options = {"minutes": minutes, "revision": random.integers(0, 3, len(values))}
        parts = [wind(HOUR, values, rule=Rule.SPP_WIND, **options)]
        if minutes in (15, 30):
            parts.append(demand("actual", HOUR, values, **options))
        store(connection, *parts, received_at=AFTER)
    key, span = SeriesKey(Kind.WIND, "meter"), (JULY[0], JULY[-1])
    rows = known_at(connection, RULES, key, LONG_AFTER, JULY)
    complete = rows[rows["minutes"] == 60].reset_index(drop=True)
    latest = latest_hours(connection, key, *span)
    assert len(latest) > 10
    pd.testing.assert_frame_equal(complete[latest.columns], latest, atol=1e-7)
    pd.testing.assert_frame_equal(
        demand_known_at(connection, SETTINGS, LONG_AFTER, *span), latest_demand(connection, *span)
    )
