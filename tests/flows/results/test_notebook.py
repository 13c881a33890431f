import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from flows._results.status import status_text
from flows._settle.settling import settle_days
from flows.notebook import open_day, query
from schemas.errors import InputError
from tests.support.desk import FARM, day
from tests.support.inputs import prices, store
from warehouse.storage.connection import writing

FIGURES = ["expected_profit", "var", "cvar"]


@pytest.fixture(scope="module")
def ran(_stocked_desk, tmp_path_factory):
    desk = _stocked_desk.copy(tmp_path_factory.mktemp("notebook") / "desk")
    desk.run_one_by_one([day(0), day(2)])
    settle_days(desk.settings)
    return desk


@pytest.fixture(scope="module")
def long_day(ran):
    return open_day("ridge", config=ran.config)


def test_the_stored_strategy_solved_again_gives_the_stored_offer(long_day):
    stored = long_day.offers.query("strategy == 'cautious'")

    again = long_day.solve("cvar")

    assert list(again.offer["mw"]) == list(stored["mw"])
    expected = list(long_day.results.loc["cautious", FIGURES])
    assert list(again.metrics[FIGURES]) == pytest.approx(expected)
    assert list(long_day.evaluate(stored).metrics[FIGURES]) == pytest.approx(expected)


def test_a_trial_may_change_the_farms_terms(long_day):
    low = long_day.scenarios.groupby("interval_start")["wind_mw"].quantile(0.15).to_numpy()

    assert (long_day.solve("neutral").offer["mw"] > low).any()
    assert (long_day.solve("neutral", offer_limit=0.1).offer["mw"] <= low).all()


def test_an_own_offer_earns_what_the_scenarios_say(desk):
    paths = pd.DataFrame(
        [(n, hour, 30 + n, 40 - 3 * n, 10 * n) for n in (1, 2, 3) for hour in range(1, 25)],
        columns=["scenario", "period", "da_price", "rt_price", "wind_mw"],
    )
    paths.to_csv(desk.folder / "own.csv", index=False)
    desk.configure(FARM.replace("capacity_mw", 'scenario_file = "own.csv"\ncapacity_mw'))
    desk.run_one_by_one([day(0)])
    opened = open_day("ridge", str(day(0)), config=desk.config)
    rows = opened.scenarios
    surplus = rows["wind_mw"] - 12
    profit = rows["da_price"] * 12 + rows["rt_price"] * surplus - 0.5 * surplus.abs()

    assert opened.evaluate(12).metrics["expected_profit"] == pytest.approx(profit.sum() / 3)


def test_a_series_is_matched_by_its_times(long_day):
    mw = pd.Series(np.arange(25.0), long_day.offers["interval_start"].unique())

    backwards = mw.tz_convert("America/New_York")[::-1]

    assert list(long_day.evaluate(backwards).offer["mw"]) == list(mw)


@pytest.mark.parametrize("offer", [[1.0] * 24, 80.5, -1, [np.nan] * 25])
def test_an_impossible_offer_is_refused_and_not_mended(long_day, offer):
    with pytest.raises(InputError, match="each of the day's 25 intervals, between 0 MW and"):
        long_day.evaluate(offer)


def test_the_scenarios_are_the_runs_own_after_newer_files_arrived(ran, long_day, tmp_path):
    desk = ran.copy(tmp_path / "desk")
    node = desk.settings.farms[0].node
    with writing(desk.settings.warehouse) as connection:
        corrected = prices("da", "2024-10-30", [300] * 24, node=node)
        store(connection, corrected, modified_at=pd.Timestamp.now("UTC"))

    opened = open_day("ridge", config=desk.config)

    assert "Inputs have changed" in status_text(desk.settings)
    assert opened.scenarios["scenario"].nunique() == 40
    pd.testing.assert_frame_equal(opened.scenarios, long_day.scenarios)


def test_results_are_frames_and_need_no_prefect(ran, long_day):
    profits = query("FROM settlements ORDER BY delivery_date, strategy", config=ran.config)
    script = (
        "import sys; from flows.notebook import open_day; open_day('ridge');"
        "assert 'prefect' not in sys.modules"
    )

    assert list(long_day.results["profit"]) == list(profits["profit"][2:])
    subprocess.run([sys.executable, "-P", "-c", script], cwd=ran.folder, check=True)
