"""A user's own forecasts: their quantiles and issue times. All synthetic."""

import pytest

from schemas.inputs import Kind, Rule
from tests.support.own_tables import CHICAGO, UTC, table
from tests.support.reading import lines


@pytest.mark.parametrize(
    ("columns", "cells"),
    [("p10,p90", "1,9"), ("Q0.9 (MW),Q0.1 (MW)", "9,1"), ("0.1,0.9", "1,9"), ("P90,P10", "1,9")],
)
def test_quantile_columns(read, columns, cells):
    result = read(table(f"valid_time,forecast_time,{columns}", f"2024-05-31 06:00,{cells}"), **UTC)
    assert dict(zip(result.rows["quantile"], result.rows["mw"], strict=True)) == {0.1: 1, 0.9: 9}
    assert set(result.times("issued_at")) == {"2024-05-31 06:00"}


@pytest.mark.parametrize(("last", "column"), [("actual", None), ("week p90", "day *")])
def test_a_point_forecast_between_quantiles_is_their_median(read, last, column):
    text = table(f"time,day p10,day forecast,day p90,{last}", "1,4,9,7")
    rows = read(text, column=column, **UTC).rows
    assert dict(zip(rows["quantile"], rows["mw"], strict=True)) == {0.1: 1, 0.5: 4, 0.9: 9}


def test_a_forecast_keeps_each_issue_and_quantile(read):
    rows = [
        f"2024-05-{day} 06:00,2024-06-01 0{hour}:00,{level},5"
        for day in (30, 31)
        for hour in (0, 1)
        for level in ("0.25", "p75")
    ]
    result = read(lines("issued_at,interval_start,quantile,mw", *rows), **UTC)
    assert (len(result.where(kind=Kind.FORECAST)), set(result.rows["quantile"])) == (
        8,
        {0.25, 0.75},
    )


@pytest.mark.parametrize(
    ("issued", "moment"),
    [("8:00", "2024-05-31 13:00"), ("2024-05-30T08:00+02:00", "2024-05-30 06:00")],
)
def test_the_user_can_date_a_forecast(read, issued, moment):
    result = read(table("time,mw"), issued=issued, **CHICAGO)
    assert set(result.times("issued_at")) == {moment}
    assert set(result.rows["quantile"]) == {0.5}


def test_a_forecast_is_never_dated_too_early(read):
    undated = read(table("time,forecast_mw"), **UTC).rows
    assert undated["issued_at"].isna().all() and set(undated["rule"]) == {Rule.UNDATED_FORECAST}
    by_date = read(table("time,issue_date,mw", "2024-05-30,5"), **UTC)
    assert set(by_date.times("issued_at")) == {"2024-05-31 00:00"}
    repeated = read(table("time,issued,mw", "2024-11-03 01:30,5", first="2024-11-04"), **CHICAGO)
    assert set(repeated.times("issued_at")) == {"2024-11-03 07:30"}


def test_a_time_of_recording_does_not_make_a_meter_a_forecast(read):
    result = read(table("time,created_at,mw", "2024-06-02 06:00,5"), **UTC)
    assert set(result.rows["kind"]) == {Kind.WIND}


@pytest.mark.parametrize("issue", ["generated_at", "available_at", "Last Updated"])
def test_a_forecast_is_not_taken_for_readings(read, issue):
    result = read(table(f"interval_start,{issue},mw", "2024-05-31 06:00,5"), **UTC)
    assert set(result.rows["kind"]) == {Kind.FORECAST}
    assert set(result.times("issued_at")) == {"2024-05-31 06:00"}


def test_an_actual_is_not_known_when_the_forecast_beside_it_was_issued(read):
    text = table("start,issued_at,actual_mw,forecast_mw", "2024-06-01 00:20,5,6", count=2)
    issued = read(text, column="actual_mw", **UTC).rows["issued_at"]
    assert list(issued.isna()) == [False, True]
