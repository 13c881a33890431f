import datetime as dt

import numpy as np
import pandas as pd
import pytest

from flows._inputs.farm_inputs import farm_history
from flows._settle.farm_actuals import farm_actuals
from schemas.errors import HistoryError, InputError
from schemas.inputs import Rule
from schemas.markets import MARKETS, PJM, DeliveryDay
from schemas.series import utc_steps
from schemas.settings import Settings
from schemas.settings.farm import Farm
from tests.support.inputs import empty_warehouse, forecast, prices, speeds, store, utc, wind

SETTINGS = Settings()
MONDAY = DeliveryDay(PJM, dt.date(2024, 7, 15))
HOURS = utc_steps(utc("2024-06-20"), utc("2024-07-18"))
ONES = np.ones(len(HOURS))
RTO = {"series": "pjm:RTO", "rated_mw": 8000}


@pytest.fixture
def connection():
    with empty_warehouse() as opened:
        regional = wind(HOURS, 4000 * ONES, series="pjm:RTO", rule=Rule.PJM_WIND)
        store(opened, prices("da", HOURS, 30 * ONES), prices("rt", HOURS, 20 * ONES), regional)
        yield opened


def farm(**changes):
    return Farm(
        **{"name": "ridge", "market": "pjm", "node": "hub", "capacity_mw": 80, "wind": RTO}
        | changes
    )


def history(connection, day=MONDAY, **changes):
    return farm_history(connection, SETTINGS, farm(**changes), day)


def last_local_hour(series):
    return f"{series.index[-1].tz_convert(PJM.zone):%a %H:%M}"


def test_each_series_ends_where_its_publisher_had_got_to_at_sundays_gate(connection):
    known = history(connection)
    assert last_local_hour(known.da_price) == "Sun 23:00"
    assert last_local_hour(known.rt_price) == "Thu 23:00"
    assert last_local_hour(known.wind_mw) == "Sat 23:00"
    assert (set(known.da_price), set(known.rt_price), set(known.wind_mw)) == ({30}, {20}, {40})


def test_a_series_that_stops_a_day_short_of_what_was_due_gets_a_note(connection):
    # The data ends on Wednesday at 20:00 Eastern. Wednesday's wind is due on Thursday morning.
    assert history(connection).notes == ()
    assert history(connection, DeliveryDay(PJM, dt.date(2024, 7, 18))).notes == ()
    [note] = history(connection, DeliveryDay(PJM, dt.date(2024, 7, 19))).notes
    assert "day-ahead price 1 is stale: it ends 2024-07-17 20:00 EDT, 28 hours short" in note
    store(connection, wind("2024-07-13 12:00", [1, 1]))
    [note] = history(connection, wind={"series": "meter"}).notes
    assert "wind meter is stale: it ends 2024-07-13 10:00 EDT, 24 hours short" in note


def test_the_window_starts_history_days_before_delivery(connection):
    date = dt.date(2024, 7, 1) + dt.timedelta(days=SETTINGS.forecast.history_days)
    assert history(connection, DeliveryDay(PJM, date)).da_price.index[0] == utc("2024-07-01 04:00")


def test_an_empty_window_still_shows_how_stale_the_data_is(connection):
    assert list(history(connection, DeliveryDay(PJM, dt.date(2034, 1, 1))).rt_price.index) == [
        HOURS[-1]
    ]
    assert history(connection, DeliveryDay(PJM, dt.date(2020, 1, 1))).wind_mw.empty


