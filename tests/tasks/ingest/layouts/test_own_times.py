"""Where the rows of a user's own table fall in time. All synthetic."""

import pandas as pd
import pytest

from tests.support.own_tables import CHICAGO, UTC, table
from tests.support.reading import lines


@pytest.mark.parametrize(
    ("column", "options", "start"),
    [
        ("timestamp", {}, "2024-06-01 00:00"),
        ("timestamp", {"stamps": "end"}, "2024-05-31 23:45"),
        ("IntervalEnding", {}, "2024-05-31 23:45"),
        ("Zeit (UTC+1)", {}, "2024-05-31 23:00"),
        ("time_ept", {}, "2024-06-01 04:00"),
        ("timestamp", {"timezone": "UTC-06:00"}, "2024-06-01 06:00"),
    ],
)
def test_the_header_and_options_place_the_interval(read, column, options, start):
    assert read(table(f"{column},mw"), **UTC | options).times()[0] == start


def autumn(*hours):
    return lines("time,mw", *(f"2024-11-03 {hour:02}:00,{n}" for n, hour in enumerate(hours)))


def test_the_repeated_hour_is_told_by_the_files_order_in_either_direction(read):
    expected = [f"2024-11-03 {hour:02}:00" for hour in (5, 6, 7, 8)]
    assert read(autumn(0, 1, 1, 2), **CHICAGO).times() == expected
    assert read(autumn(2, 1, 1, 0), **CHICAGO).times() == expected[::-1]


@pytest.mark.parametrize(("hours", "refused"), [((0, 1, 2, 3), [3]), ((1, 3, 0, 1, 2), [2, 5])])
def test_the_repeated_hour_is_never_guessed(read, hours, refused):
    result = read(autumn(*hours), **CHICAGO)
    assert list(result.rejected) == refused
    assert "occurs twice" in result.rejected[refused[0]]


def test_a_closing_midnight_belongs_to_the_next_date(read):
    text = lines(
        "date,end time,mw", *(f"2024-06-01,{time},1" for time in ("22:00", "23:00", "00:00"))
    )
    assert read(text, **UTC).times()[-1] == "2024-06-01 23:00"


def test_a_day_that_runs_to_24_is_stamped_at_the_ends(read):
    text = lines("date,time,mw", "2024-06-01,23:00,1", "2024-06-01,24:00,1")
    assert read(text, **UTC).times() == ["2024-06-01 22:00", "2024-06-01 23:00"]


def test_year_month_day_and_hour_in_columns_of_their_own(read):
    text = lines(
        "Year,Month,Day,Hour,Minute,MW", "2024,6,1,5,0,1", "2024,6,1,5,30,1", "2024,6,31,0,0,1"
    )
    result = read(text, **UTC)
    assert (result.times(), list(result.rejected)) == (
        ["2024-06-01 05:00", "2024-06-01 05:30"],
        [4],
    )


def test_an_inclusive_end_is_a_whole_interval(read):
    rows = read(lines("from,to,mwh", "2024-06-01 00:00,2024-06-01 00:29:59,5"), **UTC).rows
    assert rows[["minutes", "mw"]].values.tolist() == [[30, 10]]


def test_readings_seconds_apart_are_averaged_by_minute(read):
    starts = pd.date_range("2024-06-01", periods=7, freq="20s")
    rows = read(lines("time,mw", *(f"{t},{n}" for n, t in enumerate(starts))), **UTC).rows
    assert rows[["minutes", "mw"]].values.tolist() == [[1, 1], [1, 4]]


def by_clock(series, hours):
    return [f"{name},2024-06-01,{hour:02}:00,{hour}" for name in series for hour in hours]


@pytest.mark.parametrize(
    ("rows", "last"),
    [
        (by_clock("ab", range(24)), "2024-06-01 23:00"),
        (by_clock("aabb", range(24)), "2024-06-01 23:00"),
        ([row for hour in (22, 23, 0) for row in by_clock("ab", [hour])], "2024-06-02 00:00"),
    ],
    ids=["series by series", "listed twice", "hour by hour"],
)
def test_a_midnight_closes_the_day_only_within_its_own_series(read, rows, last):
    result = read(lines("series,date,time,mw", *rows), timezone="UTC")
    latest = result.rows.groupby("series")["interval_start"].max()
    assert list(latest) == [pd.Timestamp(last, tz="UTC")] * 2


def test_series_with_different_steps_are_not_given_one(read):
    rows = [
        f"{name},{start},5"
        for name, step in (("fast", "15min"), ("slow", "h"))
        for start in pd.date_range("2024-06-01", "2024-06-02", freq=step)
    ]
    found = read(lines("series,time,mwh", *rows), timezone="UTC")
    assert [set(found.where(series=name)["mw"]) for name in ("fast", "slow")] == [{20}, {5}]


