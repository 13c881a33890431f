import json

import pytest
import typer
from typer.testing import CliRunner

from flows.cli.solve import solve
from schemas.errors import InputError
from tests.support.command import offerflow
from tests.support.offers import PAPER_TABLE

FARM = ("--capacity", "16", "--penalty", "0.5")


@pytest.fixture
def file(tmp_path):
    rows = [
        ",".join(map(str, (scenario, period, *values)))
        for scenario, row in enumerate(PAPER_TABLE, start=1)
        for period, values in enumerate(row.reshape(2, 3), start=1)
    ]
    path = tmp_path / "paper.csv"
    path.write_text("\n".join(["scenario,period,da_price,rt_price,wind_mw", *rows]))
    return path


def run(file, flags):
    app = typer.Typer()
    app.command()(solve)
    return CliRunner().invoke(app, [str(file), *FARM, *flags.split()], catch_exceptions=False)


def solved(file, flags):
    return json.loads(run(file, f"{flags} --json").stdout)


def test_settlement_rules_and_the_offer_price_reach_the_model(file):
    da_price, rt_price, wind = (PAPER_TABLE[:, column::3] for column in range(3))
    answer = solved(file, "--penalty 0 --price-impact 2 --period-hours 0.5")
    formula = wind.mean(axis=0) + (da_price - rt_price).mean(axis=0) / (2 * 2 * 0.5)
    assert [step["mw"] for step in answer["offers"]] == pytest.approx(formula)
    two_prices = solved(file, "--penalty 0 --imbalance two_price --offer-price 100")
    assert [step["price"] for step in two_prices["offers"]] == [100, 100]
    all_surplus = (da_price.clip(max=rt_price) * wind).sum(axis=1).mean()
    assert two_prices["expected_profit"] == pytest.approx(all_surplus)


def test_the_command_solves_the_papers_example_without_prefect_or_scipy(file):
    flags = ["--risk", "vab", "--alpha", 0.2, "--beta", 0.6, "--json"]
    done = offerflow(file.parent, "solve", file, *FARM, *flags, env={"PYTHONPROFILEIMPORTTIME": 1})
    answer = json.loads(done.stdout)
    assert answer["status"] == "optimal"
    figures = [answer[key] for key in ("objective", "expected_profit", "vab")]
    assert figures == pytest.approx([413.313, 327.961, 470.214], abs=1e-3)
    assert answer["offers"] == [
        {"period": 1, "price": None, "mw": 0},
        {"period": 2, "price": None, "mw": pytest.approx(12.22)},
    ]
    assert {"gap", "solve_seconds", "var", "cvar", "min_profit", "loss_probability"} < set(answer)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert {"highspy", "prefect", "pyomo", "scipy"} & imported == {"highspy", "pyomo"}


def test_an_infeasible_benchmark_exits_2_with_the_region(file):
    done = offerflow(file.parent, "solve", file, *FARM, "--risk=ssd", "--benchmark=209:1", expect=2)
    assert "125.652" in done.stderr
    assert "159.040" in done.stderr
    assert done.stdout == ""


@pytest.mark.parametrize("method", ["fast", "literal"])
def test_a_staircase_benchmark_comes_back_with_its_region(file, method):
    answer = solved(file, f"--risk ssd --benchmark=159:0.98,135:0.02 --method {method}")
    assert answer["objective"] == pytest.approx(335.602, abs=1e-3)
    assert answer["benchmark"] == [[135, 0.02], [159, 0.98]]
    assert answer["region"] == pytest.approx([125.652, 159.04], abs=1e-3)


def test_hourly_scope_gives_a_region_for_each_period(file):
    answer = solved(file, "--risk ssd --scope hour --position 1")
    assert [each["period"] for each in answer["benchmarks"]] == [1, 2]
    assert answer["benchmarks"][1]["region"] == pytest.approx([51.2, 51.2])


def test_a_curve_has_a_step_at_every_price_unless_flags_ask(file):
    def first_hour(flags):
        offers = solved(file, f"--shape curve {flags}")["offers"]
        return [step["price"] for step in offers if step["period"] == 1]

    assert first_hour("") == sorted(set(PAPER_TABLE[:, 0]))
    assert first_hour("--max-steps 2") == [3.96, 17.22]
    assert first_hour("--market pjm")[0] == -500


def test_flags_reach_the_model(file):
    plain = solved(file, "")["objective"]
    assert solved(file, "--period-hours 0.25")["objective"] == pytest.approx(plain / 4)
    credit = 2 * PAPER_TABLE[:, 2::3].sum() / 10
    assert solved(file, "--production-credit 2")["objective"] == pytest.approx(plain + credit)
    assert solved(file, "--offer-limit 0.5")["offers"][1]["mw"] == 10.69
    assert solved(file, "--shortfall-penalty 999")["offers"][1]["mw"] == 8.42
    assert solved(file, "--surplus-penalty 999")["offers"][0]["mw"] == 16
    assert solved(file, "--risk var --time-limit 1e-9")["status"] == "time_limit"


def test_the_summary_is_readable_and_idle_flags_are_pointed_out(file):
    done = run(file, "--risk ssd --beta 0.5 --capacity 10")
    assert "--beta has no effect" in done.stderr
    assert "wind reaches 16 MW" in done.stderr
    assert "region from" in done.stdout
    assert "VaR, reached with 90%" in done.stdout


def test_a_script_may_pass_every_flag_to_every_model(file):
    done = run(file, "--risk cvar --alpha 0.8 --beta 0.6 --benchmark=150:1 --max-steps 3 --json")
    assert json.loads(done.stdout)["objective"] == pytest.approx(256.525, abs=1e-3)
    assert "--benchmark has no effect on risk cvar" in done.stderr
    assert "--max-steps has no effect on shape quantity" in done.stderr


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("142:1,0:0", [142, 1]),
        ("135:0.333,150:0.333,159:0.333", [135, 1 / 3, 150, 1 / 3, 159, 1 / 3]),
    ],
)
def test_a_benchmark_may_have_an_empty_level_or_rounded_probabilities(file, typed, meant):
    levels = solved(file, f"--risk ssd --benchmark={typed}")["benchmark"]
    assert [number for level in levels for number in level] == pytest.approx(meant)


@pytest.mark.parametrize(
    "flags",
    [
        "--capacity 0",
        "--capacity nan",
        "--penalty -1",
        "--surplus-penalty inf",
        "--risk bold",
        "--alpha 90 --risk var",
        "--benchmark=1:0.5 --risk ssd",
        "--benchmark=1:2:3 --risk ssd",
        "--position 7 --risk ssd",
        "--max-steps 11 --shape curve",
        "--offer-limit 90",
        "--market atlantis",
        "--imbalance three_price",
        "--price-impact -1",
        "--offer-price 0.005 --market pjm",
        "--offer-price -501 --market pjm",
        "--method slow",
        "--time-limit 0",
        "--var-level 1",
    ],
)
def test_a_bad_flag_is_named(file, flags):
    with pytest.raises(InputError, match=flags.replace("=", " ").split()[0]):
        run(file, flags)
