import datetime as dt

import pytest

from schemas.capacity import available_capacity
from schemas.markets import MARKETS, PJM, SPP, DeliveryDay, market_from_record, market_record
from schemas.settings.farm import Farm
from tests.support.stored_runs import DAY, FARM


@pytest.mark.parametrize(
    ("market", "date", "intervals", "start", "gate"),
    [
        ("pjm", "2024-07-15", 24, "2024-07-15T04:00Z", "2024-07-14T15:00Z"),
        ("pjm", "2024-11-03", 25, "2024-11-03T04:00Z", "2024-11-02T15:00Z"),
        ("pjm", "2024-11-04", 24, "2024-11-04T05:00Z", "2024-11-03T16:00Z"),
        ("spp", "2022-03-13", 23, "2022-03-13T06:00Z", "2022-03-12T15:30Z"),
        ("rte", "2017-03-26", 92, "2017-03-25T23:00Z", "2017-03-25T11:00Z"),
        ("rte", "2017-10-29", 100, "2017-10-28T22:00Z", "2017-10-28T10:00Z"),
    ],
)
def test_a_delivery_day_follows_its_markets_clock(market, date, intervals, start, gate):
    day = DeliveryDay(MARKETS[market], dt.date.fromisoformat(date))
    assert len(day.intervals) == intervals
    assert day.intervals[0] == dt.datetime.fromisoformat(start)
    assert day.gate_closure == dt.datetime.fromisoformat(gate)


def test_tomorrow_depends_on_the_market():
    moment = dt.datetime(2024, 7, 15, 4, 30, tzinfo=dt.UTC)
    assert PJM.tomorrow(moment).date == dt.date(2024, 7, 16)
    assert SPP.tomorrow(moment).date == dt.date(2024, 7, 15)


def test_outages_lower_every_hour_that_they_touch():
    outages = [
        {"start": "2024-06-10T01:30", "end": "2024-06-10T04:00", "available_mw": 20},
        {"start": "2024-06-10T07:00Z", "end": "2024-06-10T09:00Z"},
    ]
    farm = Farm.model_validate(FARM.model_dump() | {"outage": outages})
    assert available_capacity(farm, DAY.market, DAY.intervals)[:6].tolist() == [
        50,
        20,
        20,
        0,
        0,
        50,
    ]


@pytest.mark.parametrize(
    ("name", "price"), [("pjm", "real_time"), ("spp", "real_time"), ("dk1", "day_ahead")]
)
def test_a_market_kept_by_a_release_gets_its_curtailment_rule(name, price):
    record = market_record(PJM) | {"name": name}
    del record["curtails_on"]
    assert market_from_record(record).curtails_on == price
    assert market_from_record(record | {"curtails_on": "day_ahead"}).curtails_on == "day_ahead"