@pytest.mark.parametrize("midnight", ["T00:00:00", " 00:00:00.000000", " 12:00:00 AM"])
def test_a_date_written_as_its_midnight_goes_with_the_hour(read, midnight):
    text = lines("date,HE,mw", *(f"2024-06-01{midnight},{hour},1" for hour in (1, 2)))
    assert read(text, **UTC).times() == ["2024-06-01 00:00", "2024-06-01 01:00"]


def test_hours_as_traders_label_them(read):
    text = lines("Date,HE,MW", *(f"2024-11-03,{hour},1" for hour in ("HE01", "2", "2*", "HE 3")))
    assert read(text, **CHICAGO).times() == [f"2024-11-03 0{hour}:00" for hour in (5, 6, 7, 8)]


def test_whole_days_that_open_one_step_late_are_stamped_at_the_ends(read):
    text = table("time,mw", count=96, first="2024-06-01 00:15")
    assert read(text, **UTC).times()[0] == "2024-06-01 00:00"
    assert read(text, stamps="start", **UTC).times()[0] == "2024-06-01 00:15"


def test_a_stamp_between_the_others_is_rejected_alone(read):
    result = read(table("time,mw", count=12) + "2024-06-01 00:37,9\n", **UTC)
    assert (len(result.rows), list(result.rejected)) == (12, [14])


def test_an_irregular_reading_holds_neither_over_a_bad_one_nor_over_a_long_gap(read):
    readings = [
        "0:00:10,1",
        "0:02:30,3",
        "0:04:00,Bad Input",
        "0:09:07,5",
        "3:00:00,7",
        "3:02:00,8",
    ]
    text = lines("time,mw", *(f"2024-06-01 {reading}" for reading in readings))
    result = read(text, **UTC)
    minutes = [time[-4:] for time in result.times()]
    assert minutes == ["0:00", "0:01", "0:02", "0:03", "0:09", "3:00", "3:01", "3:02"]
    assert list(result.rows["mw"]) == [1, 1, 2, 3, 5, 7, 7, 8]
    assert list(read(text, stamps="end", **UTC).rows["mw"])[:3] == [8, 8, 7]
    assert "energy cannot" in read.error(text.replace("mw", "mwh"), **UTC)


def test_a_table_with_the_test_systems_time_columns_is_not_taken_for_it(read):
    text = lines("Year,Month,Day,Period,wind_mw", *(f"2024,6,1,{n},5" for n in range(1, 49)))
    assert set(read(text, **UTC).rows["minutes"]) == {30}


@pytest.mark.parametrize("spelling", ["{}", "{}.0", "{:.2E}"])
def test_hour_numbers_show_that_stamps_are_ends_despite_a_gap_and_a_total(read, spelling):
    ends = pd.date_range("2024-06-01 01:00", periods=24, freq="h")
    rows = [f"{end},{spelling.format(n) * (n != 3)},5" for n, end in enumerate(ends, 1)]
    assert read(lines("time,hour,mw", *rows, "Total,300,120"), **UTC).times()[0][-5:] == "00:00"


def test_a_days_columns_may_run_backwards(read):
    labels = [f"{hour % 24}:00" for hour in range(24, 0, -1)]
    text = lines(
        "Meter,Ridge",
        ",".join(["date", *labels]),
        ",".join(["2024-06-01", *map(str, range(24, 0, -1))]),
    )
    rows = read(text, unit="MW", **UTC).rows
    assert list(rows["interval_start"].dt.hour + 1) == list(rows["mw"]) == [*range(1, 25)]


def test_a_period_beside_an_hour_divides_it_only_if_it_shows_so(read):
    tariff = lines("date,hour,period,mwh", *(f"2024-06-01,{n},{n // 7 + 1},5" for n in range(24)))
    assert read(tariff, **UTC).rows[["minutes", "mw"]].values.tolist() == [[60, 5]] * 24
    one = lines("DeliveryDate,DeliveryHour,DeliveryInterval,mw", "06/14/2024,11,2,5")
    assert "--step" in read.error(one, stamps="end", **UTC)
    assert read(one, stamps="end", step=15, **UTC).times() == ["2024-06-14 10:15"]


def test_stamps_are_not_taken_for_dates_because_many_rows_share_the_first_midnight(read):
    starts = pd.date_range("2024-06-01", periods=3, freq="30min")
    rows = [f"{t},{n},s{s},1" for n, t in enumerate(starts, 3) for s in range(200)]
    result = read(lines("start_utc,settlement_period,series,mw", *rows))
    assert set(result.rows["interval_start"].dt.tz_localize(None)) == set(starts)
