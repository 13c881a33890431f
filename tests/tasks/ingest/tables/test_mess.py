"""A file as people really save it gives the clean file's rows, or a message that says why not."""

import datetime as dt
import io
import json
import re

import pandas as pd
import pytest

from schemas import limits
from tasks.ingest.tables import content
from tests.support.reading import lines

HEADER = "series,start_utc,power_kw"
ROWS = [
    "Évry,2024-03-14 22:00,1234.5",
    "Évry,2024-03-14 23:00,-20.25",
    "Évry,2024-03-15 00:00,3000",
]
CLEAN = lines(HEADER, *ROWS)
FRENCH = CLEAN.replace(",", ";").replace(".", ",")
FRAME = pd.read_csv(io.StringIO(CLEAN), parse_dates=["start_utc"])


def saved(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def workbook(**sheets):
    def write(buffer):
        with pd.ExcelWriter(buffer, engine="openpyxl") as book:
            for name, frame in sheets.items():
                frame.to_excel(book, sheet_name=name, index=False, startrow=2, startcol=1)

    return saved(write)


def stamped(spelling):
    return re.sub(r"2024\S+ \d\d:00", lambda m: spelling(dt.datetime.fromisoformat(m[0])), CLEAN)


SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "windows-1252": CLEAN.encode("cp1252"),
    "separate accents": CLEAN.replace("É", "E\u0301", 1),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "decimal commas": FRENCH,
    "thousands points": FRENCH.replace("1234", "1.234").replace("3000", "3.000"),
    "thousands spaces": FRENCH.replace("1234", "1\u202f234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"').replace("3000", '"3,000"'),
    "accountant's minus": CLEAN.replace("-20.25", "(20.25)"),
    "typographic minus": CLEAN.replace("-20.25", "−2.025E+01"),
    "quotes and spaces": lines(
        *(", ".join(f'"{c}"' for c in r.split(",")) for r in [HEADER, *ROWS])
    ),
    "each line in quotes": lines(
        *(
            '"' + r.replace(",", ',""', 1).replace(":00", ':00""').replace("utc", 'utc""') + '"'
            for r in [HEADER, *ROWS]
        )
    ),
    "header case": lines(" Series ,Start (UTC),POWER [kW]", *ROWS),
    "title and gaps": lines(
        "sep=,", "Meter export, 2024", "", HEADER, ROWS[0], "", " ", *ROWS[1:], ",,"
    ),
    "export details": lines("Report,Meter", "Exported,2024-04-01", "Site,7", HEADER, *ROWS),
    "group names": lines("Site,Reading,", HEADER, *ROWS),
    "row of units": lines("series,start,power", ",UTC,kW", *ROWS),
    "row of dashes": lines(HEADER, ",,-", *ROWS),
    "trailing separators": lines(HEADER, *(f"{row}," for row in ROWS)),
    "two files joined": lines(HEADER, *ROWS[:2], HEADER, *ROWS[1:]),
    "code fence": lines("```csv", HEADER, *ROWS, "```"),
    "day first": stamped(lambda t: f"{t:%d/%m/%Y %H:%M}"),
    "month first": stamped(lambda t: f"{t:%m/%d/%y %I:%M:%S %p}"),
    "month's name": stamped(lambda t: f"{t:%d-%b-%Y %H:%M}"),
    "compact": stamped(lambda t: f"{t:%Y%m%d%H%M}"),
    "spaces in dates": stamped(lambda t: f"{t:%d %m %Y %H:%M}"),
    "no separators": stamped(lambda t: f"{t:%m%d%Y %H%M}"),
    "no separators at all": stamped(lambda t: f"{t:%d%m%Y%H%M%S}"),
    "hours alone": stamped(lambda t: f"{t:%Y-%m-%dT%H}"),
    "time first": stamped(lambda t: f"{t:%H:%M %d/%m/%Y}"),
    "points in times": stamped(lambda t: f"{t:%d.%m.%Y %H.%M}"),
    "in words": stamped(lambda t: f"{t:%A %B %dth %Y %I %p}"),
    "a stray second": CLEAN.replace("23:00", "22:59:59"),
    "serial dates": stamped(
        lambda t: f"{(t - dt.datetime.fromisoformat('1899-12-30')) / dt.timedelta(1):.5f}"
    ),
    "bare midnight": CLEAN.replace(" 00:00", ""),
    "24:00": CLEAN.replace("15 00:00", "14 24:00"),
    "other offset": stamped(lambda t: f"{t + dt.timedelta(hours=5.5):%FT%T}.000+05:30"),
    "workbook": workbook(notes=pd.DataFrame({"about": ["synthetic"]}), data=FRAME),
    "parquet": saved(FRAME.to_parquet),
    "parquet with a zone": saved(
        FRAME.assign(start_utc=FRAME["start_utc"].dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"))
        .set_index("start_utc")
        .to_parquet
    ),
    "json": FRAME.to_json(orient="records", date_format="iso"),
    "json lines": FRAME.to_json(orient="records", date_format="iso", lines=True),
}


@pytest.mark.parametrize("name", SAME)
def test_the_result_is_the_clean_files(read, name):
    result = read(SAME[name])
    assert result.times() == ["2024-03-14 22:00", "2024-03-14 23:00", "2024-03-15 00:00"]
    assert list(result.rows["mw"]) == [1.2345, -0.02025, 3]
    assert (set(result.rows["series"]), result.rejected) == ({"Évry"}, {})


def test_spaces_between_thousands_make_the_comma_decimal(read):
    result = read(FRENCH.replace("1234,5", "40 067,584"))
    assert result.rows["mw"][0] == pytest.approx(40.067584)


AMBIGUOUS = {
    "date order": (
        CLEAN.replace("2024-03-14", "03/04/2024").replace("2024-03-15", "04/04/2024"),
        "line 2.*--date-order",
    ),
    "both orders": (
        CLEAN.replace("2024-03-14", "03/14/2024").replace("2024-03-15", "15/03/2024"),
        "line 4.*other way",
    ),
    "decimal mark": (
        FRENCH.replace("1234,5", "1.234").replace("-20,25", "20"),
        "line 2.*'1.234'.*--decimal",
    ),
    "code page": (CLEAN.replace("Évry", "Ветер").encode("cp1251"), "line 2.*--encoding"),
    "sheet": (workbook(east=FRAME, west=FRAME), "east, west.*--sheet"),
    "open quote": (CLEAN.replace("1234.5", '"1234.5'), "line 2.*quotation mark"),
    "second header": (
        CLEAN + lines("series,start_utc,power_mw", ROWS[0]),
        "line 5.*different header",
    ),
    "column twice": (lines(f"{HEADER},series", *(f"{row},b" for row in ROWS)), "two columns"),
    "cut-off json": (json.dumps({"items": [{"a": 1}]})[:-3], "not valid JSON"),
    "cut-off workbook": (workbook(data=FRAME)[:-200], "cut off"),
    "cut-off parquet": (saved(FRAME.to_parquet)[:-20], "cut off"),
    "half-converted dates": (
        workbook(
            data=FRAME.assign(
                start_utc=[pd.Timestamp("2024-12-03 23:00"), "3/13/2024 0:00", "3/13/2024 1:00"]
            )
        ),
        "swapped",
    ),
}


@pytest.mark.parametrize("name", AMBIGUOUS)
def test_an_ambiguous_or_broken_file_gets_a_message(read, name):
    text, message = AMBIGUOUS[name]
    assert re.search(message, read.error(text))


def test_each_option_settles_its_ambiguity(read):
    assert read(AMBIGUOUS["date order"][0], date_order="dmy").times()[0] == "2024-04-03 22:00"
    assert read(AMBIGUOUS["decimal mark"][0], decimal="comma").rows["mw"][0] == 1.234
    assert read(AMBIGUOUS["decimal mark"][0], decimal="point").rows["mw"][0] == 0.001234
    assert read(AMBIGUOUS["code page"][0], encoding="cp1251").rows["series"][0] == "Ветер"
    assert len(read(AMBIGUOUS["sheet"][0], sheet="West").rows) == 3


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("Évry,2024-03-15 01:00,about 3", "'about 3' is not a number"),
        ("Évry,2024-03-15 01:00,inf", "is not a number"),
        ("Évry,2024-03-15 01:00,NaN", "has no value"),
        ("Évry,2024-03-15 01:00,-9999", "placeholder"),
        ("Évry,2024-03-15 01:00,1e12", "outside"),
        ("Évry,2024-03-15 01:00,1,5", "has 4 fields"),
        ("Évry,2024-03-15 0", "cut off"),
        ("Évry,2024-02-30 01:00,1", "is not a date"),
        ("Évry,24-03-15 01:00,1", "is not a date"),
        ("Évry,2024-03-15 25:00,1", "is not a date"),
        ("Évry,2024-03-15 01:00 XYZ,1", "is not a date"),
        ("Évry,2124-03-15 01:00,1", "outside the years"),
        ("Évry,9999-12-31 23:00,1", "is not a date"),
        (",2024-03-15 01:00,1", "series is empty"),
        ("Total,,4214.25", "is not a date"),
    ],
)
def test_a_bad_row_is_rejected_with_its_line_and_reason(read, row, reason):
    result = read(lines("A title", HEADER, ROWS[0], "", *ROWS[1:], row))
    assert list(result.rejected) == [7]
    assert reason in result.rejected[7]
    assert list(result.rows["mw"]) == [1.2345, -0.02025, 3]


