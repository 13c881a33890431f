"""Flags that describe a table outright, and refusals that name them. All values are invented."""

import json
import re

import pandas as pd
import pytest

from tests.support.own_tables import CHICAGO, UTC, table
from tests.support.reading import lines

MW = UTC | {"unit": "MW"}
HOURS = range(24)
DAY = {f"2025-06-14 {hour:02}:00": hour for hour in HOURS}


def by_time(found):
    return dict(zip(found.times(), found.rows["mw"], strict=True))


def day(header, row, *titles):
    """A day in which the value `h` belongs to the hour from h:00, and `n` counts from 1."""
    return lines(*titles, header, *(row.format(h=hour, n=hour + 1) for hour in HOURS))


FORMS = {
    "a spelling": (
        day("aika;teho", "klo {h}.00 25/06/14;{h}"),
        {"time_format": "klo %H.%M %y/%m/%d"},
    ),
    "a format beats a guess": (
        day("t;p", "25.06.14 {h}:00;{h}"),
        {"time_format": "%y.%m.%d %H:%M"},
    ),
    "a format that runs to 24": (day("t;p", "2025165/{n:02};{h}"), {"time_format": "%Y%j/%H"}),
    "an offset": (
        day("t;p", "14|06|25|{h}|+0000;{h}"),
        {"time_format": "%d|%m|%y|%H|%z", "timezone": None, "header_row": 1},
    ),
    "a range": (day("t;p", "14_6_25 {h}h - 14_6_25 {n}h;{h}"), {"time_format": "%d_%m_%y %Hh"}),
    "a foreign month": (day("t;p", "14 juin 2025 à {h}h;{h}"), {"time_format": "%d %B %Y à %Hh"}),
    "a foreign month, unasked": (day("t;p", "14-giu-2025 {h}:00;{h}"), {}),
    "no year": (
        day("t;p", "14.06. {h}:00;{h}"),
        {"time_format": "%d.%m. %H:%M", "date": "2024-12-01"},
    ),
    "a time's format": (
        day("dzien;czas;p", "2025-06-14;{h}.00;{h}"),
        {"time_column": "czas", "time_format": "%H.%M"},
    ),
    "two columns in one format": (
        day("a;b;p", "25-06-14;{h}.00;{h}"),
        {"time_column": "a + b", "time_format": "%y-%m-%d %H.%M"},
    ),
    "a date and an hour": (
        day("a;b;c;p", "2025-06-14;{n};{n};{h}"),
        {"time_column": "a + b", "column": "p"},
    ),
    "four columns": (day("r;m;d;g;p", "2025;6;14;{h};{h}"), {"time_column": "r+m+d+g"}),
    "periods from 0": (day("d;óra;p", "2025-06-14;{h};{h}"), {"period_column": "óra"}),
    "a date and periods": (
        day("godz;p", "{n};{h}"),
        {"date": "2025-06-14", "period_column": "godz"},
    ),
    "a date and ranges": (
        day("godz;p", "{h:02}-{n:02};{h}"),
        {"date": "2025-06-14", "period_column": "godz"},
    ),
    "a date and times": (day("kl;p", "{h}:00;{h}") + ";\nBase;\n", {"date": "2025-06-14"}),
    "a date beats the title": (
        day("Hour;p", "{n};{h}", "Results 2025-06-13"),
        {"date": "2025-06-14"},
    ),
    "a date in a foreign title": (
        day("Hodina;p", "{n};{h}.0001", "Výsledky 14.06.2025;"),
        {"column": "p"},
    ),
    "a date beats a time of export": (
        day("luotu;tunti;p", "2025-06-13 14:05;{n};{h}"),
        {"date": "2025-06-14", "period_column": "tunti"},
    ),
    "no header": (day("", "7,2025-06-14 {h}:00,{h}"), {"header_row": 0, "column": "column 3"}),
    "a header of numbers": (
        day("0,1001,1002", "2025-06-14 {h}:00,{h},9", "x"),
        {"header_row": 2, "column": "1001"},
    ),
    "text below the header": (
        day("t,p,q\n,mean,max\n,MW,MW", "2025-06-14 {h}:00,{h},9"),
        {"header_row": 1, "column": "p", "unit": None},
    ),
    "names twice": (day("t,p,p", "2025-06-14 {h}:00,9,{h}"), {"column": "column 3"}),
    "units in the cells": (day("t,p", "2025-06-14 {h}:00,{h} MW"), {"column": "p"}),
    "spaces between fields": (day("date time  p", "2025-06-14 {h:02}:00 {h:5}"), {}),
    "from and to, the end chosen": (
        day("od;do;p", "{h}:00;{n}:00;{h}"),
        {"date": "2025-06-14", "time_column": "do"},
    ),
}


