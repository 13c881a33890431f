"""History and actuals in markets of the user's own: intervals, clocks and publication rules."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from flows._inputs.farm_inputs import farm_history
from flows._settle.farm_actuals import farm_actuals
from schemas.markets import DeliveryDay
from tests.support.inputs import empty_warehouse, forecast, prices, store, utc, wind
from tests.support.markets import own_market
from warehouse.inputs.publication import rules_are_stored, store_rules

WEDNESDAY = dt.date(2024, 4, 10)


@pytest.fixture
def connection():
    with empty_warehouse() as opened:
        yield opened


def steps(minutes, start="2024-03-20", end="2024-04-12"):
    return pd.date_range(start, end, freq=f"{minutes}min", tz="UTC", inclusive="left", unit="us")


def counted(part, minutes, *labels, starts=None, **options):
    """Each value is the number of its interval."""
    starts = steps(minutes) if starts is None else starts
    return part(*labels, starts, np.arange(len(starts)), minutes=minutes, **options)


def stock(connection, settings, da=60, rt=60, meter=60, starts=None):
    at = {"market": "dk1", "starts": starts}
    parts = counted(prices, da, "da", **at), counted(prices, rt, "rt", **at)
    output = steps(meter) if starts is None else starts
    store(connection, *parts, wind(output, [40] * len(output), minutes=meter), settings=settings)


def day_of(settings, date=WEDNESDAY):
    return DeliveryDay(settings.markets["dk1"], date)


def history(connection, settings, date=WEDNESDAY):
    return farm_history(connection, settings, settings.farms[0], day_of(settings, date))


def actuals(connection, settings, date=WEDNESDAY, min_coverage=1.0):
    day = day_of(settings, date)
    return farm_actuals(connection, settings.farms[0], day.start, day.end, day.market, min_coverage)


@pytest.mark.parametrize("minutes", [15, 30, 60])
def test_a_longer_step_is_repeated_and_a_shorter_averaged_on_the_short_day(connection, minutes):
    settings, short_day = own_market(interval_minutes=minutes), dt.date(2024, 3, 31)
    stock(connection, settings, da=60, rt=5, meter=10)
    table = actuals(connection, settings, short_day)
    assert table.index.equals(day_of(settings, short_day).intervals)
    assert len(table) == 23 * 60 // minutes
    elapsed = (table.index - utc("2024-03-20")) // pd.Timedelta(minutes=1)
    np.testing.assert_array_equal(table["da_price"], elapsed // 60)
    np.testing.assert_allclose(table["rt_price"], elapsed / 5 + (minutes / 5 - 1) / 2)
    np.testing.assert_allclose(table["wind_mw"], 40)
    known = history(connection, settings)
    pd.testing.assert_series_equal(known.rt_price[table.index], table["rt_price"], check_freq=False)
    assert known.rt_price.index[-1] + pd.Timedelta(minutes=minutes) == utc("2024-04-09 09:00")


def test_ten_minute_readings_are_shared_between_quarters_by_length(connection):
    settings = own_market(interval_minutes=15)
    stock(connection, settings)
    store(connection, wind("2024-04-09 22:00", [3, 6, 12], minutes=10))
    assert actuals(connection, settings)["wind_mw"].iloc[:3].tolist() == pytest.approx([4, 10, 40])


def test_quarters_count_where_a_source_has_them_even_under_a_newer_hourly_file(connection):
    settings = own_market(interval_minutes=15)
    store(connection, prices("da", "2024-04-09 23:00", [1, 2, 3, 4], minutes=15, market="dk1"))
    stock(connection, settings)
    hour = 20 * 24 + 22
    expected = [hour] * 4 + [1, 2, 3, 4] + [hour + 2]
    assert actuals(connection, settings)["da_price"].iloc[:9].tolist() == expected


def test_hours_start_at_half_past_in_india_and_tomorrows_first_stays_unknown(connection):
    settings = own_market(timezone="Asia/Kolkata", holidays="IN")
    stock(connection, settings, starts=steps(60, "2024-03-19 18:30"))
    table, known = actuals(connection, settings), history(connection, settings)
    assert table.index[0] == utc("2024-04-09 18:30")
    assert table["da_price"].tolist() == list(range(21 * 24, 22 * 24))
    assert known.da_price.tolist() == list(range(21 * 24))
    [(published,)] = connection.execute(
        "SELECT min(available_at) FROM prices WHERE interval_start = '2024-04-09 18:00Z'"
    ).fetchall()
    assert published == utc("2024-04-09 07:30")


def test_business_days_skip_the_markets_own_holidays(connection):
    rule = {"at": "09:00", "days_after": 1, "business_days": True}
    danish, plain = (own_market(real_time_published=rule, holidays=code) for code in ("DK", None))
    stock(connection, danish)
    # At the gate on Easter Monday, Denmark has been closed since Maundy Thursday.
    ends = [
        history(connection, each, dt.date(2024, 4, 2)).rt_price.index[-1]
        for each in (danish, plain)
    ]
    assert ends == [utc("2024-03-26 22:00"), utc("2024-03-31 21:00")]


def test_a_market_dates_its_farms_meters_and_forecasts_in_runs_and_views_alike(connection):
    farm = {"regressors": ["vendor"]}
    rules = {
        "meter_published": {"days_after": 7, "at": "00:00"},
        "forecast_published": {"at": "08:00"},
    }
    plain, settings = own_market(farm), own_market(farm, **rules)
    stock(connection, plain)
    store(connection, counted(forecast, 60), settings=plain)
    assert history(connection, plain).regressors == {}
    known = history(connection, settings)
    assert known.wind_mw.index[-1] == utc("2024-04-02 21:00")
    assert known.regressors["vendor"].index[-1] == utc("2024-04-10 21:00")
    assert (known.notes, known.delay_days["wind"]) == ((), 6.5)

    assert not rules_are_stored(connection, settings)
    store_rules(connection, settings)
    assert rules_are_stored(connection, settings)
    assert connection.execute(
        "SELECT available_at FROM hourly_inputs"
        " WHERE interval_start = '2024-04-02 21:00Z' AND kind <> 'price' ORDER BY kind"
    ).fetchall() == [(utc("2024-04-01 06:00"),), (utc("2024-04-08 22:00"),)]


@pytest.mark.parametrize(
    ("as_of", "hour", "issue"), [("gate_closure", 8, 2), ("scheduled_run", 6, 1)]
)
def test_a_replay_can_stop_at_the_scheduled_run(connection, as_of, hour, issue):
    settings = own_market({"regressors": ["vendor"]}, {"operations": {"replay_as_of": as_of}})
    stock(connection, settings)
    for eve in (8, 9):
        for value, time in ((1, "08:00"), (2, "08:01")):
            noon, issued = f"2024-04-{eve + 1:02} 10:00", f"2024-04-{eve:02} {time}"
            store(connection, forecast(noon, [value], issued_at=issued))
    known = history(connection, settings)
    assert known.rt_price.index[-1] == known.wind_mw.index[-1] == utc(f"2024-04-09 {hour}:00")
    assert known.regressors["vendor"].tolist() == [issue, issue]
    coming = day_of(settings, dt.date(2099, 1, 1))
    assert settings.cutoff(coming) == coming.gate_closure


def test_a_replay_says_when_the_wind_forecast_just_missed_the_scheduled_run(connection):
    farm = {"wind_forecast": {"series": "vendor"}}
    tables = {"operations": {"replay_as_of": "scheduled_run"}}
    early, late = own_market(farm, tables), own_market(farm, tables, run_at="11:30")
    stock(connection, early)
    store(connection, forecast(day_of(early).intervals, [40] * 24, issued_at="2024-04-09 09:00"))
    missed, seen = history(connection, early), history(connection, late)
    assert missed.wind_forecast.empty and "after the scheduled run at 10:00" in missed.notes[0]
    assert (len(seen.wind_forecast), seen.notes) == (24, ())


def test_only_a_regressor_that_may_be_misspelt_is_noted(connection):
    settings = own_market({"regressors": ["pjm:load_forecast", "lod", "load"]})
    stock(connection, settings)
    store(connection, counted(forecast, 60, series="load", issued_at="2024-01-01"))
    known = history(connection, settings)
    [note] = known.notes
    assert "no forecast series 'lod'. Did you mean 'load'?" in note
    assert list(known.regressors) == ["load"]


def test_nearly_complete_or_provisional_intervals_are_estimated_until_the_rest_arrives(connection):
    settings, start = own_market(), "2024-04-12 22:00"
    hours = [[6] * 12, [None, *[7] * 11], [8] * 7 + [None] * 5]
    at = {"market": "dk1", "minutes": 5}
    store(connection, prices("rt", start, np.ravel(hours), **at), wind(start, [1] * 4))
    store(connection, prices("rt", "2024-04-13 01:00", [9] * 12, revision=0, **at))

    def settled():
        share = settings.operations.min_coverage
        table = actuals(connection, settings, dt.date(2024, 4, 13), share).iloc[:4]
        return table["rt_price"].fillna(-1).tolist(), table["estimated"].tolist()

    assert settled() == ([6, 7, -1, 9], [False, True, False, True])
    store(connection, prices("rt", "2024-04-12 23:00", [19], **at))
    store(connection, prices("rt", "2024-04-13 01:00", [5], market="dk1"))
    assert settled() == ([6, 8, -1, 5], [False] * 4)


def test_a_dawn_hour_with_one_quarter_counts_only_that_energy(connection):
    settings, quarters = own_market({"wind": {"series": "solar"}}), steps(15)
    stock(connection, settings)
    hours = quarters.hour + quarters.minute / 60
    lit = quarters[(hours >= 7.75) & (hours < 15)]
    store(connection, wind(lit, [0.4] * len(lit), series="solar", minutes=15))
    output = actuals(connection, settings)["wind_mw"]
    assert output.tolist() == pytest.approx([0] * 9 + [0.1] + [0.4] * 7 + [0] * 7)


def test_nights_that_a_solar_meter_leaves_out_are_zero_but_a_gap_by_day_is_not(connection):
    settings, hours = own_market({"wind": {"series": "solar"}}), steps(60)
    stock(connection, settings)
    lit = hours[(hours.hour >= 5) & (hours.hour < 18) & (hours != utc("2024-04-09 12:00"))]
    store(connection, wind(lit, [30] * len(lit), series="solar"))
    table = actuals(connection, settings)
    assert table["wind_mw"].tolist() == [0] * 7 + [30] * 13 + [0] * 4
    assert table["estimated"].sum() == 11
    unsettled = [actuals(connection, settings, dt.date(2024, 4, day))["wind_mw"] for day in (9, 11)]
    assert [output.isna().sum() for output in unsettled] == [1, 4]
