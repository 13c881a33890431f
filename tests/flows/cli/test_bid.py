import json
import sys

import pytest

from benchmarks.producers import PAPER_PRODUCERS
from flows.cli.main import main
from tests.support.command import offerflow
from tests.support.producers import TERMS

HEADER = ",".join(["producer", *TERMS])
PAPER = [
    ",".join([each.name[1:], *(str(getattr(each, term)) for term in TERMS)])
    for each in PAPER_PRODUCERS
]
DEMAND = "--mu 4.3623 --sigma 0.0123 --confidence 0.9"


@pytest.fixture
def bid(tmp_path, monkeypatch, capsys):
    def run(options="", rows=PAPER, expect=0):
        file = tmp_path / "producers.csv"
        file.write_text("\n".join([HEADER, *rows, ""]))
        arguments = ["offerflow", "bid", str(file), *f"{DEMAND} {options}".split()]
        monkeypatch.setattr(sys, "argv", arguments)
        with pytest.raises(SystemExit) as ended:
            main()
        assert ended.value.code == expect
        return capsys.readouterr()

    return run


def test_the_installed_command_gives_the_papers_profits_without_prefect(tmp_path):
    (tmp_path / "p.csv").write_text("\n".join([HEADER, *PAPER]))
    traced = {"PYTHONPROFILEIMPORTTIME": 1}
    ran = offerflow(tmp_path, "bid", "p.csv", *DEMAND.split(), "--json", env=traced)
    result = json.loads(ran.stdout)
    rows = result["producers"]
    assert [row["producer"] for row in rows] == list("12345")
    assert [row["assured_profit"] for row in rows] == pytest.approx(
        [446.27, 236.56, 242.58, 198.07, 34.79], abs=0.006
    )
    for row in rows:
        price = row["bid_linear"] + 2 * row["bid_quadratic"] * row["dispatch"]
        assert price == pytest.approx(result["clearing_price"])
    assert sum(row["dispatch"] for row in rows) == pytest.approx(79.684, abs=0.001)
    assert "scipy" in ran.stderr
    assert "prefect" not in ran.stderr


def test_the_operator_has_its_own_demand(bid):
    result = json.loads(bid("--only 3 --iso-mu 0 --iso-confidence 0.5 --json").out)
    assert [row["dispatch"] for row in result["producers"]] == pytest.approx([1, 0, 0, 0, 0])
    assert result["clearing_price"] == pytest.approx(24.2 + 2 * 0.79)
    assert result["producers"][2]["assured_profit"] == pytest.approx(242.58, abs=0.006)


def test_convergence_is_reported_either_way(bid):
    assert "Equilibrium: no bid moved" in bid("--mode equilibrium").out
    stopped = bid("--mode equilibrium --max-rounds 1 --json")
    result = json.loads(stopped.out)
    assert (result["converged"], result["rounds"]) == (False, 1)
    assert result["remaining_gain"] > 0.1
    assert "no equilibrium" in stopped.err


def test_a_study_prints_a_row_for_each_value(bid):
    options = "--only 3 --vary bid_quadratic --rival 2 --values 0.72,1.5 --distribution gamma"
    points = json.loads(bid(f"{options} --json").out)["points"]
    assert [point["value"] for point in points] == [0.72, 1.5]
    assert points[0]["assured_profit"] == pytest.approx(242.58, abs=0.05)
    assert f"{points[1]['assured_profit']:.2f}" in bid(options).out


@pytest.mark.parametrize(
    ("options", "rows", "message"),
    [
        ("", PAPER[:1], "at least two producers"),
        ("", [*PAPER, "6,1,1,1,-0.5"], "bid_quadratic"),
        ("", [*PAPER, "6,1e30,1,1,1"], "cost_linear"),
        ("--confidence 90", PAPER, "--confidence"),
        ("--confidence nan", PAPER, "--confidence"),
        ("--iso-confidence 0", PAPER, "--iso-confidence"),
        ("--mu 80", PAPER, "logarithm"),
        ("--iso-sigma 0", PAPER, "--iso-sigma must"),
        ("--only 9", PAPER, "No producer is named '9'"),
        ("--vary confidence", PAPER, "--only"),
        ("--values 0.5", PAPER, "--vary"),
        ("--only 3 --vary bid_linear", PAPER, "--rival"),
        ("--only 3 --vary confidence --values 0.5,2", PAPER, "less than 1"),
        ("--only 3 --vary confidence --values high", PAPER, "list of numbers"),
    ],
)
def test_impossible_input_gets_one_message(bid, options, rows, message):
    printed = bid(options, rows, expect=2)
    assert message in printed.err
    assert printed.out == ""
