"""October 2023 in DK1 as a desk would record it, against arithmetic that shares no code.

Prices and output are real. The edit, the awards, the trades and the contracts are made up.
"""

import csv
import datetime as dt
import io
import json
from collections import Counter
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest

from benchmarks.europe_studies import DK1
from flows._backfill.days import Selection, replay
from flows._ingest.loading import ingest_paths
from flows._settle.settling import settle_days
from schemas.inputs import ReadOptions
from schemas.offers import Offer
from tests.support.record import InProcess
from tests.support.reports import command
from tests.support.small_desk import SmallDesk

DATES = [dt.date(2023, 10, day) for day in range(1, 32)]
EDITED, LONG_DAY = DATES[2], DATES[28]
TERMS = """
curtail = true
offer_price = -20
surplus_penalty = 0.4
shortfall_penalty = 1.1
production_credit = 2

[[farm.contract]]
strike = 65
share = 0.6
paid_at_negative_prices = false

[[farm.contract]]
strike = 80.5
mw = 200
start = 2023-10-10
end = 2023-10-29

[forecast]
window_days = 60

[scenarios]
generate = 50
keep = 5

[[strategy]]
name = "cvar"
risk = "cvar"
shape = "curve"
"""
TRADES = [  # start, MW, price, minutes
    ("2023-10-03T14:00+02:00", "-120.5", "-3.2", 60),
    ("2023-10-03T14:00+02:00", "40", "11.07", 120),
    ("2023-10-17T06:45+02:00", "33.3", "140.01", 15),
    ("2023-10-29T02:00+02:00", "-75", "18.5", 60),
    ("2023-10-29T02:00+01:00", "60.1", "-0.75", 30),
]


def published(path, time, value, form="%Y-%m-%d %H:%M"):
    with path.open(encoding="utf-8") as file:
        return {
            dt.datetime.strptime(f"{row[time][:16]}Z", f"{form}%z"): Decimal(row[value])
            for row in csv.DictReader(file)
            if "2023" in row[time][:16] and row[value][-1:].isdigit()
        }


def books_by_hand(folder, sent, awarded):
    """Each hour's figures by its start, from the publishers' files and the desk's own."""
    day_ahead = published(folder / "Elspotprices.csv", "HourUTC", "SpotPriceEUR")
    imbalance = published(folder / "RegulatingBalancePowerdata.csv", "HourUTC", "ImbalancePriceEUR")
    meter = published(
        folder / "Actual Generation per Production Type_2023 - DK1.csv",
        "MTU",
        "Wind Offshore - Actual Aggregated [MW]",
        "%d.%m.%Y %H:%M",
    )
    traded, revenue, hours = Counter(), Counter(), {}
    for start, mw, price, minutes in TRADES:
        for minute in range(0, minutes, 15):
            moment = dt.datetime.fromisoformat(start).astimezone(dt.UTC)
            hour = (moment + dt.timedelta(minutes=minute)).replace(minute=0)
            traded[hour] += Decimal(mw) / 4
            revenue[hour] += Decimal(mw) / 4 * Decimal(price)
    for hour, steps in sent.items():
        price, output = day_ahead[hour], meter[hour]
        sold = awarded.get(hour, max((mw for least, mw in steps if least <= price), default=0))
        long = output - sold - traded[hour]
        penalty = long * Decimal("0.4") if long > 0 else -long * Decimal("1.1")
        market = sold * price + revenue[hour] + long * imbalance[hour] - penalty
        contracts = (65 - price) * output * Decimal("0.6") if price >= 0 else 0
        if 10 <= hour.astimezone(ZoneInfo("Europe/Copenhagen")).day <= 29:
            contracts += (Decimal("80.5") - price) * 200
        hours[hour] = {
            "da_price": price,
            "produced_mwh": output,
            "imbalance_cost": output * price - market,
            "contract_payment": contracts,
            "profit": market + contracts + 2 * output,
        }
    return hours


