import pandas as pd
import pytest

from tasks.ingest.weather_year import paired_hours


def year_of(year, offset_hours=0, leap_day=True):
    """The UTC hours of a file that covers a year on a clock `offset_hours` behind UTC."""
    wall = pd.date_range(f"{year}-01-01", f"{year}-12-31 23:00", freq="h", tz="UTC", unit="us")
    kept = wall if leap_day else wall[(wall.month != 2) | (wall.day != 29)]
    return kept + pd.Timedelta(hours=offset_hours)


@pytest.mark.parametrize(
    ("hour", "year", "file", "expected"),
    [
        ("2023-07-04 05:00", 2012, {}, "2012-07-04 05:00"),
        ("2023-03-01 00:00", 2012, {}, "2012-03-01 00:00"),
        ("2024-02-29 05:00", 2012, {}, "2012-02-29 05:00"),
        ("2024-02-29 05:00", 2019, {}, "2019-02-28 05:00"),
        ("2024-02-29 05:00", 2012, {"leap_day": False}, "2012-02-28 05:00"),
        ("2024-01-01 02:00", 2012, {"offset_hours": 6}, "2013-01-01 02:00"),
    ],
)
def test_the_same_date_and_time_stands_in(hour, year, file, expected):
    [paired] = paired_hours(pd.DatetimeIndex([hour], tz="UTC"), year, year_of(year, **file))
    assert paired == pd.Timestamp(expected, tz="UTC")


@pytest.mark.parametrize("prices", [2023, 2024])
@pytest.mark.parametrize("weather", [2012, 2019])
def test_a_local_time_file_without_leap_day_covers_every_hour(prices, weather):
    held = year_of(weather, offset_hours=6, leap_day=False)
    assert paired_hours(year_of(prices), weather, held).isin(held).all()


def test_a_real_hole_stays_a_hole():
    held = year_of(2012).delete(5000)
    assert (~paired_hours(year_of(2024), 2012, held).isin(held)).sum() == 1
