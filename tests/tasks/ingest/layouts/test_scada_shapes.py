"""SCADA, meter and historian exports that are easy to misread. All values are invented."""

from itertools import accumulate

import pytest

from schemas.inputs import Kind
from tasks.ingest.tables.grid import HEAD_ROWS
from tests.support.own_tables import UTC
from tests.support.reading import lines
from tests.tasks.ingest.layouts.test_published_shapes import by_time, stamps, table

KW = UTC | {"unit": "kW"}


def after_an_outage(header, during, after):
    cells = [during] * HEAD_ROWS + [after]
    return lines(header, *map("{},{}".format, stamps(len(cells)), cells))


@pytest.mark.parametrize(
    ("names", "outage", "column"),
    [("T1,T2,T3", "", None), ("T1,T2,T3", "Shutdown", "T*"), ("Ann_P,Bo_P,Cy_P", "", "*_P")],
)
def test_a_turbine_that_is_down_in_the_first_rows_is_part_of_the_sum(read, names, outage, column):
    text = after_an_outage(f"time,{names}", f"100,200,{outage}", "100,200,400")
    text += lines(*(f"{time},100,200,400" for time in stamps(HEAD_ROWS, first="2024-07-01")))
    found = read(text, **KW, sum=True, column=column)
    assert list(found.rows["mw"]) == pytest.approx([0.7] * (HEAD_ROWS + 1))


def test_power_that_opens_with_an_outage_is_not_passed_over_for_another_signal(read):
    text = after_an_outage("time,ActivePower,Pitch", ",88.5", "400,1.5")
    assert list(read(text, **KW).rows["mw"]) == [0.4]
    assert set(read(table("time,kW,Export power", "500,"), **UTC).rows["mw"]) == {0.5}


@pytest.mark.parametrize(
    ("stranger", "cause"),
    [
        ("T1.WindSpeed", "another signal"),
        ("T1 Received", "another signal"),
        ("Average", "the others' total"),
        ("Plant", "the others' total"),
    ],
)
def test_only_turbines_are_added_up(read, stranger, cause):
    text = table("time,Tag,Value", "T1.Power,100", "T2.Power,200", f"{stranger},9")
    assert f"{stranger!r} looks like {cause}" in read.error(text, **KW, sum=True)
    found = read(text, **KW, sum=True, where=("Tag=*Power",))
    assert list(found.rows["mw"]) == pytest.approx([0.3] * 3)
    wide = table(f"time,T1.Power,T2.Power,{stranger}", "100,200,9")
    assert cause in read.error(wide, **KW, sum=True, column="*")


def test_a_word_that_all_turbines_share_is_no_total(read):
    text = table("time,turbine,kW", "Park 1,250", "Park 2,250")
    assert set(read(text, **UTC, sum=True).rows["mw"]) == {0.5}
    with_total = table("time,turbine,kW", "Park 1,250", "Park 2,250", "Park total,500")
    assert "'Park total' looks like" in read.error(with_total, **UTC, sum=True)


def test_turbines_whose_stamps_alternate_are_not_one_series(read):
    rows = [f"{time},{'AB'[n % 2]},100" for n, time in enumerate(stamps(8, "5min"))]
    assert "every turbine (A, B)" in read.error(lines("time,turbine,kWh", *rows), **UTC)


def test_turbines_named_like_low_quantiles(read):
    text = table("time,P10 kW,P11 kW,P14 kW", "125,125,250")
    assert "--sum" in read.error(text, **UTC)
    rows = read(text, **UTC, sum=True).rows
    assert (set(rows["kind"]), set(rows["mw"])) == ({Kind.WIND}, {0.5})


def test_losses_and_sample_counts_are_not_output(read):
    meter = table("time,net_energy_kwh,availability_kwh", "500,20")
    assert set(read(meter, **UTC).rows["mw"]) == {0.5}
    scada = table("time,power_1_avg,power_1_count,power_2_avg,power_2_count", "250,60,250,60")
    assert set(read(scada, **KW, sum=True).rows["mw"]) == {0.5}


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("Quality", "Good", "Bad (Comm Failure)"),
        ("Good", "True", "False"),
        ("status", "", "Invalid"),
    ],
)
def test_a_reading_marked_as_bad_is_a_gap(read, name, good, bad):
    cells = (f"7,{good}", f"0,{bad}", f"9,{good}")
    found = read(lines(f"time,MW,{name}", *map("{},{}".format, stamps(3), cells)), **UTC)
    assert by_time(found) == {"2024-06-14 00:00": 7, "2024-06-14 02:00": 9}
    assert "marks the reading as bad" in found.rejected[3]