def send(desk, date):
    """Send the day's offer, edited on one day, and return its steps by hour."""
    flags = ["--to-send"] if date == EDITED else ["--mark-sent"]
    rows = [*csv.DictReader(io.StringIO(command(desk, "export", "--date", date, *flags).stdout))]
    if date == EDITED:
        rows = [row | {"mw": f"{min(float(row['mw']), 412.3)}"} for row in rows]
        lines = [";".join(map(repr, cells)) for cells in (rows[0], *(row.values() for row in rows))]
        desk.take("offers", "\n".join(lines).replace("'", '"'), "--mark-sent")
    steps = {}
    for row in rows:
        hour = dt.datetime.fromisoformat(row["interval_start"]).astimezone(dt.UTC)
        steps.setdefault(hour, []).append((Decimal(row["offer_price"]), Decimal(row["mw"])))
    return steps


@pytest.fixture
def folder(shared):
    return shared / "data" / "europe" / "dk1"


@pytest.fixture
def desk(folder, tmp_path):
    desk = SmallDesk(tmp_path)
    desk.configure(DK1.settings.partition("wind_forecast")[0], TERMS)
    offshore = ReadOptions(column="Wind Offshore", series="output")
    ingest_paths(desk.settings, folder.glob("Actual*"), offshore)
    ingest_paths(desk.settings, folder.glob("[ER]*"), ReadOptions(market="dk1"))
    return desk


def test_a_sent_day_of_negative_imbalance_prices_books_what_the_meter_read(desk):
    desk.offer(dt.date(2024, 6, 2), offer=Offer.of_quantities([500] * 24, price=-20))
    command(desk, "export", "--mark-sent")
    settle_days(desk.settings)
    assert desk.query("SELECT DISTINCT produced_mwh FROM settlements") == [(21_742,)]


def test_a_month_agrees_to_the_cent(desk, folder):
    assert replay(desk.settings, Selection(DATES[0], DATES[-1]), InProcess()).bad == []
    assert "Curtailment was simulated" in settle_days(desk.settings).text()

    offers = {date: send(desk, date) for date in DATES}
    awarded = {
        hour: round(steps[-1][1] * Decimal("0.7"), 1)
        for date in (DATES[13], LONG_DAY)
        for hour, steps in offers[date].items()
    }
    desk.take("awards", "interval_start,mw\n" + "".join(f"{h},{mw}\n" for h, mw in awarded.items()))
    trades = "".join(f"{','.join(map(str, trade))}\n" for trade in TRADES)
    desk.take("trades", f"interval_start,mw,price,minutes\n{trades}")

    sent = {hour: steps for day in offers.values() for hour, steps in day.items()}
    hours = books_by_hand(folder, sent, awarded)
    assert len(hours) == 31 * 24 + 1 and sum(h["da_price"] < 0 for h in hours.values()) > 20
    ours = desk.query("SELECT profit FROM interval_pnl ORDER BY interval_start")
    expected = [float(hours[hour]["profit"]) for hour in sorted(hours)]
    assert [profit for (profit,) in ours] == pytest.approx(expected, abs=0.005)
    [row] = json.loads(command(desk, "statement", DATES[0], DATES[-1], "--format", "json").stdout)
    totals = {
        name: float(sum(h[name] for h in hours.values())) for name in [*hours[min(hours)]][1:]
    }
    value = sum(h["da_price"] * h["produced_mwh"] for h in hours.values())
    totals["capture_price"] = float(value) / totals["produced_mwh"]
    assert {name: row[name] for name in totals} == pytest.approx(totals, abs=0.005)
    assert (row["days"], row["estimated_days"], row["unsent_days"]) == (31, [], [])

    # The edit was judged on the very paths on which the run's own offer was.
    judged = "SELECT out_of_sample, note FROM risk_metrics WHERE strategy = 'manual'"
    assert desk.query(judged) == [(True, "Edited by hand.")]
