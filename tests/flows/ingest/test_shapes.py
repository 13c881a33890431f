"""Small files with invented values, each in a shape that was once misread or refused."""

import re
import shlex
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from schemas.markets import RTE

SHAPES = Path(__file__).parent / "shapes"
CURRENCIES = {"fi": "EUR", "de": "EUR", "jp": "JPY", "ercot": "USD", "pl": "PLN"}
DE = "--market de --node X --stage da"
SMARD = f"{DE} --timezone Europe/Berlin --column Deutschland/Luxemburg"
ERCOT = "--market ercot --stage da --timezone America/Chicago"


@pytest.fixture
def ingest(memory):
    markets = {name: replace(RTE, name=name, currency=code) for name, code in CURRENCIES.items()}
    memory.settings = SimpleNamespace(markets=markets, farms=[], batteries=[])

    def run(name, flags):
        words = shlex.split(flags.replace("--sum", "--sum True"))
        options = {
            flag[2:].replace("-", "_"): value
            for flag, value in zip(words[::2], words[1::2], strict=True)
        }
        forms = {"node": ("nodes", lambda v: (v,)), "where": ("where", lambda v: (v,))}
        forms |= {"sum": ("sum", bool), "step": ("step", int), "max_gap": ("max_gap", int)}
        for flag, (field, form) in forms.items():
            if flag in options:
                options[field] = form(options.pop(flag))
        return memory.ingest(SHAPES / name, **options)

    return run


def price(start):
    return f"SELECT price FROM prices WHERE complete AND interval_start = '{start}Z'"


def mw(start, view="wind"):
    return f"SELECT mw FROM {view} WHERE series = 'm' AND interval_start = '{start}Z'"


def value(start):
    return f"SELECT value FROM interval_inputs WHERE interval_start = '{start}Z'"


LOADED = [
    (
        "end_stamp_beside_period.json",
        "--market pl --node PL --stage da --timezone Europe/Warsaw",
        {value("2025-06-14 10:00"): 400},
    ),
    (
        "json_unit_outside_records.json",
        "--market fi --node X --stage da",
        {price("2025-06-14 10:00"): 45},
    ),
    ("price_in_snt.csv", "--market fi --node X", {price("2025-06-14 10:00"): 45}),
    ("price_in_zloty_sign.csv", "--market pl --node X", {price("2025-06-14 10:00"): 400}),
    ("dst_flag_first.csv", ERCOT, {price("2025-11-02 06:00"): 20, price("2025-11-02 07:00"): 30}),
    (
        "sequence_2_fills_in.csv",
        "--market de --where Sequence=*1",
        {"SELECT max(price) FROM prices": 50},
    ),
    ("hourly_price_in_quarter_rows.csv", SMARD, {price("2024-06-14 10:00"): 40.5}),
    ("spring_end_a_day_early.csv", SMARD, {price("2024-03-31 00:00"): 20.5}),
    ("hours_and_quarters_together.csv", f"{DE} --step 60", {price("2025-06-14 10:00"): 50}),
    ("hours_and_quarters_together.csv", f"{DE} --step 15", {price("2025-06-14 10:00"): 100}),
    ("omitted_repeats.csv", f"{DE} --max-gap 60", {price("2025-10-14 11:00"): 54}),
    (
        "switch_to_quarter_hours.csv",
        DE,
        {price("2025-09-30 21:00"): 73, price("2025-09-30 22:00"): 75.5},
    ),
    (
        "entsoe_a03.xml",
        "--market de --node X",
        {price("2025-06-14 11:00"): 10, price("2025-06-14 13:00"): 30},
    ),
    (
        "json_nested_prices.json",
        "--market de",
        {price("2025-06-14 10:00") + " AND node = 'X1' AND stage = 'da'": 10},
    ),
    ("json_fields_and_data.json", ERCOT, {price("2025-06-14 05:00"): 21}),
    (
        "period_named_in_japanese.csv",
        "--market jp --node X --stage da --timezone Asia/Tokyo --encoding cp932 "
        "--column エリアプライス東京",
        {value("2025-06-13 15:00"): 10100},
    ),
    (
        "hour_named_in_polish.csv",
        "--market pl --node X --stage da --timezone Europe/Warsaw",
        {price("2025-06-13 22:00"): 401.5},
    ),
    (
        "date_in_title_hours_in_rows.csv",
        f"{DE} --timezone Europe/Prague",
        {price("2025-06-13 22:00"): 21},
    ),
    (
        "days_as_columns.csv",
        "--series m --timezone America/New_York --unit MW --kind forecast",
        {
            mw("2025-06-14 04:00", "forecast_series"): 101,
            mw("2025-06-16 03:00", "forecast_series"): 224,
        },
    ),
    (
        "names_above_unit_row.csv",
        "--series m --timezone Europe/Amsterdam --column GridMs.TotW",
        {mw("2025-06-14 10:00"): 0.003},
    ),
    ("stamp_zone_and_offset.json", "--series m", {mw("2025-06-14 10:00"): 0.001}),
    (
        "stamp_date_colon_time.csv",
        "--series m --timezone UTC --column P --unit kW",
        {value("2025-06-14 10:10"): 1},
    ),
    ("from_to_in_dutch.csv", "--series m --timezone Europe/Brussels", {mw("2025-06-14 10:00"): 1}),
]


