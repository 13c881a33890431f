"""The columns, units and flags of a user's own table. All synthetic."""

import re

import pandas as pd
import pytest

from schemas.inputs import Kind, Rule
from tests.support.own_tables import CHICAGO, UTC, table
from tests.support.reading import lines


@pytest.mark.parametrize(
    ("column", "options", "mw"),
    [
        ("mw", {}, 30),
        ("ActivePowerKW", {}, 0.03),
        ("Energy (MWh)", {}, 120),
        ("Power (k W)", {}, 0.03),
        ("Ridge W (kW)", {}, 0.03),
        ("Power [W]", {}, 3e-5),
        ("export_kWh", {}, 0.12),
        ("Leistung", {"unit": "kW"}, 0.03),
    ],
)
def test_units_become_mean_megawatts(read, column, options, mw):
    rows = read(table(f"timestamp,{column}"), **UTC, **options).rows
    assert list(rows["mw"]) == pytest.approx([mw] * 4)
    assert rows.iloc[0][["kind", "rule", "series", "minutes"]].tolist() == [
        Kind.WIND,
        Rule.METER,
        "farm",
        15,
    ]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (table("time,mw"), {"timezone": "UTC"}, "--series"),
        (table("time,mw"), {"series": "farm"}, "line 2.*--timezone"),
        (table("time,power"), UTC, "no unit.*--unit"),
        (table("time,kw"), UTC | {"unit": "MW"}, "in kw and in mw"),
        (table("start,mw"), UTC | {"stamps": "end"}, "contradicts"),
        (table("time,gross_mw,net_mw", "3,2"), UTC, "gross_mw, net_mw.*--column"),
        (table("a,b,mw", "2024-01-01 10:00,2"), UTC, "--time-column"),
        (table("issued_at,lead_hours,mw", "24,5"), UTC, "looks like an issue time"),
        (table("time,mw", count=1), UTC, "--step"),
        (table("time,mw", step="D"), UTC, "shorter than a day"),
        (table("time,mw", step="h", first="2024-03-10"), CHICAGO, "line 4.*02:00 does not exist"),
        (lines("date,hour,mw", "2024-06-01,1,5", "2024-06-01,2,5"), UTC, "--stamps"),
        (table("time,price"), {"timezone": "UTC"}, "--node"),
        (table("time,node,price", "A,1"), {"timezone": "UTC"}, "--market"),
        (table("time,node,price", "A,1"), {"timezone": "UTC", "market": "pjm"}, "--stage"),
        (table("time,price (€/MWh)"), UTC | {"nodes": ("1",), "stage": "da"}, "not in USD"),
    ],
    ids=range(16),
)
def test_what_the_file_cannot_say_is_asked_for(read, text, options, message):
    assert re.search(message, read.error(text, **options))


def test_other_columns_are_left_out_aloud(read):
    result = read(table("time,wind speed (m/s),available_mw,power_mw", "8,80,30"), **UTC)
    assert set(result.rows["mw"]) == {30}
    assert "left out wind speed (m/s), available_mw" in result.notes
    assert set(read(table("time,gross_mw,net_mw", "3,2"), column="Net MW", **UTC).rows["mw"]) == {2}


def test_a_running_total_is_pointed_out(read):
    starts = pd.date_range("2024-06-01", periods=30, freq="h")
    assert (
        "running total"
        in read(lines("time,kwh", *(f"{t},{n}" for n, t in enumerate(starts))), **UTC).notes
    )


def test_weather_is_not_taken_for_output(read):
    assert set(read(table("time,Wind (m/s),wind_dir,MW", "8,270,30"), **UTC).rows["mw"]) == {30}


def test_energy_is_not_taken_for_a_serial_date(read):
    assert set(read(table("time,Interval kWh", "45000", step="h"), **UTC).rows["mw"]) == {45}


@pytest.mark.parametrize(
    ("text", "options", "ignored"),
    [
        (table("time,mw"), UTC | {"stage": "da", "nodes": ("1",)}, "--node, --stage"),
        (table("time_utc,mw"), CHICAGO | {"sheet": "x"}, "--timezone, --sheet"),
        (table("start_utc,node,da_price", "1,2"), {"stage": "rt", "sum": True}, "--stage, --sum"),
        (table("from,to,mw", "2024-06-01 01:00,2", count=1), UTC | {"step": 5}, "--step"),
        (
            "time,mw\n14/06/2024 10:00,1\n14/06/2024 11:00,1\n",
            UTC | {"date_order": "mdy"},
            "--date-order",
        ),
        (
            table("datetime_beginning_utc,area,wind_generation_mw", "RTO,5", step="h"),
            {"series": "a", "step": 5, "unit": "kW"},
            "--series, --unit, --step",
        ),
    ],
    ids=range(6),
)
def test_a_flag_that_the_reader_does_not_follow_is_reported(read, text, options, ignored):
    assert f"Ignored {ignored}:" in read(text, **options).notes


def test_old_line_ends_do_not_part_the_last_reading_from_the_others(read):
    text = table("time,mw", count=2)
    assert read(text.replace("\n", "\r"), **UTC).rows.equals(read(text, **UTC).rows)


def test_turbines_are_found_under_any_name_and_when_their_stamps_never_coincide(read):
    rows = [f"2024-06-01 0{hour}:00,{n},2,Run" for hour in (0, 1) for n in (7, 8)]
    assert "every Anlage" in read.error(lines("time,Anlage,mw,Turbine status", *rows), **UTC)
    rows = [f"2024-06-01 0:{n * n:02}:{7 + n:02},T{n % 2},{1 + n % 2},{n % 3}" for n in range(6)]
    text = lines("time,TagName,mw,Turbine status", *rows)
    assert "every TagName" in read.error(text, **UTC)
    assert set(read(text, sum=True, **UTC).rows["mw"]) == {3}


def test_a_first_row_of_data_is_not_taken_for_a_header(read):
    text = lines(*(f"14-06-2024 1{hour}:00,Ridge,5" for hour in range(3)))
    assert "needs a header" in read.error(text, unit="MW", **UTC)


def test_a_meter_that_was_exchanged_is_still_one_series(read):
    rows = [f"2024-06-01 0{hour}:00,M{hour // 2},2" for hour in range(4)]
    assert len(read(lines("time,meter,mw", *rows), **UTC).rows) == 4
