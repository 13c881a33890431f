"""A farm that runs on synthetic weather, from its files to its offers and scores."""

import datetime as dt
import shutil

import numpy as np
import pandas as pd
import pytest

from flows._assets import assets
from flows._daily.jobs import prepare
from flows._ingest.loading import ingest_paths
from flows._settle.settling import settle_days
from schemas.inputs import ReadOptions
from schemas.markets import SPP, DeliveryDay
from tasks.sample.spp import write_spp
from tasks.sample.weather import write_weather
from tests.support.desk import Desk
from tests.support.reading import lines
from warehouse.storage.connection import reading

DATE = dt.date(2025, 3, 10)
DAY = DeliveryDay(SPP, DATE)
SETTINGS = """
[scenarios]
generate = 200
keep = 10
[[strategy]]
name = "neutral"
risk = "neutral"
[[farm]]
name = "mesa"
market = "spp"
node = "SYNTHETIC_HUB"
capacity_mw = 120
"""
SCALED = 'wind = { series = "spp:wind", rated_mw = 24000 }'
METERED = 'wind = { series = "meter" }'
WEATHER = 'weather = [{ series = "synthetic_weather" }]'


@pytest.fixture(scope="module")
def stocked(tmp_path_factory):
    desk, span = Desk(tmp_path_factory.mktemp("mesa")), (dt.date(2025, 2, 10), DATE)
    desk.configure(SETTINGS, SCALED, WEATHER)
    files = write_spp(desk.folder / "spp", *span) + write_weather(desk.folder, *span)
    assert not ingest_paths(desk.settings, files).failed
    shutil.rmtree(desk.folder / "spp")
    return desk


@pytest.fixture
def mesa(stocked, tmp_path):
    return stocked.copy(tmp_path / "mesa")


def load(desk, text, **options):
    path = desk.folder / f"file{len([*desk.folder.iterdir()])}.csv"
    path.write_text(text)
    summary = ingest_paths(desk.settings, [path], ReadOptions(**options))
    assert not summary.failed, summary.problem()


def meter_of(desk):
    rows = desk.query("SELECT interval_start, mw / 200 FROM wind WHERE series = 'spp:wind'")
    table = pd.DataFrame(rows, columns=["interval_start", "mw"])
    return table.set_index(pd.to_datetime(table["interval_start"], utc=True))["mw"].sort_index()


def job(desk):
    settings = desk.settings
    with reading(settings.warehouse) as connection:
        return prepare(connection, settings, assets(settings, DATE)[0])


def test_runs_that_came_after_each_days_cutoff_reach_neither_the_day_nor_its_training(mesa):
    clean = job(mesa)
    hours = pd.date_range("2025-02-11", DAY.end.date(), freq="h", tz="UTC")
    local = hours.tz_convert(SPP.zone).tz_localize(None).normalize()
    gates = (local - pd.Timedelta("1D") + pd.Timedelta("9h30min")).tz_localize(SPP.zone)

    def storms(issued):
        columns = {"issued_at": issued, "interval_start": hours, "wind_speed_100m (m/s)": 30}
        load(mesa, pd.DataFrame(columns).to_csv(index=False), series="synthetic_weather")
        return job(mesa)

    poisoned = storms(gates + pd.Timedelta("1min"))
    assert poisoned.fingerprint == clean.fingerprint
    assert len(clean.history.weather["synthetic_weather"]) > 27 * 24
    in_time = storms(gates - pd.Timedelta("3h")).history.weather["synthetic_weather"]
    assert (in_time.loc[hours[0] : hours[-1], "wind_speed_100m"] == 30).all()


def test_the_view_keeps_every_run_and_a_corrected_file_replaces_its_own(mesa):
    header = "issued_at,interval_start,wind_speed_100m (km/h)"
    for issue, speed in (("06", 36), ("18", 72), ("06", 18)):
        rows = (f"2025-01-01T{issue}:00Z,2025-01-02T0{hour}:00Z,{speed}" for hour in (0, 1))
        load(mesa, lines(header, *rows), kind="weather", series="site")
    query = "SELECT hour(issued_at), avg(value), count(*) FROM weather WHERE series = 'site'"
    assert mesa.query(f"{query} GROUP BY ALL ORDER BY ALL") == [(6, 5, 2), (18, 20, 2)]


