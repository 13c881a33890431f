"""What a contributor writes to add a risk model or a constraint, and nothing more."""

import sys
from dataclasses import dataclass
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

from schemas.settings.strategy import RISKS, Risk
from tasks.offers.curves.problem import Problem
from tasks.offers.risks.base import RiskModel
from tests.support.offers import paper_case, solve

METHODS = ("fast", "literal", "smooth")


@dataclass(frozen=True)
class FirstScenario(RiskModel):
    def weights(self, profits, probability):
        return np.eye(len(profits))[0]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("keys", [{}, {"shape": "curve", "scope": "hour"}])
def test_one_file_and_one_registration_are_enough(monkeypatch, keys, method):
    file = SimpleNamespace(build=lambda strategy: FirstScenario())
    monkeypatch.setitem(sys.modules, "tasks.offers.risks.first", file)
    monkeypatch.setitem(RISKS, "first", Risk("first"))
    all_in_real_time = (22.18 - 0.5) * 12.18 + (17.92 - 0.5) * 12.22
    result = solve(paper_case(), "first", method, **keys)
    assert result.objective == pytest.approx(all_in_real_time)


@pytest.mark.parametrize("risk", RISKS)
def test_a_new_constraint_in_one_place_binds_every_risk_and_method(monkeypatch, risk):
    def never_rises(self, mw):
        for before, after in pairwise(mw):
            yield after <= before - 1

    keys = {"position": 0.5} if risk == "ssd" else {}
    first, second = (step.mw for (step,) in solve(paper_case(), risk, **keys).offer.periods)
    assert second >= first
    monkeypatch.setattr(Problem, "constraints", never_rises)
    results = [solve(paper_case(), risk, method, **keys) for method in METHODS]
    for result in results:
        first, second = (step.mw for (step,) in result.offer.periods)
        assert second <= first - 1 + 1e-6
    assert results[0].objective == pytest.approx(results[1].objective)
    assert results[2].objective == pytest.approx(results[0].objective, rel=0.02)
