"""An offer whose inputs have changed says so everywhere, until its day is run again."""

import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest

from flows._assets.farm import history as farm_history
from flows._ingest.loading import ingest_paths
from flows._results.status import status_text
from flows.notebook import open_day
from flows.report import write_report
from schemas.inputs import ReadOptions
from schemas.markets import PJM, DeliveryDay
from tests.support.desk import FARM, PRODUCERS, Desk, day
from tests.support.inputs import demand, prices, store, wind
from tests.support.record import run_live
from tests.support.reports import command, words_of
from warehouse.storage.connection import writing

NOW = pd.Timestamp.now("UTC").floor("h")
OPEN = DeliveryDay(PJM, PJM.tomorrow(NOW).date + dt.timedelta(days=1))
PAST = DeliveryDay(PJM, day(0))
VENDOR = 'wind_forecast = { series = "vendor" }\ncapacity_mw'
METERED = FARM.replace('"pjm:RTO", rated_mw = 10300', '"meter"').replace("capacity_mw", VENDOR)


def load_forecast(desk, delivery, mw, issued_at, name):
    rows = pd.DataFrame({"issued_at": issued_at, "interval_start": delivery.intervals, "mw": mw})
    rows.to_csv(desk.folder / name, index=False)
    options = ReadOptions(kind="forecast", series="vendor")
    assert not ingest_paths(desk.settings, [desk.folder / name], options).failed


def stale(desk, *flags):
    """The export's warnings about changed inputs. `status` must have the same."""
    document = json.loads(command(desk, "export", "--format", "json", *flags).stdout)
    found = [text.partition(": ")[2] for text in document["warnings"] if "Inputs have" in text]
    lines = [line for line in status_text(desk.settings).splitlines() if "Inputs have" in line]
    assert [line.split(": ", 2)[2] for line in lines] == found
    return [text.partition("the run: ")[2].removesuffix(". Run the day again.") for text in found]


@pytest.fixture(scope="module")
def _morning(tmp_path_factory):
    desk, rng = Desk(tmp_path_factory.mktemp("morning")), np.random.default_rng(1)
    desk.configure(METERED)
    starts, node = pd.date_range(end=NOW, periods=40 * 24, freq="h"), desk.settings.farms[0].node
    batches = [prices(s, starts, rng.normal(30, 5, len(starts)), node=node) for s in ("da", "rt")]
    with writing(desk.settings.warehouse) as connection:
        store(connection, *batches, wind(starts, rng.uniform(0, 80, len(starts))), received_at=NOW)
    load_forecast(desk, OPEN, 50, NOW - pd.Timedelta(hours=2), "first.csv")
    desk.run_one_by_one([OPEN.date])
    return desk


@pytest.fixture
def morning(_morning, tmp_path):
    """A farm that has been run for a day whose gate is still open."""
    return _morning.copy(tmp_path / "morning")


def test_a_newer_forecast_is_named_until_the_day_is_run_again(morning):
    load_forecast(morning, OPEN, 20, NOW - pd.Timedelta(hours=1), "second.csv")

    assert stale(morning) == ["forecast vendor"]
    page = write_report(morning.settings, morning.folder / "report.html").read_text()
    assert "stale. Inputs have changed since the run: forecast vendor" in words_of(page)
    morning.run_one_by_one([OPEN.date])
    assert stale(morning) == []


def test_a_sent_day_is_stale_until_a_newer_run_waits_to_be_sent(morning):
    command(morning, "export", "--mark-sent")
    load_forecast(morning, OPEN, 20, NOW - pd.Timedelta(hours=1), "second.csv")

    assert stale(morning) == ["forecast vendor"]
    morning.run_one_by_one([OPEN.date])
    assert stale(morning) == []


def test_the_same_values_and_another_farms_series_raise_no_alarm(morning):
    load_forecast(morning, OPEN, 50, NOW - pd.Timedelta(hours=2), "copy.csv")
    load_forecast(morning, OPEN, 50, NOW - pd.Timedelta(hours=1), "reissued.csv")
    with writing(morning.settings.warehouse) as connection:
        store(connection, wind([NOW - pd.Timedelta(days=3)], [1], series="neighbour"))

    assert stale(morning) == []


