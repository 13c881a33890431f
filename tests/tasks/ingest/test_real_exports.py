"""Real European and EIA files, read with flags alone, against pandas on the same files."""

import pandas as pd
import pytest

from tests.support.reading import read_path

DK1 = {"market": "dk1", "nodes": ("DK1",)}


def values(result):
    rows = result.rows.set_index("interval_start").sort_index()
    return rows["price" if "price" in rows else "mw"]


def assert_same(result, starts, expected):
    expected = pd.Series(expected.to_numpy(float), pd.DatetimeIndex(starts)).dropna().sort_index()
    assert list(values(result).index) == list(expected.index)
    assert values(result).to_numpy() == pytest.approx(expected.to_numpy())


def test_horns_rev(shared):
    path = shared / "data/europe/hornsrev_2017/Data.xlsx"
    table = pd.read_excel(path, engine="calamine")
    starts = pd.to_datetime(table["dato"].astype(str), format="%Y%m%d%H%M", utc=True)
    prices = read_path(path, column="Up + Down - day ahead", stage="rt", timezone="UTC", **DK1)
    assert_same(prices, starts, table["Up"] + table["Down"] - table["day ahead"])
    rows = read_path(path, series="vendor", unit="kW", timezone="UTC").rows
    assert sorted(set(rows["quantile"])) == [level / 20 for level in range(1, 20)]
    assert list(rows["mw"][rows["quantile"] == 0.1]) == pytest.approx(list(table.iloc[:, 6] / 1000))
    assert set((rows["interval_start"].dt.floor("D") - rows["issued_at"]).dt.seconds) == {13 * 3600}


def test_heftcoms_output(shared):
    path = shared / "data/europe/heftcom24/Energy_Data_20240119_20240519.csv"
    table = pd.read_csv(path, parse_dates=["dtm"])
    mwh = 0.5 * table["Wind_MW"] - table["boa_MWh"] + 0.5 * table["Solar_MW"]
    result = read_path(path, series="hybrid", column="Wind_MW + Solar_MW - boa_MWh")
    assert_same(result, table["dtm"], 2 * mwh)


def test_entsoes_generation(shared):
    path = shared / "data/europe/dk1/Actual Generation per Production Type_2023 - DK1.csv"
    table = pd.read_csv(path, na_values=["n/e"])
    starts = pd.to_datetime(table["MTU"].str[:16], format="%d.%m.%Y %H:%M", utc=True)
    result = read_path(path, series="offshore", column="Wind Offshore")
    assert_same(result, starts, table["Wind Offshore - Actual Aggregated [MW]"])


@pytest.mark.parametrize(
    ("name", "column", "stage"),
    [
        ("Elspotprices", "SpotPriceEUR", "da"),
        ("RegulatingBalancePowerdata", "ImbalancePriceEUR", "rt"),
    ],
)
def test_energinets_prices(shared, name, column, stage):
    path = shared / f"data/europe/dk1/{name}.csv"
    table, result = pd.read_csv(path), read_path(path, market="dk1")
    assert_same(result, pd.to_datetime(table["HourUTC"], utc=True), table[column])
    assert (set(result.rows["node"]), set(result.rows["stage"])) == ({"DK1"}, {stage})


def test_eias_hub_prices(shared):
    path = shared / "data/spp/hubs_2022/spp_lmp_rt_5min_hubs_2022Q1.csv"
    table = pd.read_csv(path, skiprows=3)
    starts = pd.to_datetime(table.iloc[:, 0], utc=True) - pd.Timedelta("5min")
    result = read_path(path, column="South Hub LMP", nodes=("SOUTH",), market="spp", stage="rt")
    assert_same(result, starts, table["South Hub LMP"])