def test_the_view_of_sources_sets_the_weather_beside_history_and_a_lost_series_is_a_note(mesa):
    mesa.configure(SETTINGS, SCALED, WEATHER.replace("]", ', { series = "other" }]'))
    mesa.run_one_by_one([DATE])
    [(status, message)] = mesa.query("SELECT status, message FROM runs")
    assert status == "ok"
    assert "no weather series 'other'" in message
    rows = mesa.query("SELECT source, weight, error_mw, error_share FROM forecast_sources")
    sources = {source: rest for source, *rest in rows}
    assert sources.keys() == {"weather", "blend", "history"}
    weight, error_mw, error_share = sources["weather"]
    assert (weight, error_share) == (1, pytest.approx(error_mw / 120))
    assert error_mw < 0.7 * sources["history"][1]


def test_a_vendor_that_misses_the_day_makes_a_fallback_unless_the_weather_covers_it(mesa):
    past = meter_of(mesa)[: DAY.start - dt.timedelta(hours=7)]
    load(mesa, past.to_csv(), series="vendor", kind="forecast", issued="06:00", timezone="UTC")
    for sources, expected in (((), "fallback"), ((WEATHER,), "ok")):
        mesa.configure(SETTINGS, SCALED, 'wind_forecast = { series = "vendor" }', *sources)
        mesa.run_one_by_one([DATE])
        [(status, message)] = mesa.query("SELECT status, message FROM runs ORDER BY started_at")[
            -1:
        ]
        assert status == expected
        assert "No wind forecast of vendor for the day" in message


def test_a_farm_without_a_meter_yet_gets_a_fallback_offer_from_the_generic_curve(mesa):
    mesa.configure(SETTINGS, METERED, WEATHER)
    mesa.run_one_by_one([DATE])
    [(status, message)] = mesa.query("SELECT status, message FROM runs")
    assert status == "fallback"
    assert "no wind series 'meter'" in message
    medians = mesa.query(
        "SELECT p50 FROM forecasts WHERE variable = 'wind' ORDER BY interval_start"
    )
    speeds = job(mesa).history.weather["synthetic_weather"].loc[DAY.intervals, "wind_speed_100m"]
    assert np.corrcoef(np.ravel(medians), speeds)[0, 1] > 0.8


def test_a_listed_outage_counts_from_when_it_was_known_and_a_withdrawn_one_not_at_all(mesa):
    def listed(known_at, share):
        row = f"{DAY.start.isoformat()},{DAY.end.isoformat()},{share},{known_at}"
        load(mesa, lines("start,end,available_share,known_at", row), kind="outages", series="mesa")
        return [each.available_share for each in job(mesa).settings.farms[0].outage]

    assert listed("2025-03-08 12:00", 0.5) == [0.5]
    assert listed("2025-03-09 09:00", 0.25) == [0.25]
    assert listed("2025-03-09 09:31", 1) == [0.25]
    mesa.run_one_by_one([DATE])
    assert mesa.query("SELECT max(mw) <= 30 FROM offers") == [(True,)]
    settle_days(mesa.settings, DATE, DATE)
    produced = meter_of(mesa)[DAY.intervals].sum()
    assert mesa.query("SELECT produced_mwh FROM settlements") == [(pytest.approx(produced),)]


@pytest.mark.parametrize("available", [False, True])
def test_curtailed_hours_are_neither_learnt_nor_scored(mesa, available):
    free = meter_of(mesa)
    rows = mesa.query("SELECT interval_start, price FROM prices WHERE stage = 'da'")
    prices = pd.Series({pd.Timestamp(start).tz_convert("UTC"): price for start, price in rows})
    floor = prices[DAY.intervals].median().round()
    is_low = prices[free.index] < floor
    load(mesa, free.mask(is_low, 0).to_csv(), series="meter")
    load(mesa, free.to_csv(), series="possible")
    wind = METERED.replace(" }", ', available_series = "possible" }') if available else METERED
    mesa.configure(SETTINGS, wind, WEATHER, f"offer_price = {floor}")
    learnt, scored = job(mesa).history.wind_mw, free if available else free[~is_low]
    assert learnt.to_numpy() == pytest.approx(scored[: learnt.index[-1]].to_numpy())
    mesa.run_one_by_one([DATE])
    settle_days(mesa.settings, DATE, DATE)
    medians = mesa.query(
        "SELECT p50 FROM forecasts WHERE variable = 'wind' ORDER BY interval_start"
    )
    expected = (pd.Series(np.ravel(medians), DAY.intervals) - scored).abs().mean()
    [(error,)] = mesa.query("SELECT median_error FROM forecast_scores WHERE variable = 'wind'")
    assert error == pytest.approx(expected, abs=0.3)
