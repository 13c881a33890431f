import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

from tasks.producers import Demand
from tasks.producers.clearing import Curves, clear


def quadratic_programme(linear, quadratic, demand):
    model = pyo.ConcreteModel()
    producers = range(len(linear))
    model.output = pyo.Var(producers, bounds=(0, None))
    model.covered = pyo.Constraint(expr=sum(model.output.values()) >= demand)
    model.cost = pyo.Objective(
        expr=sum(
            linear[i] * model.output[i] + quadratic[i] * model.output[i] ** 2 for i in producers
        )
    )
    result = SolverFactory("highs").solve(model)
    price = result.solution_loader.get_duals()[model.covered]
    return price, [model.output[i].value for i in producers]


@pytest.mark.parametrize("count", [2, 3, 5, 12, 50])
@pytest.mark.parametrize("demand", [3.0, 80.0])
def test_closed_form_is_the_quadratic_programme(count, demand):
    rng = np.random.default_rng(count)
    linear, quadratic = rng.integers(0, 9, count) * 10.0, rng.uniform(0.1, 2, count)
    price, dispatch = quadratic_programme(linear, quadratic, demand)
    clearing = clear(Curves(linear[:, None], quadratic[:, None]), np.array([demand]))
    assert clearing.price == pytest.approx(price, abs=1e-4)
    assert clearing.dispatch[:, 0] == pytest.approx(dispatch, abs=1e-4)


def test_the_operator_covers_demand_with_its_confidence():
    bids = Curves(np.array([[10.0], [30.0]]), np.array([[0.5], [0.2]]))
    supply = clear(bids, Demand.of(4.3, 0.1).quantile(0.95)).dispatch.sum()
    draws = np.random.default_rng(0).lognormal(4.3, 0.1, 200_000)
    assert (draws <= supply).mean() == pytest.approx(0.95, abs=0.002)
