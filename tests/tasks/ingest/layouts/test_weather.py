"""Weather files, in synthetic tidy tables and in the shapes of Open-Meteo's replies."""

import json

import pandas as pd
import pytest

from tests.support.reading import lines, read_path, utc

WEATHER = {"kind": "weather", "series": "site"}
PLACE = lines(
    "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation",
    "55.5,7.8,0.0,7200,Europe/Berlin,CEST",
    "",
)


def tidy(columns, *cells):
    rows = (f"2024-06-01T06:00Z,2024-06-02T{n:02}:00Z,{row}" for n, row in enumerate(cells))
    return lines(f"issued_at,interval_start,{columns}", *rows)


def values(result, variable):
    return list(result.where(variable=variable)["value"])


def reply(**hourly):
    units = {name: "km/h" if "speed" in name else "W/m²" for name in hourly}
    times = ["2024-06-02T10:00", "2024-06-02T11:00"]
    return {"utc_offset_seconds": 0, "hourly_units": units, "hourly": {"time": times, **hourly}}


@pytest.mark.parametrize(
    ("column", "cell", "variable", "stored"),
    [
        ("wind_speed_100m (m/s)", 10, "wind_speed_100m", 10),
        ("wind_speed_100m (km/h)", 36, "wind_speed_100m", 10),
        ("wind_speed_100m（km/h）", 36, "wind_speed_100m", 10),
        ("Wind Speed 80 m [kn]", 10, "wind_speed_80m", 5.144),
        ("windspeed_10m_mph", 10, "wind_speed_10m", 4.470),
        ("wind_speed (m s-1)", 7, "wind_speed", 7),
        ("temperature_2m (K)", 283.15, "temperature_2m", 10),
        ("temperature_2m (°F)", 50, "temperature_2m", 10),
        ("temperature_2m", 10, "temperature_2m", 10),
        ("surface_pressure (Pa)", 101_300, "surface_pressure", 1013),
        ("shortwave_radiation", 500, "shortwave_radiation", 500),
    ],
)
def test_each_variable_is_stored_in_one_unit_at_its_own_interval(
    read, column, cell, variable, stored
):
    result = read(tidy(column, cell, cell), **WEATHER)
    assert values(result, variable) == pytest.approx([stored] * 2, abs=1e-3)
    assert result.times() == ["2024-06-02 00:00", "2024-06-02 01:00"]
    assert set(result.times("issued_at")) == {"2024-06-01 06:00"}


@pytest.mark.parametrize(
    ("column", "cell", "complaint"),
    [
        ("wind_speed_100m", 5, "has no unit"),
        ("wind_speed_100m (bft)", 5, "unknown unit 'bft'"),
        ("shortwave_radiation (J/m²)", 5, "unknown unit"),
        ("temperature_2m", 290, "impossible in its unit"),
        ("u100 (m/s)", 5, "both its components"),
        ("wind_speed_100m_era5 (m/s)", 5, "reanalysis"),
        ("power", 5, "is a weather variable"),
    ],
)
def test_a_column_that_cannot_be_trusted_is_refused(read, column, cell, complaint):
    assert complaint in read.error(tidy(column, cell, cell), **WEATHER)


def test_the_intervals_show_the_order_of_an_issue_dates_day_and_month(read):
    rows = (f"12/06/2025 07:00,13/06/2025 0{hour}:00,5" for hour in (0, 1))
    result = read(
        lines("issued_at,interval_start,wind_speed (m/s)", *rows), timezone="UTC", **WEATHER
    )
    assert set(result.times("issued_at")) == {"2025-06-12 07:00"}


def test_a_flag_can_give_the_unit_of_speeds(read):
    result = read(tidy("wind_speed_100m", 18, 36), unit="km/h", **WEATHER)
    assert values(result, "wind_speed_100m") == pytest.approx([5, 10])


def test_components_become_a_speed_and_the_direction_that_the_wind_comes_from(read):
    result = read(tidy("U100 (m/s),V100 (m/s)", "5,0", "0,5", "-3,-4"), **WEATHER)
    assert values(result, "wind_speed_100m") == pytest.approx([5, 5, 5])
    assert values(result, "wind_direction_100m") == pytest.approx([270, 180, 36.87], abs=0.01)


