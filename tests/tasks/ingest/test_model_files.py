"""Scenario files, producer files and power curves."""

import subprocess
import sys

import pytest

from schemas import limits
from schemas.errors import InputError
from tasks.ingest.power_curve import read_power_curve
from tasks.ingest.producer_file import read_producers
from tasks.ingest.scenario_file import read_scenarios
from tests.support.reading import lines

SCENARIOS = lines(
    "scenario,probability,period,da_price,rt_price,wind_mw",
    "b,0.75,10,21.5,22,23",
    "b,0.75,2,11.5,12,13",
    "a,0.25,2,-1.5,2,3",
    "a,0.25,10,4.5,5,6",
)
PRODUCERS = lines(
    "producer,cost_linear,cost_quadratic,bid_linear,bid_quadratic",
    "007,20,0.5,21,0.6",
    "NA,30,0.4,31,0.5",
    "Total,35,0.3,36,0.4",
)
CURVE = lines(
    "Wind Speed [m/s],Power [kW],Power Coefficient", "12,2000,0.3", "2,-5,0", "7,500,0.45"
)


def from_a_french_spreadsheet(text):
    header, body = text.replace(",", ";").replace(".", ",").split("\n", 1)
    return f"Étude;;\n\n{header.upper().replace('_', ' ')}\n{body};;\n".encode("utf-16")


@pytest.mark.parametrize("save", [str, from_a_french_spreadsheet])
def test_clean_and_messy_files_agree(read, save):
    file = read_scenarios(read.write(save(SCENARIOS)))
    assert file.periods == ("2", "10")
    assert file.scenarios.probability.tolist() == [0.75, 0.25]
    assert file.scenarios.da_price.tolist() == [[11.5, 21.5], [-1.5, 4.5]]
    assert file.scenarios.wind_mw.tolist() == [[13, 23], [3, 6]]
    producers = read_producers(read.write(save(PRODUCERS)))
    assert producers.values.tolist()[0] == ["007", 20, 0.5, 21, 0.6]
    assert list(producers["producer"]) == ["007", "NA", "Total"]
    curve = read_power_curve(read.write(save(CURVE)))
    assert (list(curve.speed_m_s), list(curve.fraction)) == ([2, 7, 12], [0, 0.25, 1])


@pytest.mark.parametrize(
    ("labels", "order"),
    [
        (["HE10", "HE2"], [1, 0]),
        (["2024-11-03T01:00-06:00", "2024-11-03T01:00-05:00"], [1, 0]),
        (["peak", "night"], [0, 1]),
    ],
)
def test_periods_are_ordered_by_number_or_time(read, labels, order):
    text = lines(
        "scenario,period,da_price,rt_price,wind_mw",
        *(f"{s},{p},1,1,1" for s in "xy" for p in labels),
    )
    file = read_scenarios(read.write(text))
    assert list(file.periods) == [labels[place] for place in order]
    assert file.scenarios.probability.tolist() == [0.5, 0.5]


def test_a_typed_file_without_a_last_line_end_is_read_with_a_warning(read, caplog):
    text = PRODUCERS + lines(*(f"P{n},20,0.5,21,0.6" for n in range(40))) + "gas,30,0.5,31,1"
    assert read_producers(read.write(text))["bid_quadratic"].iloc[-1] == 1
    assert "no line end" in caplog.text


def test_rounded_or_misspelt_probabilities_still_count(read):
    text = SCENARIOS.replace("probability", "probabilty").replace("0.75", "0.7499")
    probability = read_scenarios(read.write(text)).scenarios.probability
    assert probability.tolist() == pytest.approx([0.7499 / 0.9999, 0.25 / 0.9999])


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        (read_scenarios, SCENARIOS.replace("a,0.25,2,-1.5,2,3\n", ""), "a has no row for period 2"),
        (read_scenarios, SCENARIOS + "a,0.25,2.0,1,1,1\n", "line 6.*already on line 4"),
        (read_scenarios, SCENARIOS.replace("a,0.25,10", "a,0.3,10"), "line 5.*0.3 here and 0.25"),
        (read_scenarios, SCENARIOS.replace("0.25", "0.5"), "sum to 1.25"),
        (read_scenarios, SCENARIOS.replace(",13", ",-13"), "line 3.*negative"),
        (read_scenarios, SCENARIOS.replace(",12,", ",NaN,"), "line 3: rt_price has no value"),
        (read_scenarios, SCENARIOS.replace("rt_price", "rt"), "rt_price is missing"),
        (read_scenarios, SCENARIOS.replace("\nb", "\n,,,,,kW\nb", 1), "not in MW"),
        (read_scenarios, SCENARIOS.split("b,0.75")[0], "no rows"),
        (read_scenarios, PRODUCERS, "not the ones needed: scenario"),
        (read_scenarios, "", "empty"),
        (read_producers, PRODUCERS.replace("NA", "007"), "line 3.*twice"),
        (read_producers, PRODUCERS.replace("0.6", "-0.6"), "line 2: bid_quadratic.*above 0"),
        (read_producers, PRODUCERS + "Sum,85,1.2,88,1.5\n", "line 5.*sum of the rows"),
        (read_producers, PRODUCERS.replace("20,0.5,21,0.6", ",,,"), "line 2.*no value"),
        (read_producers, PRODUCERS.split("NA")[0], "at least two"),
        (read_power_curve, CURVE.replace("m/s", "mph"), "not in m/s"),
        (read_power_curve, CURVE + "7,600,0\n", "line 5.*twice"),
    ],
    ids=range(18),
)
def test_a_fault_is_named(read, reader, text, message):
    with pytest.raises(InputError, match=message):
        reader(read.write(text))


@pytest.mark.parametrize("limit", ["MAX_SCENARIOS", "MAX_SCENARIO_ROWS"])
def test_too_many_scenarios_are_refused(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match="limit of 1"):
        read_scenarios(read.write(SCENARIOS))


def test_solve_and_bid_need_not_wait_for_pandera():
    modules = "tasks.ingest.scenario_file, tasks.ingest.producer_file"
    check = f"import sys, {modules}; sys.exit('pandera' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0