@pytest.mark.parametrize(
    ("market", "minutes", "known_until"),
    [
        ("pjm", 60, {"da": "07-15 04:00", "rt": "07-12 04:00", "meter": "07-14 14:00"}),
        ("spp", 5, {"da": "07-15 05:00", "rt": "07-14 14:15", "meter": "07-14 13:30"}),
    ],
)
def test_nothing_unavailable_at_the_gate_changes_the_history(market, minutes, known_until):
    day = DeliveryDay(MARKETS[market], MONDAY.date)
    steps = utc_steps(utc("2024-07-08"), utc("2024-07-18"), minutes)
    settings = {"market": market, "wind": {"series": "meter"}, "regressors": ["vendor"]}

    def seen(change, earlier_by=0):
        def values(name):
            cutoff = utc(f"2024-{known_until[name]}") - dt.timedelta(minutes=earlier_by)
            return np.arange(len(steps)) % 7 + change * (steps >= cutoff)

        at = {"market": market, "minutes": minutes}
        late = day.gate_closure + dt.timedelta(seconds=1)
        with empty_warehouse() as opened:
            store(
                opened,
                prices("da", steps, values("da"), **at),
                prices("rt", steps, values("rt"), **at),
                prices("rt", steps, values("rt") + change, revision=2, **at),
                wind(steps, values("meter"), minutes=minutes),
                forecast(HOURS, ONES, issued_at=utc("2024-06-01")),
                forecast(HOURS, ONES + change, issued_at=late),
            )
            known = history(opened, day, wind_forecast={"series": "vendor"}, **settings)
        forecasts = [known.wind_forecast[0.5], known.regressors["vendor"]]
        return [known.da_price, known.rt_price, known.wind_mw, *forecasts]

    def same(one, other):
        return [a.equals(b) for a, b in zip(one, other, strict=True)]

    plain = seen(0)
    assert same(plain, seen(9)) == [True] * 5
    assert same(plain, seen(9, earlier_by=60)) == [False] * 3 + [True] * 2


def test_outcomes_dated_after_the_gate_stay_out_even_if_received_before_it(connection):
    store(connection, wind(HOURS, ONES), prices("da", HOURS, ONES), received_at=utc("2024-07-01"))
    known = history(connection, wind={"series": "meter"})
    assert last_local_hour(known.wind_mw) == "Sun 10:00"
    assert last_local_hour(known.da_price) == "Sun 23:00"


def test_a_quantile_forecast_is_scaled_and_never_mixes_issues(connection):
    hours = MONDAY.intervals
    for issue, base, levels in (("07-13", 100, (0.1, 0.25, 0.9)), ("07-14", 200, (0.1, 0.9))):
        parts = [
            forecast(hours, [base + 100 * q] * 24, quantile=q, issued_at=f"2024-{issue}")
            for q in levels
        ]
        store(connection, *parts)
    table = history(connection, wind_forecast={"series": "vendor", "rated_mw": 800}).wind_forecast
    assert table.index.equals(hours)
    assert table.iloc[0].to_dict() == pytest.approx({0.1: 21, 0.9: 29})


def test_a_weather_year_keeps_the_delay_and_pairs_the_forecast_too(connection):
    hours = utc_steps(utc("2020-01-01"), utc("2021-01-01"))
    marks = hours.month + hours.day / 100
    issues = hours.floor("D") - pd.Timedelta(hours=36)
    store(
        connection,
        wind(hours, marks),
        forecast(hours, marks, issued_at=issues),
        forecast(hours, marks + 50, issued_at=hours - pd.Timedelta(hours=1)),
    )
    settings = {"wind": {"series": "meter", "weather_year": 2020}}
    known = history(connection, wind_forecast={"series": "vendor"}, **settings)
    noon = utc("2024-07-15 16:00")
    assert last_local_hour(known.wind_mw) == "Sun 09:00"
    assert known.wind_mw.iloc[-1] == pytest.approx(7.14)
    assert known.wind_forecast.loc[noon, 0.5] == pytest.approx(7.15)
    assert "2020" in known.notes[0]
    actual = farm_actuals(connection, farm(**settings), MONDAY.start, MONDAY.end)["wind_mw"]
    assert actual[noon] == pytest.approx(7.15)
    assert not known.wind_mw.isin(actual).any()


def test_speeds_become_output_for_history_and_actuals_alike(connection):
    store(connection, speeds(HOURS, 15 * ONES, height_m=80.0))
    settings = {"wind": {"series": "nrel:1", "losses": 0.25}}
    assert set(history(connection, **settings).wind_mw) == {60}
    actuals = farm_actuals(connection, farm(**settings), HOURS[-1], utc("2024-07-18 01:00"))
    np.testing.assert_array_equal(actuals["wind_mw"], [60, np.nan])


