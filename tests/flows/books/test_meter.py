"""The meter is the truth, unless it reads what no farm of its size can produce."""

import datetime as dt

import pandas as pd
import pytest

from flows._settle.settling import settle_days
from tests.support.inputs import prices, store, wind
from tests.support.reports import command
from tests.support.small_desk import JUNE_10, june
from warehouse.storage.connection import writing

OUTPUT = "SELECT produced_mwh, curtailed_mwh, revision FROM settlements WHERE strategy = 'cvar'"


def with_readings(*changes):
    return [dict(changes).get(hour, 30) for hour in range(24)]


@pytest.fixture
def curtailing(desk):
    """A day on which the farm, had it curtailed, would have produced only the 20 MW it sold."""
    desk.set_up("curtail = true").happen(da=-5)
    return desk


def test_a_backtest_simulates_curtailment_and_says_so(curtailing):
    curtailing.offer()
    for _ in range(2):
        assert (
            "Curtailment was simulated for bank on 1 day" in settle_days(curtailing.settings).text()
        )
    assert curtailing.query(OUTPUT) == [(480, 240, 1)]
    assert curtailing.statement()[0]["simulated_days"] == ["2024-06-10"]


def test_a_live_day_settles_on_the_meter(curtailing):
    curtailing.offer(flow="daily-offers", at=curtailing.day().gate_closure - dt.timedelta(hours=1))
    assert "simulated" not in settle_days(curtailing.settings).text()
    assert curtailing.query(OUTPUT) == [(720, 0, 1)]
    assert curtailing.query("SELECT DISTINCT produced_mwh FROM baselines") == [(720,)]


@pytest.mark.parametrize("record", ["mark", "trade"])
def test_a_day_returns_to_the_meter_once_it_proves_real(curtailing, record):
    curtailing.offer()
    settle_days(curtailing.settings)
    if record == "mark":
        command(curtailing, "export", "--mark-sent")
    else:
        curtailing.take("trades", "interval_start,mw,price\n2024-06-10T10:00Z,1,5\n")
    assert curtailing.query(OUTPUT) == [(720, 0, 2)]
    assert curtailing.query("SELECT DISTINCT produced_mw FROM interval_pnl") == [(30,)]


@pytest.mark.parametrize("reading", [6553.5, -3276.8])
@pytest.mark.parametrize("series", ['"meter"', '"meter", rated_mw = 50'])
def test_an_impossible_reading_is_named_and_estimated_until_corrected(desk, reading, series):
    desk.configure(desk.config.read_text().replace('"meter"', series))
    desk.happen(mw=with_readings((12, 20), (13, reading), (14, 40)))
    desk.offer()
    for _ in range(2):
        [line] = settle_days(desk.settings).estimated
        assert f"{reading:,} MW at 13:00 CEST" in line
    assert desk.profit() == 24 * 1400
    assert desk.query("SELECT hour(interval_start) FROM interval_pnl WHERE estimated") == [(11,)]
    desk.happen(mw=with_readings((13, 31)))
    assert settle_days(desk.settings).estimated == []
    assert desk.profit() == 24 * 1400 + 60


def test_a_short_spike_cannot_hide_in_an_hours_mean_or_bring_back_an_older_reading(desk):
    desk.happen(mw=with_readings((0, None)))
    desk.offer()
    slots = pd.date_range(desk.day().start, periods=12, freq="5min")
    with writing(desk.settings.warehouse) as connection:
        store(connection, wind(slots, [6] * 12, minutes=5))
        store(connection, wind(slots, [30] * 11 + [240], minutes=5))
    assert "240.0 MW at 00:00 CEST" in settle_days(desk.settings).text()
    assert desk.profit() == pytest.approx(24 * 1400)


def test_a_day_in_kilowatts_waits_whichever_days_are_settled_with_it(desk):
    dates = [june(day) for day in range(1, 19)]
    starts = pd.date_range(desk.day(dates[0]).start, periods=18 * 24, freq="h")
    with writing(desk.settings.warehouse) as connection:
        flat = [
            prices(stage, starts, [price] * len(starts), market="dk1")
            for stage, price in (("da", 40), ("rt", 60))
        ]
        store(connection, *flat, wind(starts, [30] * len(starts)))
    desk.happen(mw=30_000)
    desk.offer(*dates)
    alone = settle_days(desk.settings, JUNE_10, JUNE_10)
    together = settle_days(desk.settings)
    assert alone.waiting == together.waiting
    assert "2024-06-10" in alone.waiting[0] and "--unit kW" in alone.waiting[0]
    assert (together.settled, desk.profit()) == (17, 17 * 24 * 1400)


def test_a_bad_file_does_not_take_away_a_sound_settlement(desk):
    desk.happen()
    desk.offer()
    settle_days(desk.settings)
    desk.happen(mw=30_000)
    assert "impossible 30,000.0 MW" in settle_days(desk.settings).kept[0]
    assert desk.profit() == 24 * 1400


def test_a_solar_night_is_judged_the_same_in_any_range(desk):
    """The readings stop on the evening of the 10th, and resume only on the 13th."""
    for day in range(1, 14):
        lit = [30 if 6 <= hour < 20 and day not in (11, 12) else None for hour in range(24)]
        desk.happen(june(day), mw=lit)
    desk.offer(june(9), JUNE_10, june(13))
    [alone] = settle_days(desk.settings, JUNE_10, JUNE_10).waiting
    together = settle_days(desk.settings)
    assert alone in together.waiting and together.settled == 1


def test_the_true_output_earns_the_day_ahead_price_on_all_of_it(desk):
    desk.happen(mw=with_readings((3, 12.3)))
    desk.offer()
    settle_days(desk.settings)
    query = "SELECT profit, rt_revenue FROM baselines WHERE baseline = 'true_output'"
    assert desk.query(query) == [pytest.approx((40 * (23 * 30 + 12.3), 0))]


def test_a_surplus_and_a_shortfall_each_settle_at_their_own_published_price(desk):
    desk.happen(mw=[30] * 12 + [15] * 12)
    desk.offer()
    hours, where = desk.day().intervals[1:], {"market": "dk1"}
    with writing(desk.settings.warehouse) as connection:
        for stage, price in (("rt_surplus", 25), ("rt_shortfall", 70)):
            store(connection, prices(stage, hours, [price] * 23, **where))
    settle_days(desk.settings)
    payments = [
        row[0] for row in desk.query("SELECT rt_revenue FROM interval_pnl ORDER BY interval_start")
    ]
    assert payments == [10 * 60] + [10 * 25] * 11 + [-5 * 70] * 12


@pytest.mark.parametrize(("series", "mwh"), [('"meter"', 720), ('"meter", rated_mw = 50', 630)])
def test_half_the_turbines_off_halves_scaled_output_but_not_a_meter(desk, series, mwh):
    desk.configure(desk.config.read_text().replace('"meter"', series))
    desk.happen()
    desk.offer()
    settle_days(desk.settings)
    times = "start = 2024-06-10T06:00:00, end = 2024-06-10T12:00:00, known_at = 2024-06-10T06:00:00"
    desk.configure(desk.config.read_text(), f"outage = [{{ {times}, available_share = 0.5 }}]")
    settle_days(desk.settings)
    assert desk.query("SELECT produced_mwh FROM daily_pnl") == [(mwh,)]
