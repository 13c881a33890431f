"""Headers and cells that resemble something else. All values are invented."""

import pytest

from tests.support.own_tables import UTC
from tests.support.reading import lines

DK1 = {"market": "dk1", "nodes": ("DK1",), "stage": "da", "timezone": "UTC"}


def table(header, cells, stamp="2024-06-14 {h}:00"):
    return lines(header, *(f"{stamp.format(h=hour)},{cells}" for hour in range(10, 15)))


@pytest.mark.parametrize("stamp", ["14-06-2024 {h}:00", "06-14-2024 {h}:00:00", "14-Jun-24 {h}:00"])
def test_a_date_with_dashes_is_no_range_of_hours(read, stamp):
    found = read(table("time,mw", 5, stamp), **UTC, date_order="mdy" if stamp[0] == "0" else "dmy")
    assert found.times()[:2] == ["2024-06-14 10:00", "2024-06-14 11:00"]


def test_dotted_am_and_pm(read):
    rows = (f"6/14/2024 {hour} CDT,5" for hour in ("11 a.m.", "12 p.m.", "1 p.m."))
    found = read(lines("Timestamp (Hour Ending),Wind Generation (MWh)", *rows), series="farm")
    assert found.times() == ["2024-06-14 15:00", "2024-06-14 16:00", "2024-06-14 17:00"]


@pytest.mark.parametrize(
    "names",
    [
        "Active Power 10 min avg (kW),Auxiliary consumption (kW)",
        "Power (kW) 10-min,Power min (kW)",
    ],
)
def test_minutes_in_a_name_are_no_minimum(read, names):
    assert set(read(table(f"time,{names}", "2000,12"), **UTC).rows["mw"]) == {2}


def test_settlement_periods_outrank_a_stamp_without_a_zone(read):
    rows = ("2023-09-14,1,09/13/2023 23:30:00,1", "2023-09-14,2,09/14/2023 00:00:00,2")
    text = lines("SettlementDate,SettlementPeriod,HalfHourEndTime,Quantity MWh", *rows)
    found = read(text, series="farm", timezone="Europe/London", step=30)
    assert found.times() == ["2023-09-13 23:00", "2023-09-13 23:30"]


def test_a_title_or_a_column_of_units_gives_the_unit(read):
    titled = "Spot prices in DKK/MWh,\n" + table("time,DK1", 300)
    assert "is not in EUR" in read.error(titled, **DK1, column="DK1")
    assert set(read(table("time,Einheit,Wert", "ct/kWh,10"), **DK1).rows["price"]) == {100}
    assert set(read(table("time,Spotmarktpreis in ct/kWh", 10), **DK1).rows["price"]) == {100}
    metered = table("time,Value,Unit", "1000,kWh")
    assert set(read(metered, **UTC).rows["mw"]) == {1}
    assert "in kwh and in mw" in read.error(metered, **UTC, unit="MW")


def test_only_the_asked_nodes_currency_matters(read):
    rows = (f"2024-06-14 {h}:00,{zone}" for h in (10, 11) for zone in ("DK1,5,EUR", "UA,9,UAH"))
    found = read(lines("time,MapCode,Price,Currency", *rows), **DK1)
    assert list(found.where(node="DK1")["price"]) == [5, 5]


def test_another_zones_file_is_not_relabelled_in_silence(read):
    text = table("time,Day-ahead Price [EUR/MWh],BZN|DK2", 5)
    assert "is of the zone DK2" in read(text, **DK1).notes


def test_sum_does_not_merge_two_farms_turbines(read):
    units = [f"{farm},T{n},2" for farm in ("North", "South") for n in (1, 2, 3)]
    text = lines(
        "time,Farm,Turbine,MW", *(f"2024-06-14 {h}:00,{u}" for h in (10, 11) for u in units)
    )
    assert '--where "Farm=North"' in read.error(text, **UTC, sum=True)
    assert set(read(text, **UTC, sum=True, where=("Farm=South",)).rows["mw"]) == {6}


@pytest.mark.parametrize("prefix", ["HH", "TP"])
def test_numbered_half_hours_across_a_row(read, prefix):
    names = ",".join(f"{prefix}{n:02}" for n in range(1, 49))
    text = lines(f"Date,{names}", "2024-06-14," + ",".join(map(str, range(48))))
    found = read(text, **UTC, unit="MWh")
    assert (found.times()[1], found.rows["mw"][1]) == ("2024-06-14 00:30", 2)


def test_estimates_with_a_level_are_quantiles(read):
    text = table("time,PvEstimate,PvEstimate10,PvEstimate90", "10,8,12")
    assert "has no unit" in read.error(text, **UTC)
    rows = read(text, **UTC, unit="MW").rows
    assert rows.groupby("quantile")["mw"].mean().to_dict() == {0.1: 8, 0.5: 10, 0.9: 12}


def test_pjms_five_minute_solar_forecast_is_in_mw(read):
    rows = (f"6/13/2024 10:00:00 PM,6/14/2024 4:{m:02}:00 AM,1000" for m in (0, 5, 10))
    found = read(lines("evaluated_at_utc,datetime_beginning_utc,solar_forecast_mwh", *rows))
    assert set(found.where(series="pjm:solar_forecast_short_term")["mw"]) == {1000}
