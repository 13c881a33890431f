"""Curtailment and available shares in a synthetic farm's history."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from schemas.markets import PJM, RTE
from schemas.settings.farm import Farm
from tasks.forecast.power.curtailment import without_curtailment
from tasks.forecast.power.fallback import fallback_wind
from tests.support.farm_history import FARM, at_interval, build, history, wind_forecast


def farm(**changes):
    return Farm(**FARM.model_dump() | changes)


def test_a_farm_that_stopped_below_its_offer_price_is_not_learnt_as_calm():
    known = history(days=120, wind_forecast=wind_forecast(days=120))
    floor = known.da_price.quantile(0.14)
    stopped = known.wind_mw.mask(known.da_price < floor, 0)
    free, cleaned, misled = (
        build(replace(known, wind_mw=meter), farm(offer_price=price)).paths.wind_mw
        for meter, price in ((known.wind_mw, None), (stopped, floor), (stopped, None))
    )
    assert cleaned.mean() == pytest.approx(free.mean(), rel=0.04)
    low = [np.quantile(each, 0.05, axis=0).mean() for each in (free, cleaned, misled)]
    assert low[1] == pytest.approx(low[0], rel=0.1)
    assert low[2] < 0.7 * low[0]


@pytest.mark.parametrize(
    ("changes", "market", "sold", "left_out"),
    [
        ({}, PJM, None, []),
        ({"offer_price": 0}, PJM, None, [1, 3]),
        ({"curtail": True}, PJM, None, [7]),
        ({"curtail": True, "production_credit": 25}, PJM, None, []),
        ({"curtail": True}, RTE, None, [1, 3]),
        ({"curtail": True}, RTE, 40, [1, 3, 4]),
    ],
)
def test_an_interval_needs_both_a_reason_to_stop_and_a_meter_that_shows_it(
    changes, market, sold, left_out
):
    table = pd.DataFrame(
        {
            "da_price": [30, -5, 30, -5, -5, -5, 30, 30, 30],
            "rt_price": [30, 30, 30, 30, 30, 30, 30, -20, 30],
            "wind_mw": [60, 0, 60, 20, 40, 70, 60, 0, 0],
        }
    ).astype(float)
    sold_mw = None if sold is None else pd.Series(float(sold), table.index)
    kept = without_curtailment(farm(**changes), market, table, sold_mw)
    assert list(table.index.difference(kept.index)) == left_out


def test_available_power_replaces_the_meter_where_it_is_known():
    table = pd.DataFrame({"da_price": 30.0, "rt_price": 30.0, "wind_mw": [10.0, 0.0, 30.0]})
    kept = without_curtailment(FARM, PJM, table, available_mw=pd.Series([9.0, 50.0]))
    assert list(kept) == [10, 50, 30]


def test_a_share_scales_tomorrow_in_the_intervals_that_it_touches():
    known = at_interval(history(wind_forecast=wind_forecast()), 15)
    start = known.day.start + dt.timedelta(minutes=90)
    half = farm(outage=[{"start": start, "end": known.day.end, "available_share": 0.5}])
    factor = np.repeat([1, 0.5], [6, 90])
    assert build(known, half).paths.wind_mw == pytest.approx(factor * build(known).paths.wind_mw)
    assert fallback_wind(known, half) == pytest.approx(factor * fallback_wind(known, FARM))


def test_a_past_share_is_undone_in_the_farms_own_meter_only():
    known = history()
    start, end = known.wind_mw.index[-30 * 24], known.day.start
    outage = [{"start": start, "end": end, "available_share": 0.5}]
    halved = replace(
        known, wind_mw=known.wind_mw.where(known.wind_mw.index < start, known.wind_mw / 2)
    )
    expected = build(known).paths.wind_mw
    assert build(halved, farm(outage=outage)).paths.wind_mw == pytest.approx(expected)
    scaled = farm(outage=outage, wind={"series": "fleet", "rated_mw": 80})
    assert build(known, scaled).paths.wind_mw == pytest.approx(expected)
