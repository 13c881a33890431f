"""Units of prices and output, two imbalance prices, and silent turbines. All synthetic."""

import pandas as pd
import pytest

from schemas.inputs import ReadOptions
from tasks.ingest.files import find_files
from tasks.ingest.turbine_files import read_turbine_files
from tests.support.own_tables import UTC, table
from tests.support.reading import CONTEXT, lines

SPOT = {"market": "dk1", "nodes": ("X",), "stage": "da", "timezone": "UTC"}


@pytest.mark.parametrize(
    ("name", "options", "price"),
    [
        *(
            (name, {}, 300)
            for name in (
                "Hinta (snt/kWh)",
                "c€/kWh",
                "cent €/kWh",
                "price_ct_kwh",
                "priceCtPerKwh",
                "Price in cents per kWh",
                "Preis [Eurocent / kWh]",
            )
        ),
        *(
            (name, {}, 30_000)
            for name in ("EUR_per_kWh", "Price per kWh", "Prix (€/kWh)", "Price（EUR／ｋＷｈ）")
        ),
        *(
            (name, {}, 30)
            for name in ("price_north_mwh", "Price (FR)", "Price DE/LU EUR", "PriceEURperMWh")
        ),
        ("Pris (øre/kWh)", {"market": "dkk"}, 300),
        ("Rate (p/kWh)", {"market": "gb"}, 300),
        ("Τιμή", {"unit": "ct/kWh"}, 300),
        ("Price (λεπτά/kWh)", {"unit": "ct/kWh"}, 300),
        ("Цена (€/МВт·ч)", {"unit": "EUR/MWh"}, 30),
    ],
)
def test_a_price_is_converted_from_its_unit(read, name, options, price):
    assert list(read(table(f"time,{name}"), **SPOT | options).rows["price"]) == pytest.approx(
        [price] * 4
    )


@pytest.mark.parametrize(
    "unit", ["Kč/MWh", "lei/MWh", "öre/kWh", "gr/kWh", "Rp./kWh", "Ft", "zł", "p/kWh"]
)
def test_another_currency_is_refused(read, unit):
    assert "is not in EUR" in read.error(table(f"time,Price ({unit})"), **SPOT)


@pytest.mark.parametrize(
    "name",
    [
        "Price (xy/kWh)",
        "Hinta (xy/MWh)",
        "price_xy_kwh",
        "Price (EUR/kW)",
        "Price (cents)",
        "Цена (€/МВт·ч)",
    ],
)
def test_a_unit_that_is_not_understood_is_asked_for(read, name):
    assert "not understood. Give it with --unit" in read.error(table(f"time,{name}"), **SPOT)


def test_a_stated_unit_beats_a_title_but_may_not_contradict_the_header(read):
    titled = "Prices in EUR/MWh\n" + table("time,price")
    assert set(read(titled, **SPOT, unit="ct/kWh").rows["price"]) == {300}
    assert "whichever is wrong" in read.error(table("time,EUR/MWh"), **SPOT, unit="ct/kWh")
    assert "is not in EUR" in read.error(table("time,price"), **SPOT, unit="SEK/kWh")


def test_rows_in_two_units_are_not_read_in_the_first(read):
    text = table("time,price,yksikkö", "30,EUR/MWh") + "2024-06-01 01:00,3,ct/kWh\n"
    assert "not understood" in read.error(text, **SPOT)
    assert set(read(text, **SPOT, where=("yksikkö=ct*",), step=15).rows["price"]) == {30}


def test_prices_below_one_without_a_unit_may_be_per_kwh(read):
    text = table("time,price", "0.125", count=24)
    assert "--unit EUR/kWh" in read.error(text, **SPOT)
    assert set(read(text, **SPOT, unit="EUR/kWh").rows["price"]) == {125}


@pytest.mark.parametrize("name", ["風力(万kW)", "Energy (1000 kWh)", "Yield kWh/kWp", "CO2 g/kWh"])
def test_output_with_a_factor_or_divisor_is_not_read_as_its_plain_unit(read, name):
    text = table(f"time,{name}")
    assert "not understood" in read.error(text, **UTC)
    assert set(read(text, **UTC, unit="MW", column=f"10 * {name}").rows["mw"]) == {300}


def test_energy_per_hour_is_power(read):
    assert set(read(table("time,Wind (MWh/h)"), **UTC).rows["mw"]) == {30}


@pytest.mark.parametrize(
    "names",
    ["rt_surplus,rt_shortfall", "Long price,Short price", "+ Imbalance Price,- Imbalance Price"],
)
def test_two_imbalance_prices_get_their_stages_and_a_mean(read, names):
    rows = read(table(f"time,da_price,{names}", "40,20,90"), **SPOT | {"stage": None}).rows
    expected = {"da": 40, "rt_surplus": 20, "rt_shortfall": 90, "rt": 55}
    assert dict(zip(rows["stage"], rows["price"], strict=True)) == expected


def test_one_side_of_the_imbalance_price_can_be_stated(read):
    rows = read(table("time,RT price"), **SPOT | {"stage": "rt_shortfall"}).rows
    assert set(rows["stage"]) == {"rt_shortfall"}


# The third turbine is twice as large as the others. It is silent in one hour, and all in the next.
READINGS = [("1", "1", "2"), ("2", "2", ""), ("", "", ""), ("3", "3", "6")]
STARTS = pd.date_range("2024-06-01", periods=4, freq="h")
TOTALS = {None: [4, 12], "zero": [4, 4, 12], "scale": [4, 8, 12]}


@pytest.mark.parametrize("silent", TOTALS)
def test_silent_turbines_in_columns_rows_or_files(read, tmp_path, silent):
    flags = UTC | {"sum": True, "silent_turbines": silent}
    hours = [*zip(STARTS, READINGS, strict=True)]
    wide = lines("time,T1 MW,T2 MW,T3 MW", *(f"{t},{','.join(mw)}" for t, mw in hours))
    long = lines(
        "time,turbine,MW", *(f"{t},T{n},{mw[n]}" for t, mw in hours for n in range(3) if mw[n])
    )
    for found in (read(wide, **flags), read(long, **flags)):
        assert list(found.rows["mw"]) == TOTALS[silent]
        assert ("--silent-turbines zero" in found.notes) == (silent is None)
    paths = [
        read.write(lines("time,MW", *(f"{t},{mw[n]}" for t, mw in hours)), f"T{n}.csv")
        for n in range(3)
    ]
    *_, batch = read_turbine_files([*find_files(paths)], CONTEXT, ReadOptions(**flags)).parts
    assert list(batch.rows["mw"]) == TOTALS[silent]