@pytest.mark.parametrize(("name", "flags", "expected"), LOADED, ids=[case[0] for case in LOADED])
def test_the_right_values_are_stored(ingest, memory, name, flags, expected):
    summary = ingest(name, flags)
    assert (summary.exit_code, summary.rejected) == (0, 0), summary.problem()
    for query, number in expected.items():
        assert memory.select(query) == [(pytest.approx(number),)]


@pytest.mark.parametrize(
    ("name", "flags", "message"),
    [
        (
            "price_in_zloty_sign.csv",
            "--market de --node X",
            "not in EUR, the currency of the market de",
        ),
        ("sequence_2_fills_in.csv", "--market de", "more than one Sequence.*--where"),
        ("hours_and_quarters_together.csv", DE, "of 15 and of 60 minutes.*--step"),
        ("xml_without_prologue.xml", DE, "XML, not a table"),
    ],
)
def test_what_is_not_understood_is_refused_whole(ingest, memory, name, flags, message):
    summary = ingest(name, flags)
    assert summary.exit_code == 2
    assert re.search(message, summary.problem())
    assert memory.select("FROM input_rows") == []


@pytest.mark.parametrize(
    ("name", "flags", "note"),
    [
        ("sequence_2_fills_in.csv", "--market de --where Sequence=*2", "not the first auction"),
        ("zeros_for_unpublished_days.csv", DE, "ends in 48 hours of 0.*--missing 0"),
        ("omitted_repeats.csv", DE, "no row for 3 intervals inside its span"),
        ("switch_to_quarter_hours.csv", DE, "from 60 to 15 minutes at 2025-09-30 22:00"),
    ],
)
def test_what_is_doubtful_is_pointed_out(ingest, name, flags, note):
    assert re.search(note, ingest(name, flags).text())


def test_a_row_of_totals_is_rejected_from_a_sum(ingest, memory):
    summary = ingest("turbines_with_total_row.csv", "--series m --sum --timezone Europe/Berlin")
    assert (summary.exit_code, summary.rejected) == (0, 1)
    assert memory.select(mw("2025-06-14 08:00")) == [(pytest.approx(2.406),)]


def test_the_flags_that_open_a_file_are_remembered(memory, tmp_path):
    path = tmp_path / "bare.csv"
    path.write_text("2025-06-14T10:00Z,5\n2025-06-14T11:00Z,6\n")
    assert memory.ingest(path, series="m", header_row=0, unit="kW").rows == 2
    assert memory.ingest(path).files[0].status == "unchanged"
    assert memory.ingest(path, unit="MW").files[0].status == "reloaded"
    assert memory.select(mw("2025-06-14 10:00")) == [(5,)]