@pytest.mark.parametrize("name", FORMS)
def test_flags_describe_any_regular_table(read, name):
    text, options = FORMS[name]
    found = read(text, **MW | options)
    assert (by_time(found), found.rejected) == (pytest.approx(DAY, abs=1e-3), {})


def test_a_cell_that_lacks_the_stated_format_is_not_read_in_another(read):
    text = day("t;p", "25.06.14 {h}:00;{h}") + "2025-06-15 00:00;24\n"
    found = read(text, **MW, time_format="%y.%m.%d %H:%M")
    assert (by_time(found), list(found.rejected)) == (DAY, [26])
    assert "no column has the --time-format" in read.error(text, **MW, time_format="%d/%m/%Y")


ANSWERS = {"series": "farm", "timezone": "UTC", "unit": "MW", "date_order": "dmy"}
ANSWERS |= {"decimal": "comma", "date": "2025-06-14", "header_row": 0, "stamps": "start"}


@pytest.mark.parametrize(
    ("text", "asked"),
    [
        (day("t;p", "01/02/2025 {h}:00;1,{h:03}"), "series timezone unit date_order decimal"),
        (day("Hour;p", "{n};{h}"), "series timezone unit date"),
        (day("", "2025-06-14 {h}:00;{h}"), "series timezone unit header_row"),
    ],
    ids=range(3),
)
def test_one_refusal_asks_every_question_and_its_flags_then_work(read, text, asked):
    message = read.error(text)
    named = {flag.replace("-", "_") for flag in re.findall(r"--([a-z-]+)", message)}
    assert named & ANSWERS.keys() == {*asked.split(), "header_row"}
    assert " | ".join(text.splitlines()[1].split(";")) in message
    assert len(read(text, **{flag: ANSWERS[flag] for flag in asked.split()}).rows) == 24


def test_a_price_files_questions_come_at_once(read):
    text = day("t;kind;north;south", "2025-06-14 {h}:00;a;1;2\n2025-06-14 {h}:00;b;3;4")
    message = read.error(text, market="dk1")
    assert all(f"--{flag}" in message for flag in ("column", "stage", "node", "timezone"))
    where = re.search('--where "(.*?)"', message)[1]
    flags = {"column": "south", "stage": "da", "nodes": ("S",), "timezone": "UTC"}
    assert set(read(text, market="dk1", where=(where,), **flags).rows["price"]) == {2}


def test_a_date_of_export_in_the_title_is_not_the_day(read):
    assert "--date" in read.error(day("Hour;MW", "{n};{h}", "Exported 2025-06-13"), **UTC)


def test_a_second_column_of_times_shows_that_stamps_are_ends(read):
    starts = pd.date_range("2025-06-14 10:00", periods=5, freq="15min")
    text = lines("a,b,MW", *(f"{start},{start + starts.freq},5" for start in starts))
    for column in (None, "a", "b"):
        assert read(text, **UTC, time_column=column).times()[0] == "2025-06-14 10:00"
    hourly = lines("a;b;MW", *(f"2025-06-13 {h}:00;2025-06-13 {h + 1}:00;5" for h in range(5)))
    assert "--stamps end" in read.error(hourly, **UTC, time_column="b")
    local = hourly.replace("a;b", "utc;local")
    assert read(local, **UTC, time_column="local").times()[0][-5:] == "01:00"


