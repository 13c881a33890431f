import numpy as np
import pytest

from schemas.errors import ModelError
from schemas.offers import Offer, Step
from schemas.tables.farm import validated
from tests.support.stored_runs import tables_of


@pytest.mark.parametrize(
    "curve",
    [
        (Step(None, np.nan),),
        (Step(None, -1),),
        (Step(np.inf, 1),),
        (Step(10, 5), Step(20, 4)),
        (Step(20, 4), Step(10, 5)),
    ],
)
def test_an_impossible_offer_never_leaves_the_pipeline(curve):
    with pytest.raises(ModelError, match="offer_history"):
        tables_of({"bad": Offer((curve,) * 24)})


def test_risk_figures_must_be_in_order():
    metrics = tables_of({"flat": Offer.of_quantities(np.ones(24))})["risk_metric_history"]
    sound = metrics.assign(min_profit=1, cvar=2, var=3, expected_profit=4, max_profit=5)
    assert len(validated({"risk_metric_history": sound})) == 1
    with pytest.raises(ModelError, match="cvar <= var"):
        validated({"risk_metric_history": sound.assign(cvar=3.5)})
