"""Optima that were found elsewhere: the value-at-best paper's, and the reference cases."""

import json

import pytest

from schemas.errors import InfeasibleError
from schemas.settings.strategy import MetricSettings, SolverSettings
from tasks.ingest.scenario_file import read_scenarios
from tasks.offers.optimise import OfferCase, solve_offer
from tests.support.offers import paper_case, penalties, solve, strategy


@pytest.mark.parametrize("method", ["fast", "literal"])
@pytest.mark.parametrize(
    ("beta", "offers", "mean", "vab"),
    [(0, [12.01, 16], 340.198, 442.845), (0.6, [0, 12.22], 327.961, 470.214)],
)
def test_the_papers_two_hours(method, beta, offers, mean, vab):
    chosen = strategy("vab", alpha=0.2, beta=beta)
    levels = MetricSettings(vab_level=0.2)
    result = solve_offer(paper_case(), chosen, SolverSettings(method=method), levels)
    assert [steps[0].mw for steps in result.offer.periods] == pytest.approx(offers, abs=1e-6)
    assert result.evaluation.metrics.expected_profit == pytest.approx(mean, abs=1e-3)
    assert result.evaluation.metrics.vab == pytest.approx(vab, abs=1e-3)


@pytest.mark.parametrize("method", ["fast", "literal"])
def test_every_reference_case(shared, method):
    lines = list(map(json.loads, (shared / "reference/expected.jsonl").read_text().splitlines()))
    files = {
        name: read_scenarios(shared / "reference" / name) for name in {x["file"] for x in lines}
    }
    if method == "literal":  # its whole days take a minute, and the benchmark compares them
        lines = [line for line in lines if not line["file"].startswith("day_100")]
    assert len(lines) >= 30
    for line in lines:
        case = OfferCase(
            files[line["file"]].scenarios, penalties(line["penalty"]), line["capacity"]
        )
        keys = {key: line[key] for key in ("alpha", "beta", "shape", "benchmark") if key in line}
        if "region" in line:
            region = solve(case, "ssd", method, **keys).benchmarks[0].region
            assert [region.left, region.right] == pytest.approx(line["region"], abs=1e-3), line
        elif line["objective"] is None:
            with pytest.raises(InfeasibleError, match="feasible region"):
                solve(case, "ssd", method, **keys)
        else:
            result = solve(case, line["risk"], method, gap=1e-4, **keys)
            assert result.objective == pytest.approx(line["objective"], rel=1e-4), line
            assert (result.status, result.gap <= 1e-4) == ("optimal", True), line