def test_one_impossible_value_costs_only_itself(read):
    columns = "wind_speed_100m (m/s),wind_direction_100m"
    result = read(tidy(columns, "5,10", "-999,20", "7,30"), **WEATHER)
    assert values(result, "wind_speed_100m") == [5, 7]
    assert values(result, "wind_direction_100m") == [10, 20, 30]
    assert list(result.rejected) == [3]


def test_open_meteos_radiation_is_of_the_hour_before_and_its_clock_has_one_offset(read):
    table = lines(
        "time,wind_speed_100m (km/h),shortwave_radiation (W/m²),precipitation_probability (%)",
        "2024-12-02T12:00,36,100,5",
        "2024-12-02T13:00,18,200,5",
    )
    result = read(PLACE + table, series="site", issued="2024-12-01T06:00Z")
    wind, sun = (result.where(variable=v) for v in ("wind_speed_100m", "shortwave_radiation"))
    assert list(wind["interval_start"]) == [utc("2024-12-02 10:00"), utc("2024-12-02 11:00")]
    assert list(sun["interval_start"]) == [utc("2024-12-02 09:00"), utc("2024-12-02 10:00")]
    assert (list(wind["value"]), list(sun["value"])) == (pytest.approx([10, 5]), [100, 200])
    assert "Left out precipitation_probability" in result.notes


def test_previous_runs_count_from_when_they_were_out_and_the_joined_first_hours_not_at_all(read):
    document = reply(wind_speed_100m=[1, 2], wind_speed_100m_previous_day2=[36, None])
    result = read(json.dumps(document), "reply.json", **WEATHER)
    assert values(result, "wind_speed_100m") == pytest.approx([10])
    assert result.times("issued_at") == ["2024-05-31 18:00"]


def test_several_models_and_places_become_series_of_their_own(read):
    place = reply(wind_speed_100m_gfs_global=[36, 36], wind_speed_100m_icon_eu=[18, 18])
    result = read(json.dumps([place, place]), "reply.json", issued="2024-06-01T06:00Z", **WEATHER)
    assert result.rows.groupby("series", observed=True)["value"].mean().round().to_dict() == {
        "site:0:gfs_global": 10,
        "site:0:icon_eu": 5,
        "site:1:gfs_global": 10,
        "site:1:icon_eu": 5,
    }


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({}, "may be a reanalysis"),
        ({"issued": "08:00", "timezone": "UTC"}, "one date and time"),
        ({"issued": "2024-06-03T00:00Z"}, "this is a reanalysis"),
        ({"issued": "2024-01-01T00:00Z"}, "beyond any weather forecast"),
    ],
)
def test_a_reanalysis_does_not_pass_for_a_forecast(read, options, complaint):
    document = json.dumps(reply(wind_speed_100m=[36, 18]))
    assert complaint in read.error(document, "archive.json", **WEATHER, **options)


def test_hours_before_the_issue_are_left_out(read):
    document = json.dumps(reply(wind_speed_100m=[36, 18]))
    result = read(document, "reply.json", issued="2024-06-02T10:30Z", **WEATHER)
    assert result.times() == ["2024-06-02 11:00"]


def test_a_forecast_of_coming_hours_needs_no_issue_time(read):
    hours = pd.date_range(pd.Timestamp.now("UTC").ceil("h"), periods=3, freq="h")
    result = read(lines("time,wind_speed_100m (m/s)", *(f"{t},5" for t in hours)), **WEATHER)
    assert result.rows["issued_at"].isna().all()
    assert "counts from now on" in result.notes


def test_open_meteos_recorded_replies(shared):
    folder = shared / "data/weather/open-meteo-replies"
    export = read_path(folder / "forecast_default_units.csv", issued="2024-11-14T00:00Z", **WEATHER)
    assert values(export, "wind_speed_80m")[0] == pytest.approx(19.6 / 3.6)
    previous = read_path(folder / "previous_runs_two_models.json", **WEATHER)
    assert list(previous.where(series="site:gfs_seamless")["value"]) == [14.7, 14.0]
    single = read_path(folder / "single_run.json", issued="2026-09-01T00:00Z", **WEATHER)
    assert values(single, "temperature_2m") == [14.7, 14.5, 14.4]
    assert not export.rejected
