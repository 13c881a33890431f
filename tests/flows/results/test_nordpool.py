"""Nord Pool's curve orders, cleared as the exchange clears them: by linear interpolation."""

import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest

from schemas.errors import InputError
from schemas.markets import DeliveryDay
from schemas.offers import Offer, Step
from tasks.export.nordpool import Account, curve_orders
from tests.support.desk import Desk
from tests.support.reports import command
from tests.support.stored_runs import store_tables, tables_of
from warehouse.storage.connection import writing

LONG_DAY = dt.date(2024, 10, 27)
SETTINGS = """
[[market]]
name = "north"
timezone = "Europe/Copenhagen"
gate_closure = "12:00"
interval_minutes = 15
day_ahead_minutes = 60
currency = "EUR"
price_floor = -500
price_cap = 4000
""" + "".join(
    f'[[farm]]\nname = "{name}"\nmarket = "north"\nnode = "{node}"\ncapacity_mw = 50\n'
    'wind = { series = "meter" }\n'
    for name, node in (("bank", "DK1"), ("dune", "dk1"), ("reef", "DK2"))
)
# Steps at the floor and the cap, at zero and a tick apart are the awkward ones.
STEP_PRICES = [-500, -499.99, -12.3, -0.01, 0, 0.01, 0.02, 41.07, 3999.99, 4000]
CLEARING_PRICES = sorted(
    {
        round(min(max(price + move, -500), 4000), 2)
        for price in STEP_PRICES
        for move in (-3, -0.01, 0, 0.01, 3)
    }
)


def random_hours(rng):
    hours = [[(None, 7.5)], [(None, 0.0)]]
    while len(hours) < 25:
        count = rng.integers(1, 8)
        prices = np.sort(rng.choice(STEP_PRICES, count, replace=False))
        mw = np.sort(rng.choice(500, count, replace=False)) / 10
        hours.append(list(zip(prices.tolist(), mw.tolist(), strict=True)))
    return hours


def sold(steps, price):
    return max((mw for least, mw in steps if least is None or price >= least), default=0)


def cleared(curve, price):
    prices, volumes = zip(*((p["price"], p["volume"]) for p in curve["curvePoints"]), strict=True)
    assert (prices[0], prices[-1]) == (-500, 4000)
    assert (np.diff(prices) > 0.009).all()
    return -np.interp(price, prices, volumes)


@pytest.fixture(scope="module")
def offered(tmp_path_factory):
    desk, rng, hours = Desk(tmp_path_factory.mktemp("orders")), np.random.default_rng(3), {}
    desk.configure(SETTINGS)
    day = DeliveryDay(desk.settings.markets["north"], LONG_DAY)
    with writing(desk.settings.warehouse) as connection:
        for farm in desk.settings.farms:
            hours[farm.name] = random_hours(rng)
            periods = [tuple(Step(*step) for step in steps) for steps in hours[farm.name]]
            offers = {
                "cvar": Offer(tuple(steps for steps in periods for _ in range(4))),
                "neutral": Offer.of_quantities(np.full(100, 50.0)),
            }
            store_tables(connection, tables_of(offers, day), day=day, farm=farm)
    return desk, hours


def test_clearing_the_file_sells_what_the_offers_to_send_sell(offered):
    desk, hours = offered

    result = command(desk, "export", "--layout", "nordpool")

    orders = {order["areaCode"]: order for order in json.loads(result.stdout)}
    assert list(orders) == ["DK1", "DK2"]
    assert "placeholders" in result.stderr
    for area, farms in (("DK1", ["bank", "dune"]), ("DK2", ["reef"])):
        assert len(orders[area]["curves"]) == 25
        for hour, curve in enumerate(orders[area]["curves"]):
            offered_mw = [sum(sold(hours[f][hour], p) for f in farms) for p in CLEARING_PRICES]
            assert cleared(curve, CLEARING_PRICES) == pytest.approx(offered_mw, abs=1e-6)


def test_the_order_carries_the_exchanges_names_and_can_be_marked_as_sent(offered, tmp_path):
    desk, out = offered[0].copy(tmp_path / "desk"), tmp_path / "orders.json"
    names = "--auction", "H_DA-20241027", "--portfolio", "ours", "--area", "EAST"

    command(
        desk,
        "export",
        "--layout",
        "nordpool",
        "--farm",
        "reef",
        *names,
        "--mark-sent",
        "--out",
        out,
    )

    (order,) = json.loads(out.read_text())
    assert list(order) == ["auctionId", "portfolio", "areaCode", "comment", "curves"]
    assert list(order.values())[:4] == ["H_DA-20241027", "ours", "EAST", "reef (cvar)"]
    assert order["curves"][-1]["contractId"] == "H_DA-20241027-25"
    assert desk.query("SELECT DISTINCT farm, strategy FROM sent_offers") == [("reef", "cvar")]


def orders_of(desk, steps):
    rows = pd.DataFrame(steps, columns=["farm", "price", "mw"]).assign(
        strategy="cvar",
        market="north",
        node="DK1",
        delivery_date="2024-06-02",
        interval_start="2024-06-02T00:00:00+02:00",
    )
    return json.loads(curve_orders(rows, desk.settings.markets, Account()))


def test_a_batterys_purchase_is_positive_and_nets_against_a_sale(offered):
    (order,) = orders_of(offered[0], [("store", None, -10.0), ("bank", 5.0, 30.0)])

    assert order["curves"][0]["curvePoints"][0] == {"price": -500, "volume": 10}
    assert list(cleared(order["curves"][0], [-500, 4.99, 5, 4000])) == [-10, -10, 20, 20]


def test_a_curve_with_more_points_than_the_exchange_takes_is_refused(offered):
    with pytest.raises(InputError, match="needs 202 points"):
        orders_of(offered[0], [(f"farm {n}", float(n), 1.0) for n in range(100)])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--layout", "nordpool", "--out", "orders.csv"], "only as JSON"),
        (["--layout", "nordpool", "--bids"], "writes offers"),
        (["--layout", "nordpool", "--area", "DK1"], "for several"),
        (["--portfolio", "ours"], "need --layout nordpool"),
    ],
)
def test_flags_that_do_not_go_together_are_refused(offered, flags, message):
    with pytest.raises(InputError, match=message):
        command(offered[0], "export", *flags)