def test_two_values_for_one_interval_are_both_rejected(read):
    result = read(CLEAN + lines(ROWS[0].replace("1234.5", "7")))
    assert (list(result.rejected), list(result.rows["mw"])) == ([2, 5], [-0.02025, 3])


def hourly(count):
    starts = pd.date_range("2024-01-01", periods=count, freq="h")
    return lines(HEADER, *(f'"É, ""1""",{start},{n}.125' for n, start in enumerate(starts)))


def test_a_last_number_shorter_than_all_before_it_is_rejected(read):
    result = read(hourly(40)[:-2])
    assert (len(result.rows), "cut off" in result.rejected[41]) == (39, True)


def test_a_last_number_without_decimals_is_rejected_if_all_before_it_have_some(read):
    uneven = hourly(40).replace("7.125", "7.5")
    assert "cut off" in read(uneven[:-6]).rejected[41]
    assert read(uneven[:-3]).rejected == {}


def test_any_other_unfinished_last_number_is_said_aloud(read):
    assert "(30) is incomplete" in read(CLEAN[:-3]).notes


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_streaming_in_small_blocks_changes_nothing(read, monkeypatch, encoding):
    text = hourly(100).replace("77.125", "x").replace("\n", "\r\n").encode(encoding)
    whole = read(text)
    monkeypatch.setattr(content, "BLOCK_BYTES", 997)
    monkeypatch.setattr(limits, "IN_MEMORY_BYTES", 1000)
    streamed = read(text)
    pd.testing.assert_frame_equal(streamed.rows, whole.rows)
    assert list(streamed.rejected) == list(whole.rejected) == [79]
    assert set(whole.rows["series"]) == {'É, "1"'}


@pytest.mark.parametrize("before", [0, 1, 300])
def test_a_line_beyond_the_limit_is_named(read, before):
    rows = hourly(400).splitlines()
    rows.insert(before, "1," * limits.MAX_LINE_BYTES)
    assert f"line {before + 1}: the line is longer" in read.error(lines(*rows))


def test_rows_with_more_fields_than_the_header_are_named_as_the_cause(read):
    longer = [row + ",1" * 9 for row in ROWS]
    assert "has 12 fields" in read(lines(HEADER, longer[0], *ROWS[1:])).rejected[2]
    assert "line 2: has 12 fields" in read.error(lines(HEADER, *longer))


def test_a_file_that_is_mostly_rejected_is_refused_but_one_with_many_gaps_is_not(read):
    faulty = re.sub(r",\d*[1-9]\.125", ",off", hourly(40))
    assert re.search("line 3.*'off' is not a number. 36 of 40 rows", read.error(faulty))
    assert len(read(faulty.replace("off", "n/e")).rows) == 4