def test_a_bad_reading_ends_the_hold_of_the_one_before(read):
    rows = ("10:00:00,6,Good", "10:02:07,0,Bad", "10:09:50,8,Good", "10:11:13,8,Good")
    found = read(lines("time,MW,Quality", *(f"2024-06-14 {row}" for row in rows)), **UTC)
    assert [time[-2:] for time in found.times()] == ["00", "01", "10", "11"]


def test_quality_codes_are_pointed_out(read):
    text = lines("time,MW,OPCQuality", *map("{},5,{}".format, stamps(3), (192, 24, 192)))
    assert "OPCQuality varies" in read(text, **UTC).notes


def test_a_registers_lowest_number_is_a_gap(read):
    text = lines("time,kW", *map("{},{}".format, stamps(3), (500, -32768, 500)))
    assert list(read(text, **UTC).rows["mw"]) == [0.5, 0.5]


def test_a_days_running_yield_is_refused(read):
    def text(per_day):
        return lines("time,kWh", *map("{},{}".format, stamps(72), per_day * 3))

    hourly = [0] * 5 + [3, 20, 55, 91, 140, 170, 181, 176, 150, 99, 61, 24, 5] + [0] * 6
    assert len(read(text(hourly), **UTC).rows) == 72
    assert "is a running total" in read.error(text([*accumulate(hourly)]), **UTC)


@pytest.mark.parametrize("name", ["Power (%)", "Power [kVAr]", "Energy_kVAh", "Wind (m/s)"])
def test_the_flag_for_a_unit_cannot_overrule_one_of_another_quantity(read, name):
    assert "no unit of output" in read.error(table(f"time,{name}", 50), **KW, column=name)


def test_a_column_beside_the_actuals_may_be_a_forecast(read):
    text = table("time,WEST_GEN,XYZ_WEST", "100,120")
    assert "--kind forecast" in read(text, **KW, column="XYZ_WEST").notes
    assert "--kind" not in read(text, **KW, column="XYZ_WEST", kind="output").notes
    assert "--kind" not in read(text, **KW, column="WEST_GEN").notes


@pytest.mark.parametrize(
    "spelling",
    [
        "2024年6月14日 {}:10",
        "2024年06月14日{}:10:00",
        "2024-06-14-{}-10",
        "14-JUN-24 {}.10.00.000000 AM",
        "2024-06-14 {}:10:00:000",
        "14.06.2024 {}:10:00,000",
    ],
)
def test_stamps_as_databases_and_loggers_write_them(read, spelling):
    text = lines("time;MW", *(f"{spelling.format(hour)};5" for hour in (10, 11)))
    assert read(text, **UTC).times() == ["2024-06-14 10:10", "2024-06-14 11:10"]


@pytest.mark.parametrize("width", [1, 4])
@pytest.mark.parametrize("minutes", [15, 60])
def test_times_of_day_without_a_colon(read, width, minutes):
    ends = [end // 60 * 100 + end % 60 for end in range(minutes, 1441, minutes)]
    found = read(lines("Date,Time,MW", *(f"2024-06-14,{e:0{width}},{e}" for e in ends)), **UTC)
    starts = stamps(len(ends), f"{minutes}min").strftime("%F %R")
    assert by_time(found) == dict(zip(starts, ends, strict=True))


@pytest.mark.parametrize("label", ["{}시", "{}时", "INT{:03}", "{}:00 Uhr", "{:02}:00 (MWh)"])
def test_a_day_to_a_row_under_other_words_for_the_hour(read, label):
    hours = range(1, 25)
    text = lines(f"Tag,{','.join(map(label.format, hours))}", f"2024-06-14,{str([*hours])[1:-1]}")
    expected = dict(zip(stamps(24).strftime("%F %R"), hours, strict=True))
    assert by_time(read(text, **UTC, unit="MWh")) == expected


def test_numbered_turbines_beside_a_date_and_an_hour_are_no_day(read):
    rows = (f"2024-06-14,{hour}{',125' * 24}" for hour in range(1, 25))
    text = lines(f"Date,Hour,{','.join(map(str, range(1, 25)))}", *rows)
    assert by_time(read(text, **KW, sum=True)) == dict.fromkeys(stamps(24).strftime("%F %R"), 3)