@pytest.mark.parametrize(
    ("name", "flags"), [("DSTFlag", "NYNN"), ("Repeated Hour Flag", "NYNN"), ("is_dst", "1010")]
)
def test_a_flag_of_the_repeated_hour_beats_the_order_of_the_rows(read, name, flags):
    rows = map("2024-11-03 0{}:00,{},{}".format, (0, 1, 1, 2), (5, 7, 6, 8), flags)
    found = read(lines(f"time,MW,{name}", *rows), **CHICAGO)
    assert by_time(found) == {f"2024-11-03 0{hour}:00": hour for hour in (5, 6, 7, 8)}


def test_faults_at_regular_distances_refuse_the_file_unless_they_leave_no_hole(read):
    def days(closing):
        return lines(
            "time,MW",
            *(
                f"2025-06-1{d} {h}:00,5" if h < 23 else closing.format(d)
                for d in range(5)
                for h in HOURS
            ),
        )

    assert "5 of 120 rows were rejected, at regular" in read.error(
        days("2025-06-1{} 23:61,5"), **UTC
    )
    assert len(read(days("2025-06-1{} 23:00,5\nTotal,120"), **UTC).rejected) == 5


def test_hours_in_quarter_rows_may_give_way_to_quarters(read):
    starts = pd.date_range("2025-09-30 22:00", periods=20, freq="15min")
    cells = ["1", "", "", "", "2", "", "", "", *"34567890", "9", "", "", ""]
    text = lines("time,MW", *map("{},{}".format, starts, cells))
    found = read(text, **UTC)
    assert list(found.rows["minutes"]) == [60, 60, *[15] * 9]
    assert list(found.rejected) == [19, 20, 21]
    assert set(read(text, **UTC, step=15).rows["minutes"]) == {15}


@pytest.mark.parametrize(("name", "shift"), [("start", 0), ("end", 1)])
def test_energy_keeps_its_power_across_a_change_of_step(read, name, shift):
    edges = [
        *pd.date_range("2025-09-30", periods=24, freq="h"),
        *pd.date_range("2025-10-01", periods=9, freq="15min"),
    ]
    energy = [4] * 24 + [1] * 8
    rows = read(lines(f"{name},MWh", *map("{},{}".format, edges[shift:], energy)), **UTC).rows
    assert list(rows["interval_start"].dt.tz_localize(None)) == edges[:-1]
    assert set(rows["mw"]) == {4}


def test_a_wider_spacing_that_may_be_gaps_is_asked_about(read):
    text = table("time,MW", step="h", count=24) + table(
        "time,MW", step="3h", count=8, first="2024-06-02"
    )
    assert re.search("but 180 from 2024-06-02 00:00.*--step", read.error(text, **UTC))
    assert len(read(text, **UTC, step=60).rows) == 32


STAMPS = [f"2025-06-14T{hour:02}:00Z" for hour in HOURS]
RECORDS = [{"t": stamp, "v": hour * 1000} for hour, stamp in enumerate(STAMPS)]
PAIRS = [[*record.values()] for record in RECORDS]
DOCUMENTS = {
    "a unit in a sibling": {"meta": {"unit": "kW"}, "data": RECORDS},
    "a unit for each name": {"units": {"v": "kW", "e": "MWh"}, "data": RECORDS},
    "columns and data": {"columns": ["t", "kW"], "data": PAIRS},
    "rows without names": {
        "unit": "kW",
        "series": [[1749859200000 + h * 3600000, h * 1000] for h in HOURS],
    },
    "an array for each column": {"unit": "kW", "t": STAMPS, "v": [h * 1000 for h in HOURS]},
    "times as keys": {"result": {"kW": dict(PAIRS)}},
    "objects in records": [{"at": {"utc": t}, "power": {"kW": v}} for t, v in PAIRS],
    "records in records": {
        "sites": [
            {"from": STAMPS[0], "rated": 9, "unit": "kW", "rows": half}
            for half in (RECORDS[:12], RECORDS[12:])
        ]
    },
    "hours in days": [{"day": "2025-06-14", "hours": [{"hour": h, "kW": h * 1000} for h in HOURS]}],
    "records with remarks": [{"t": t, "kW": v, "edits": [{"at": t, "by": "a"}]} for t, v in PAIRS],
}


