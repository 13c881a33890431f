"""The report's "Why this offer", on days whose answer can be worked out by hand."""

import json

import pandas as pd
import pytest

from flows.report import write_report
from tests.support.desk import FARM, Desk, day
from tests.support.reports import command, words_of
from warehouse.storage.connection import writing

OWN = FARM.replace("capacity_mw", 'scenario_file = "own.csv"\nKEYS\ncapacity_mw')
OUTAGE = f"outage = [{{ start = {day(0)}T20:00:00, end = {day(0)}T22:00:00, available_mw = 0 }}]"


def run(desk, keys, scale=1):
    """Output is 10 to 50 MW, and real time pays 10 more than day-ahead for the first six hours."""
    paths = pd.DataFrame(
        [
            (n, hour, 30, 40 if hour <= 6 else 30, 10 * n * scale)
            for n in range(1, 6)
            for hour in range(1, 25)
        ],
        columns=["scenario", "period", "da_price", "rt_price", "wind_mw"],
    )
    paths.to_csv(desk.folder / "own.csv", index=False)
    desk.configure(OWN.replace("KEYS", keys))
    desk.run_one_by_one([day(0)])


def page(desk, **options):
    out = write_report(desk.settings, desk.folder / "report.html", **options)
    return words_of(out.read_text())


@pytest.fixture(scope="module")
def _empty(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("reasons"))
    desk.configure(FARM)
    with writing(desk.settings.warehouse):
        return desk


@pytest.fixture
def desk(_empty, tmp_path):
    return _empty.copy(tmp_path / "desk")


def test_each_cause_is_named_with_its_energy_and_its_hours(desk):
    run(desk, f'send = "neutral"\noffer_minimum = 0.3\n{OUTAGE}')

    text = page(desk)

    assert "with every turbine running is 720 MWh. The offer is expected to sell 600 MWh" in text
    assert (
        "The expected spread takes away 180 MWh from 00:00 to 06:00"
        " (day-ahead is expected $10.00/MWh below the imbalance price)."
    ) in text
    assert "The band adds 120 MWh from 00:00 to 06:00." in text
    assert "The outage takes away 60.0 MWh from 20:00 to 22:00." in text
    # For six hours, 20 MW forgo the spread of 10 and save 0.5 a MWh on 16 MW less imbalance.
    assert "30% to 90%, lowers expected profit by $1,152" in text
    assert "The risk term" not in text and "Since the previous run" not in text


def test_a_second_run_says_what_changed(desk):
    run(desk, 'send = "median_forecast"')
    run(desk, 'send = "median_forecast"\nproduction_credit = 2', scale=0.5)

    text = page(desk)

    assert "Offer to send: median_forecast not marked as sent The median forecast itself" in text
    assert "is 360 MWh. The offer is expected to sell as much." in text
    assert "changed: the scenario file; farm.production_credit (from 0 to 2)." in text
    assert "The offer fell from 720 MWh to 360 MWh." in text


def test_whichever_offer_leaves_the_forecasts_range_says_so(desk):
    run(desk, 'send = "median_forecast"')
    warning = "neutral lies outside the forecast's 90% range in 6 of the 24 intervals"

    def exported(*flags):
        return " ".join(
            json.loads(command(desk, "export", "--format", "json", *flags).stdout)["warnings"]
        )

    assert "90% range" not in exported("--to-send")
    assert warning in exported("--strategy", "neutral")
    assert warning in page(desk, strategy="neutral")
    run(desk, 'send = "neutral"')
    assert exported("--to-send").count("outside the forecast's 90% range") == 1
