"""Two imbalance prices, from ENTSO-E's document or a user's own file to the settled profit."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from flows._ingest.loading import ingest_paths
from flows._settle.settling import settle_days
from flows.cli.init import market_settings
from schemas.inputs import ReadOptions
from schemas.markets import DeliveryDay
from schemas.zones import find_zone
from tests.support.desk import Desk
from tests.support.entsoe_documents import document, time_series
from tests.support.europe_services import day_ahead, imbalance, noise

DATE = dt.date(2025, 11, 5)
STARTS = pd.date_range("2025-10-05", "2025-11-07", freq="15min", tz="UTC", unit="us")
OUTPUT = pd.Series(30 + 20 * noise(STARTS.floor("h"), 4), STARTS).round(2)
SURPLUS, SHORTFALL = (0.8 * imbalance(STARTS)).round(2), (1.3 * imbalance(STARTS)).round(2)
SMALL = '[scenarios]\ngenerate = 100\nkeep = 10\n[[strategy]]\nname = "neutral"\nrisk = "neutral"\n'


def from_entsoe(path):
    sides = time_series("A85", SURPLUS, 15, "A04"), time_series("A85", SHORTFALL, 15, "A05")
    path.write_bytes(document("A85", *sides, area_Domain__mRID=find_zone("fr").eic))
    return [{}]


def from_named_columns(path):
    prices = {"surplus price (EUR/MWh)": SURPLUS, "shortfall price (EUR/MWh)": SHORTFALL}
    pd.DataFrame(prices).to_csv(path, index_label="time")
    return [{"nodes": ("FR",)}]


def from_chosen_columns(path):
    pd.DataFrame({"pre_plus": SURPLUS, "pre_moins": SHORTFALL}).to_csv(path, index_label="time")
    sides = {"pre_plus": "rt_surplus", "pre_moins": "rt_shortfall"}
    return [{"nodes": ("FR",), "column": name, "stage": stage} for name, stage in sides.items()]


@pytest.mark.parametrize("write", [from_entsoe, from_named_columns, from_chosen_columns])
def test_a_surplus_and_a_shortfall_each_settle_at_their_own_price(tmp_path, write):
    desk = Desk(tmp_path)
    desk.configure(market_settings("fr"), SMALL)
    spot = time_series("A44", day_ahead(STARTS), 15, in_Domain__mRID=find_zone("fr").eic)
    (tmp_path / "spot").write_bytes(document("A44", spot))
    OUTPUT.to_csv(tmp_path / "meter", index_label="time", header=["mw"])
    readings = [("spot", {}), ("meter", {"series": "meter"})]
    for name, options in [*readings, *(("prices", each) for each in write(tmp_path / "prices"))]:
        summary = ingest_paths(desk.settings, [tmp_path / name], ReadOptions(**options))
        assert not summary.failed, summary.text()

    desk.run_one_by_one([DATE])
    assert settle_days(desk.settings, DATE, DATE).settled == 1

    starts = DeliveryDay(desk.settings.markets["fr"], DATE).intervals
    settled = desk.query("SELECT sold_mw, profit FROM interval_pnl ORDER BY interval_start")
    sold, profit = np.array(settled, float).T
    surplus = OUTPUT[starts] - sold
    assert surplus.min() < 0 < surplus.max()
    price = np.where(surplus > 0, SURPLUS[starts], SHORTFALL[starts])
    assert profit == pytest.approx(((sold * day_ahead(starts) + surplus * price) / 4).to_numpy())