@pytest.mark.parametrize("name", DOCUMENTS)
def test_json_in_its_common_shapes(read, name):
    assert by_time(read(json.dumps(DOCUMENTS[name]), **UTC)) == DAY


def test_one_of_several_lists_is_chosen_by_its_path(read):
    text = json.dumps({"unit": "kW", "site": {"a": RECORDS[:2], "b": RECORDS}})
    assert "--records one of: site.a, site.b" in read.error(text, **UTC)
    assert "no records at 'b'" in read.error(text, **UTC, records="b")
    assert by_time(read(text, **UTC, records="site.b")) == DAY


@pytest.mark.parametrize("label", ["{:02}-{:02}", "{:02}:00 - {:02}:00", "{1}:00"])
def test_times_of_day_that_run_to_25_count_from_midnight(read, label):
    days = {"2021-10-30": 24, "2021-10-31": 25}
    rows = (f"{d},{label.format(h, h + 1)},5" for d, hours in days.items() for h in range(hours))
    found = read(lines("Dia,Hora,MW", *rows), series="farm", timezone="Europe/Madrid")
    expected = pd.date_range("2021-10-29 22:00", periods=49, freq="h").strftime("%F %R")
    assert (found.times(), found.rejected) == ([*expected], {})


def test_facts_above_the_table_are_not_its_header(read):
    text = day("Horodate;Valeur", "2025-06-14 {h}:00;{h}", "Id;Du;Au", "7;14/06/2025;15/06/2025")
    assert by_time(read(text, **MW)) == DAY


def test_a_second_table_below_the_first_is_refused(read):
    text = day("Hour;A;B", "{n};1;2") + day("Hour;C;D", "{n};3;4")
    assert "second, different header" in read.error(text, **MW, date="2025-06-14", column="A")


def test_a_date_in_merged_cells_holds_for_its_day(read):
    text = day("Date;Hour;MW", ";{n};{h}").replace("\n;1;", "\n2025-06-14;1;")
    assert by_time(read(text, **UTC)) == DAY


def test_a_unit_at_the_end_of_each_rows_kind_is_used(read):
    text = table("time,Kind,Value", "Export (kWh),500")
    assert set(read(text, **UTC).rows["mw"]) == {2}


def test_period_numbers_show_that_stamps_are_ends_but_an_issue_time_does_not(read):
    ends = pd.date_range("2025-06-14 00:15", periods=8, freq="15min")
    numbered = lines("time,period,MW", *(f"{end},{n},5" for n, end in enumerate(ends, 1)))
    assert read(numbered, **UTC).times()[0] == "2025-06-14 00:00"
    rolling = lines("a,b,MW", *(f"{end - ends.freq},{end},5" for end in ends))
    assert read(rolling, **UTC, issue_column="a").times()[0] == "2025-06-14 00:15"


def test_a_step_that_changes_and_changes_back_may_be_gaps(read):
    starts = pd.date_range("2025-06-14", periods=60, freq="15min").delete(range(21, 40, 2))
    assert "--step if these are only gaps" in read.error(
        lines("time,MWh", *(f"{t},5" for t in starts)), **UTC
    )


def test_the_cut_off_value_is_the_files_own_last(read):
    text = day("Hour;MW", "{n};{h}").strip()
    assert "value (23) is incomplete" in read(text, **UTC, date="2025-06-14").notes


def test_a_table_without_readable_times_is_told_what_else_it_will_need(read):
    message = read.error(day("godz;p", "{n};{h}"), market="dk1")
    assert re.search("--date.*--period-column.*also need --timezone, --node, --stage", message)