def test_speeds_of_another_year_need_an_explicit_pairing(connection):
    store(connection, speeds("2012-01-01", [8] * 48))
    with pytest.raises(HistoryError, match="weather_year"):
        history(connection, wind={"series": "nrel:1"})
    with pytest.raises(InputError, match="runs from 2012-01-01 to 2012-01-02"):
        history(connection, wind={"series": "nrel:1", "weather_year": 2013})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"node": "HUBB"}, "no prices for PJM node 'HUBB'. Did you mean 'HUB'"),
        ({"market": "spp"}, "SPP node 'hub'. It holds none"),
        ({"wind": {"series": "RTO"}}, "Did you mean 'pjm:RTO'"),
        ({"wind": {"series": "pjm:RTO"}}, "4,000.0 MW, but capacity_mw is 80. Set wind.rated_mw"),
        ({"wind": RTO | {"rated_mw": 800}}, "but wind.rated_mw is 800"),
        ({"wind": RTO | {"series": "meter"}}, "remove wind.rated_mw"),
        ({"wind": RTO | {"series": "nrel:1"}}, "holds wind speeds"),
        ({"wind": RTO | {"power_curve": "curve.csv"}}, "applies to wind speeds"),
        ({"wind_forecast": {"series": "vendor"}}, "Set wind_forecast.rated_mw"),
        ({"wind_forecast": {"series": "vendo"}}, "no forecast series 'vendo'. Did you mean"),
        ({"scenario_file": "absent-{date}.csv"}, "no scenario file .*absent-2024-07-15.csv"),
    ],
)
def test_settings_that_do_not_fit_the_data_are_explained(connection, changes, message):
    regional = forecast(HOURS, 4000 * ONES, rule=Rule.DAY_AHEAD_FORECAST)
    store(connection, wind(HOURS, 70 * ONES), speeds(HOURS, ONES), regional)
    with pytest.raises(InputError, match=message):
        history(connection, **changes)


def test_own_scenarios_need_no_history_but_must_fill_the_day(connection, tmp_path):
    lines = [f"{scenario},{period},30,25,{scenario}" for scenario in (1, 2) for period in range(24)]
    for date in ("2024-07-15", "2024-11-03"):
        (tmp_path / f"{date}.csv").write_text(
            "\n".join(["scenario,period,da_price,rt_price,wind_mw", *lines])
        )
    settings = {"scenario_file": tmp_path / "{date}.csv", "node": "not loaded"}
    assert history(connection, **settings).own_scenarios.wind_mw.tolist() == [[1] * 24, [2] * 24]
    with pytest.raises(InputError, match="24 periods, but 2024-11-03 has 25 intervals"):
        history(connection, DeliveryDay(PJM, dt.date(2024, 11, 3)), **settings)


def test_actuals_are_the_latest_and_never_an_incomplete_hour(connection):
    start, end = utc("2024-07-17 23:00"), utc("2024-07-18 02:00")
    store(connection, prices("rt", "2024-07-17 23:00", [1, 3, 5, 7, 9], minutes=30, revision=2))
    actuals = farm_actuals(connection, farm(), start, end)
    assert not actuals["estimated"].any()
    actuals = actuals[["da_price", "rt_price", "wind_mw"]]
    np.testing.assert_array_equal(actuals, [[30, 2, 40], [np.nan, 6, np.nan], [np.nan] * 3])
    assert farm_actuals(connection, farm(), utc("2030-01-01"), utc("2030-01-02"))["wind_mw"].hasnans


def test_an_outage_caps_scaled_wind_but_a_meter_counts_as_read(connection):
    start, end = utc("2024-07-15 04:00"), utc("2024-07-15 06:00")
    outage = [{"start": "2024-07-15T00:00", "end": "2024-07-15T01:00", "available_mw": 10}]
    store(connection, wind("2024-07-15 04:00", [81, -0.2]))
    scaled = farm_actuals(connection, farm(outage=outage), start, end)
    metered = farm_actuals(connection, farm(outage=outage, wind={"series": "meter"}), start, end)
    assert (scaled["wind_mw"].tolist(), metered["wind_mw"].tolist()) == ([10, 40], [81, -0.2])