def test_a_corrected_meter_and_a_new_outage_are_both_named(morning):
    times = f"start = {OPEN.date}T03:00:00, end = {OPEN.date}T09:00:00"
    outage = f"outage = [{{ {times}, available_mw = 79.9 }}]"
    morning.configure(METERED.replace("capacity_mw", f"{outage}\ncapacity_mw"))
    with writing(morning.settings.warehouse) as connection:
        store(connection, wind([NOW - pd.Timedelta(days=3)], [1]))

    assert stale(morning) == ["outages; wind meter"]


def test_a_forecast_that_a_run_would_refuse_is_no_reason_to_stay_silent(morning):
    load_forecast(morning, OPEN, 20_000, NOW - pd.Timedelta(hours=1), "kilowatts.csv")

    (warning,) = stale(morning)

    assert "vendor reaches 20,000.0 MW" in warning


def test_a_replay_counts_only_what_was_issued_by_its_cutoff(desk):
    desk.configure(FARM.replace("capacity_mw", VENDOR))
    hour = dt.timedelta(hours=1)
    load_forecast(desk, PAST, 50, PAST.scheduled_run - 2 * hour, "first.csv")
    desk.run_one_by_one([PAST.date])

    load_forecast(desk, PAST, 20, PAST.gate_closure + hour, "too late.csv")
    assert stale(desk) == []
    load_forecast(desk, PAST, 20, PAST.scheduled_run - hour, "in time.csv")
    assert stale(desk) == ["forecast vendor"]
    run_live(desk, PAST.date)  # which nothing can replace, now that its gate has closed
    load_forecast(desk, PAST, 30, PAST.scheduled_run - hour / 2, "found later.csv")
    assert stale(desk) == []


@pytest.mark.filterwarnings("error:The run")
def test_a_stale_live_day_still_opens_with_the_paths_that_it_had(morning):
    load_forecast(morning, OPEN, 20, NOW - pd.Timedelta(hours=1), "second.csv")

    assert open_day("ridge", config=morning.config).scenarios["scenario"].nunique() == 40


def test_no_history_is_read_until_a_file_arrives(morning, monkeypatch):
    read, reads = farm_history.read, []
    monkeypatch.setattr(farm_history, "read", lambda *given: reads.append(1) or read(*given))

    assert (stale(morning), reads) == ([], [])
    load_forecast(morning, OPEN, 50, NOW - pd.Timedelta(hours=1), "reissued.csv")
    assert (stale(morning), reads) == ([], [1, 1])


def test_weather_and_a_planners_list_are_named_when_their_values_change(morning):
    def load(name, text, **options):
        (morning.folder / name).write_text(text)
        summary = ingest_paths(morning.settings, [morning.folder / name], ReadOptions(**options))
        assert not summary.failed, summary.text()

    def load_news(hours_ago, speed, share):
        when = NOW - pd.Timedelta(hours=hours_ago)
        hours = "".join(f"{when},{start},{speed}\n" for start in OPEN.intervals)
        header = "issued_at,interval_start,wind_speed_100m (m/s)\n"
        load(f"weather {hours_ago}.csv", header + hours, kind="weather", series="site")
        outage = f"ridge,{OPEN.start},{OPEN.end},{share},{when}\n"
        load(
            f"list {hours_ago}.csv",
            "farm,start,end,available_share,known_at\n" + outage,
            kind="outages",
        )

    morning.configure(
        METERED.replace("capacity_mw", 'weather = [{ series = "site" }]\ncapacity_mw')
    )
    load_news(3, 9, 0.5)
    morning.run_one_by_one([OPEN.date])

    load_news(2, 9, 0.5)
    assert stale(morning) == []
    load_news(1, 4, 0.9)
    assert stale(morning) == ["outages; weather site"]


def test_bids_go_stale_too(desk):
    desk.configure(PRODUCERS)
    desk.run_one_by_one([day(0)])
    assert stale(desk) == []

    with writing(desk.settings.warehouse) as connection:
        store(connection, demand("actual", "2024-10-25", [41_000] * 4), modified_at=NOW)

    assert stale(desk) == ["demand actual"]
